// The Chebyshev-Jacobi smoother of p-multigrid.
#pragma once

#include "operator/jacobian.hpp"
#include "preconditioner/lattice_basis.hpp"
#include "preconditioner/thin_couplings.hpp"

namespace lsfem::detail {

/// Jacobi's iteration, by lines through thin cells, for a Jacobian's first block, a Lagrange scalar under
/// dominant diffusion, accelerated by Chebyshev's polynomials of the fourth kind. It leaves
/// fixed unknowns at zero. Everything here is collective.
class Smoother {
 public:
  /// The Jacobian must be linearised.
  Smoother(Jacobian& jacobian, int sweeps) : Smoother(jacobian, sweeps, thin_couplings(jacobian)) {}

  /// Starts from zero, and returns the residual that is left; valid until the next call.
  std::span<const double> smooth_first(std::span<const double> right, std::span<double> solution);
  /// Goes on from `solution`, with the sweeps from `first_sweep` on.
  void smooth(std::span<const double> right, std::span<double> solution, int first_sweep = 0);

 private:
  Smoother(Jacobian& jacobian, int sweeps, ThinCouplings couplings);
  /// The two may be the same.
  void relax(std::span<const double> residual, std::span<double> correction);
  void multiply(std::span<const double> x, std::span<double> y) { jacobian_.apply(x, {0, 1}, y, {0, 1}); }
  [[nodiscard]] double eigenvalue_bound();

  Jacobian& jacobian_;
  int sweeps_;
  LineJacobi jacobi_;
  std::optional<LatticeBasis> lattice_;
  double scale_ = 1;  // one over the largest eigenvalue
  std::vector<double> product_;
  std::vector<double> step_;
};

}  // namespace lsfem::detail
