#include "solver/earlier_steps.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

Vector summed(const Communicator& communicator, Vector parts) {
  communicator.sum_each(std::span(parts.data(), parts.size()));
  return parts;
}

}  // namespace

Vector EarlierSteps::moments(const Communicator& communicator, const Vector& vector) const {
  return summed(communicator, basis_.leftCols(size_).transpose() * vector);
}

void EarlierSteps::take_image(Jacobian& jacobian, int column) {
  const Communicator& communicator = jacobian.space().communicator();
  jacobian.apply(std::span(basis_.col(column).data(), basis_.rows()),
                 std::span(images_.col(column).data(), basis_.rows()));
  reduced_.col(column).head(column + 1) =
      summed(communicator, basis_.leftCols(column + 1).transpose() * images_.col(column));
  reduced_.row(column).head(column) =
      jacobian.system().is_definite()
          ? Vector(reduced_.col(column).head(column))
          : summed(communicator, images_.leftCols(column).transpose() * basis_.col(column));
}

// Gram-Schmidt, twice.
Vector EarlierSteps::extend(Jacobian& jacobian, Vector vector) {
  const Communicator& communicator = jacobian.space().communicator();
  Vector coefficients = Vector::Zero(policy::most_earlier_steps);
  for (int pass = 0; pass < 2; ++pass) {
    const Vector part = moments(communicator, vector);
    vector -= basis_.leftCols(size_) * part;
    coefficients.head(size_) += part;
  }
  const double norm = std::sqrt(communicator.sum(vector.squaredNorm()));
  if (!(norm > policy::least_accuracy * coefficients.norm())) return coefficients;
  basis_.col(size_) = vector / norm;
  coefficients[size_] = norm;
  take_image(jacobian, size_++);
  return coefficients;
}

void EarlierSteps::compress() {
  Matrix solutions(size_, count(latest_));
  for (int k = 0; k < count(latest_); ++k) solutions.col(k) = latest_[k].normalized();
  const Matrix kept = SingularValues(solutions).left.leftCols(count(latest_));
  size_ = count(latest_);
  basis_.leftCols(size_) = Matrix(basis_ * kept);
  images_.leftCols(size_) = Matrix(images_ * kept);
  reduced_.topLeftCorner(size_, size_) = Matrix(kept.transpose() * reduced_ * kept);
  for (Vector& coefficients : latest_) {
    coefficients.head(size_) = Vector(kept.transpose() * coefficients);
    coefficients.tail(coefficients.size() - size_).setZero();
  }
}

double EarlierSteps::least_quotient(const Communicator& communicator) const {
  const Vector squares = summed(communicator, images_.leftCols(size_).colwise().squaredNorm());
  return size_ == 0 ? 0 : squares.cwiseQuotient(reduced_.diagonal().head(size_)).minCoeff();
}

// The error that is left has an energy norm of at most |r - J x| over the root of J's least eigenvalue. That
// is ample, for such residuals are rough. If the equations are not positive on X, it is not used.
void EarlierSteps::solve(LinearSolver& solver, Vec right, Vec solution, double tolerance) {
  Jacobian& jacobian = solver.jacobian();
  const Communicator& communicator = jacobian.space().communicator();
  const int rows = jacobian.space().owned_size();
  if (size_ == 0) {
    basis_.resize(rows, policy::most_earlier_steps);
    images_.resize(rows, policy::most_earlier_steps);
    reduced_.resize(policy::most_earlier_steps, policy::most_earlier_steps);
  }
  if (!std::exchange(has_images_, true)) {
    for (int column = 0; column < size_; ++column) take_image(jacobian, column);
    least_eigenvalue_ = least_quotient(communicator);
  }
  if (size_ == policy::most_earlier_steps) compress();

  Vector coefficients = Vector::Zero(policy::most_earlier_steps);
  double excess = HUGE_VAL;  // the bound on the error, over what is allowed
  if (least_eigenvalue_ > 0) {
    const Entries<double> entries(right);
    Eigen::Map<Vector> residual(entries.data(), rows);
    const Vector load = moments(communicator, residual);
    const Vector found = DenseLu(reduced_.topLeftCorner(size_, size_)).solve(load);
    const Vector left = residual - images_.leftCols(size_) * found;
    const double error = std::sqrt(communicator.sum(left.squaredNorm()) / least_eigenvalue_);
    if (found.dot(load) > 0 && std::isfinite(error)) {
      excess = error / (policy::ample_bound * tolerance * std::sqrt(found.dot(load)));
      coefficients.head(size_) = found;
      residual = left;
    }
  }
  const Vector known = basis_.leftCols(size_) * coefficients.head(size_);
  check(VecSet(solution, 0));
  if (excess > 1) {
    solver.suggest_tolerance(std::max(tolerance, policy::spare_accuracy / excess));
    solver.solve_again(right, solution);
  }
  const Entries<double> entries(solution);
  Eigen::Map<Vector> step(entries.data(), rows);
  if (excess > 1) {
    coefficients += extend(jacobian, step);
    least_eigenvalue_ = least_quotient(communicator);
  }
  step += known;
  latest_.push_back(coefficients);
  if (count(latest_) > policy::most_earlier_steps / 2) latest_.pop_front();
}

}  // namespace lsfem::detail
