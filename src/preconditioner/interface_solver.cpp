#include "preconditioner/interface_solver.hpp"

#include <Eigen/SparseCholesky>
#include <map>

#include "preconditioner/policy.hpp"

namespace lsfem::detail {

struct InterfaceSolver::CoarseFactors : Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> {};

InterfaceSolver::InterfaceSolver(const Space& space, std::vector<Patch> patches)
    : communicator_(space.communicator()),
      all_patches_(count(space.mesh().patchwork->grids)),
      patches_(std::move(patches)),
      sums_(space.owned_size()) {
  std::vector<PetscInt> dofs;
  std::vector<PetscInt> entries;
  for (const Patch& patch : patches_) {
    for (int k = 0; k < count(patch.dofs); ++k) {
      if (patch.dofs[k] < 0) continue;
      dofs.push_back(patch.dofs[k]);
      entries.push_back(begin_.back() + k);
    }
    begin_.push_back(begin_.back() + count(patch.dofs));
  }
  copies_ = make_star_forest(communicator_, space.owned_size(), dofs, std::move(entries));
  weights_.resize(begin_.back());
  for (int p = 0; p < count(patches_); ++p) part(weights_, p) = patches_[p].modes->impedances();
  const Vector totals = sum_copies(weights_);
  weights_ = (totals.array() > 0).select(weights_.cwiseQuotient(totals), 0);
  find_coarse_functions();
  factorise_coarse_matrix();
}

InterfaceSolver::~InterfaceSolver() = default;

Vector InterfaceSolver::sum_copies(const Vector& vector) {
  std::ranges::fill(sums_, 0);
  leaves_to_roots(copies_, vector.data(), sums_.data(), MPI_SUM);
  Vector result = Vector::Zero(vector.size());
  roots_to_leaves(copies_, sums_.data(), result.data());
  return result;
}

// The patches that share a dof meet at a rank that follows from its number, and learn each other's weights.
void InterfaceSolver::find_coarse_functions() {
  struct Copy {
    PetscInt dof;
    int patch;
    int entry;
    double weight;
  };
  const int ranks = communicator_.size();
  std::vector<std::vector<Copy>> copies(ranks);
  for (int p = 0; p < count(patches_); ++p) {
    for (int k = 0; k < count(patches_[p].dofs); ++k) {
      const PetscInt dof = patches_[p].dofs[k];
      if (dof >= 0)
        copies[dof % ranks].push_back({dof, patches_[p].number, begin_[p] + k, weights_[begin_[p] + k]});
    }
  }
  copies = communicator_.exchange(std::move(copies));
  std::map<PetscInt, std::map<int, double>> sharers;
  for (const std::vector<Copy>& from_rank : copies) {
    for (const Copy& copy : from_rank) sharers[copy.dof][copy.patch] += copy.weight;
  }
  std::vector<std::vector<Copy>> answers(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const Copy& copy : copies[rank]) {
      for (const auto& [patch, weight] : sharers[copy.dof])
        answers[rank].push_back({copy.dof, patch, copy.entry, weight});
    }
  }
  std::vector<std::map<int, Vector>> functions(patches_.size());
  for (const std::vector<Copy>& from_rank : communicator_.exchange(std::move(answers))) {
    for (const Copy& copy : from_rank) {
      const auto p = std::ranges::upper_bound(begin_, copy.entry) - begin_.begin() - 1;
      Vector& function =
          functions[p].try_emplace(copy.patch, Vector::Zero(count(patches_[p].dofs))).first->second;
      function[copy.entry - begin_[p]] = copy.weight;
    }
  }
  for (int p = 0; p < count(patches_); ++p) {
    const Matrix room(count(patches_[p].dofs), count(functions[p]));
    CoarseFunctions& coarse = coarse_.emplace_back(CoarseFunctions{{}, room, room});
    for (const auto& [number, function] : functions[p]) {
      coarse.values.col(count(coarse.numbers)) = function;
      coarse.loads.col(count(coarse.numbers)) = patches_[p].modes->schur_complement(function);
      coarse.numbers.push_back(number);
    }
  }
}

// Z^T S Z has a row for each patch, and every rank factorises it.
void InterfaceSolver::factorise_coarse_matrix() {
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& [numbers, values, loads] : coarse_) {
    const Matrix energies = values.transpose() * loads;
    for (int i = 0; i < count(numbers); ++i) {
      for (int j = 0; j <= i; ++j) entries.emplace_back(numbers[i], numbers[j], energies(i, j));
    }
  }
  entries = communicator_.gather(entries);
  Vector diagonal = Vector::Zero(all_patches_);
  for (const Eigen::Triplet<double>& entry : entries) {
    if (entry.row() == entry.col()) diagonal[entry.row()] += std::abs(entry.value());
  }
  for (int k = 0; k < all_patches_; ++k)  // a patch without free dofs on interfaces has no function
    entries.emplace_back(k, k, diagonal[k] > 0 ? policy::coarse_patch_shift * diagonal[k] : 1);
  Eigen::SparseMatrix<double> matrix(all_patches_, all_patches_);
  matrix.setFromTriplets(entries.begin(), entries.end());
  factors_ = std::make_unique<CoarseFactors>();
  factors_->compute(matrix);
}

void InterfaceSolver::correct_coarsely(const Vector& residual, Vector& trace) const {
  std::vector<double> load(all_patches_);
  for (int p = 0; p < count(patches_); ++p) {
    const auto& [numbers, values, loads] = coarse_[p];
    for (int k = 0; k < count(numbers); ++k)
      load[numbers[k]] += values.col(k).dot(part(residual, p)) - loads.col(k).dot(part(trace, p));
  }
  communicator_.sum_each(load);
  const Vector amplitudes = factors_->solve(as_vector(load));
  for (int p = 0; p < count(patches_); ++p) {
    for (int k = 0; k < count(coarse_[p].numbers); ++k)
      part(trace, p) += amplitudes[coarse_[p].numbers[k]] * coarse_[p].values.col(k);
  }
}

// Loads are kept as D_p R_p r. So their product with a trace is a plain sum over the entries.
Vector InterfaceSolver::product(const Vector& trace) {
  Vector loads(trace.size());
  for (int p = 0; p < count(patches_); ++p)
    part(loads, p) = patches_[p].modes->schur_complement(part(trace, p));
  return weights_.cwiseProduct(sum_copies(loads));
}

Vector InterfaceSolver::precondition(const Vector& residual) {
  Vector trace(residual.size());
  for (int p = 0; p < count(patches_); ++p)
    part(trace, p) = patches_[p].modes->solve_neumann(part(residual, p));
  trace = sum_copies(weights_.cwiseProduct(trace));
  correct_coarsely(residual, trace);
  return trace;
}

// After the coarse solution as a start, Z^T r stays 0, and there the preconditioner is symmetric.
Vector InterfaceSolver::solve(const Vector& loads, std::span<const double> residual, double tolerance,
                              std::span<double> correction) {
  Vector left = Vector::Zero(loads.size());
  roots_to_leaves(copies_, residual.data(), left.data());
  left = weights_.cwiseProduct(left + sum_copies(loads));
  Vector trace = Vector::Zero(loads.size());
  correct_coarsely(left, trace);
  double energy = communicator_.sum(trace.dot(left));  // of the solution so far
  left -= product(trace);
  Vector direction = Vector::Zero(loads.size());
  double last_error = 1;
  for (int step = 0; step < policy::most_interface_iterations; ++step) {
    const Vector preconditioned = precondition(left);
    const double error = communicator_.sum(preconditioned.dot(left));
    if (!(error > tolerance * tolerance * energy)) break;
    direction = preconditioned + error / std::exchange(last_error, error) * direction;
    const Vector image = product(direction);
    const double curvature = communicator_.sum(direction.dot(image));
    if (!(curvature > 0)) break;
    trace += error / curvature * direction;
    left -= error / curvature * image;
    energy += error / curvature * error;
  }
  const Vector shares = weights_.cwiseProduct(trace);
  leaves_to_roots(copies_, shares.data(), correction.data(), MPI_SUM);
  return trace;
}

}  // namespace lsfem::detail
