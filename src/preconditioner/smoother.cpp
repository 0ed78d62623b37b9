#include "preconditioner/smoother.hpp"

#include <algorithm>

#include "preconditioner/chebyshev.hpp"

namespace lsfem::detail {

Smoother::Component::Component(std::unique_ptr<DiagonalBlock> own, const Jacobian& jacobian,
                               ThinCouplings couplings)
    : block(std::move(own)),
      jacobi(jacobian.space(), jacobian.system().constraints(), diagonal_of(jacobian, couplings.basis),
             std::move(couplings.entries)) {
  if (couplings.basis.size() > 0) lattice.emplace(jacobian.system());
  if (block) block->jacobian.adopt({});
}

Smoother::Smoother(Jacobian& jacobian, int sweeps, int width)
    : jacobian_(jacobian),
      sweeps_(sweeps),
      width_(width),
      product_(jacobian.space().block_begin(width)),
      step_(product_.size()) {
  for (int b = 0; b < width; ++b) {
    auto block = width == 1
                     ? nullptr
                     : std::make_unique<DiagonalBlock>(jacobian.system(), Jacobian::Blocks{b, b + 1}, true);
    if (block) block->follow(jacobian);
    const Jacobian& own = block ? block->jacobian : jacobian;
    components_.emplace_back(std::move(block), own, thin_couplings(own));
  }
  scale_ = 1 / eigenvalue_bound();
}

void Smoother::relax(std::span<const double> residual, std::span<double> correction) {
  for (auto& [block, jacobi, lattice] : components_) {
    const auto in = block ? block->part_of(residual) : residual;
    const auto out = block ? block->part_of(correction) : correction.first(step_.size());
    if (!lattice) {
      jacobi.apply(in, out);
      continue;
    }
    if (in.data() != out.data()) std::copy_n(in.begin(), out.size(), out.begin());
    lattice->apply(out, true);
    jacobi.apply(out, out);
    lattice->apply(out, false);
  }
}

double Smoother::eigenvalue_bound() {
  const Communicator& communicator = jacobian_.space().communicator();

  LinearMap product = [&](Vec x, Vec y) { multiply(Entries<const double>(x), Entries<double>(y)); };
  LinearMap inverse = [&](Vec x, Vec y) { relax(Entries<const double>(x), Entries<double>(y)); };
  const Owned<Mat> matrix = make_shell(communicator, count(step_), &product);
  const Owned<Mat> preconditioner = make_shell(communicator, count(step_), &inverse);
  return lanczos_bound(matrix, preconditioner, jacobian_.system().is_definite() ? KSPCG : KSPGMRES);
}

void Smoother::smooth(std::span<const double> right, std::span<double> solution, int first_sweep) {
  const int size = count(step_);
  for (int sweep = first_sweep; sweep < sweeps_; ++sweep) {
    multiply(solution, product_);
    const double momentum = std::max(0, 2 * sweep - 1) / (2 * sweep + 3.0);
    const double length = scale_ * (8 * sweep + 4) / (2 * sweep + 3.0);
    for (int k = 0; k < size; ++k) product_[k] = right[k] - product_[k];
    relax(product_, product_);
    check(PetscLogFlops(5.0 * size));
    for (int k = 0; k < size; ++k) {
      step_[k] = momentum * step_[k] + length * product_[k];
      solution[k] += step_[k];
    }
  }
}

std::span<const double> Smoother::smooth_first(std::span<const double> right, std::span<double> solution) {
  relax(right, step_);
  for (int k = 0, size = count(step_); k < size; ++k) solution[k] = step_[k] *= 4.0 / 3 * scale_;
  smooth(right, solution, 1);
  multiply(solution, product_);
  for (int k = 0; k < count(product_); ++k) product_[k] = right[k] - product_[k];
  return product_;
}

}  // namespace lsfem::detail
