// The Chebyshev-Jacobi smoother of p-multigrid.
#pragma once

#include <list>

#include "preconditioner/diagonal_block.hpp"
#include "preconditioner/lattice_basis.hpp"
#include "preconditioner/thin_couplings.hpp"

namespace lsfem::detail {

/// Jacobi's iteration, by lines through thin cells, for a Jacobian's first block, a Lagrange scalar under
/// dominant diffusion, accelerated by Chebyshev's polynomials of the fourth kind. It leaves
/// fixed unknowns at zero. Everything here is collective.
class Smoother {
 public:
  /// The Jacobian must be linearised. With a `width`, it is for a vector of so many first blocks.
  Smoother(Jacobian& jacobian, int sweeps, int width = 1);

  /// Starts from zero, and returns the residual that is left; valid until the next call.
  std::span<const double> smooth_first(std::span<const double> right, std::span<double> solution);
  /// Goes on from `solution`, with the sweeps from `first_sweep` on.
  void smooth(std::span<const double> right, std::span<double> solution, int first_sweep = 0);

 private:
  /// Jacobi's step for one block.
  struct Component {
    Component(std::unique_ptr<DiagonalBlock> own, const Jacobian& jacobian, ThinCouplings couplings);

    std::unique_ptr<DiagonalBlock> block;  // null for a scalar
    LineJacobi jacobi;
    std::optional<LatticeBasis> lattice;
  };

  /// The two may be the same.
  void relax(std::span<const double> residual, std::span<double> correction);
  void multiply(std::span<const double> x, std::span<double> y) {
    jacobian_.apply(x, {0, width_}, y, {0, width_});
  }
  [[nodiscard]] double eigenvalue_bound();

  Jacobian& jacobian_;
  int sweeps_;
  int width_;
  std::list<Component> components_;
  double scale_ = 1;  // one over the largest eigenvalue
  std::vector<double> product_;
  std::vector<double> step_;
};

}  // namespace lsfem::detail
