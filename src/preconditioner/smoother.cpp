#include "preconditioner/smoother.hpp"

#include <algorithm>

#include "operator/diagonal.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {
namespace {

constexpr int lanczos_steps = 8;
constexpr double safety = 1.15;  // Lanczos's estimate is too small

}  // namespace

Smoother::Smoother(Jacobian& jacobian, int sweeps)
    : jacobian_(jacobian),
      sweeps_(sweeps),
      product_(jacobian.space().block_begin(1)),
      step_(product_.size()) {
  const std::vector<double> diagonal = diagonal_of(jacobian);
  scales_ = as_vector(diagonal).cwiseAbs().cwiseInverse();
  jacobian.system().constraints().clear({scales_.data(), diagonal.size()});
  scales_ /= safety * largest_eigenvalue();
}

double Smoother::largest_eigenvalue() {
  const Communicator& communicator = jacobian_.space().communicator();
  const Vector roots = scales_.cwiseSqrt();
  LinearMap scaled_product = [&](Vec x, Vec y) {
    const Entries<const double> in(x);
    const Entries<double> out(y);
    for (int k = 0; k < count(in); ++k) step_[k] = roots[k] * in[k];
    multiply(step_, out);
    for (int k = 0; k < count(in); ++k) out[k] = roots[k] > 0 ? roots[k] * out[k] : in[k];
  };
  const Owned<Mat> matrix = make_shell(communicator, count(step_), &scaled_product);
  const Owned<KSP> lanczos =
      make_internal_solver(matrix, matrix, jacobian_.system().is_definite() ? KSPCG : KSPGMRES, PCNONE);
  return detail::largest_eigenvalue(lanczos, lanczos_steps);
}

void Smoother::smooth(std::span<const double> right, std::span<double> solution, bool from_zero) {
  const int size = count(step_);
  if (from_zero) {
    for (int k = 0; k < size; ++k) solution[k] = step_[k] = 4.0 / 3 * scales_[k] * right[k];
  }
  for (int sweep = from_zero ? 1 : 0; sweep < sweeps_; ++sweep) {
    multiply(solution, product_);
    const double momentum = std::max(0, 2 * sweep - 1) / (2 * sweep + 3.0);
    const double length = (8 * sweep + 4) / (2 * sweep + 3.0);
    for (int k = 0; k < size; ++k) {
      step_[k] = momentum * step_[k] + length * scales_[k] * (right[k] - product_[k]);
      solution[k] += step_[k];
    }
  }
}

std::span<const double> Smoother::smooth_first(std::span<const double> right, std::span<double> solution) {
  smooth(right, solution, true);
  multiply(solution, product_);
  for (int k = 0; k < count(product_); ++k) product_[k] = right[k] - product_[k];
  return product_;
}

void Smoother::smooth_again(std::span<const double> right, std::span<double> solution) {
  smooth(right, solution, false);
}

}  // namespace lsfem::detail
