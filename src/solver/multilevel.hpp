#pragma once

#include <optional>

#include "solver/flux_substructuring.hpp"
#include "solver/multigrid.hpp"
#include "solver/preconditioner.hpp"

namespace lsfem {

/// The preconditioner for any mesh where diffusion dominates: multigrid for u and, in least squares,
/// substructuring for the flux. The coupling between the two is weak, and is left to the Krylov method.
class Multilevel : public Preconditioner {
 public:
  /// Collective.
  explicit Multilevel(Jacobian& jacobian);

  /// Whether the basis is Lagrange's, and the system one for u alone or least squares with a flux in H(div)
  /// whose cell matrices fit in memory. Collective.
  static bool suits(const DiscreteSystem& system);

  /// Whether the space is so large that this is quicker than the direct solver.
  static bool beats_factorisation(const Space& space);

  [[nodiscard]] std::string name() const override { return flux_ ? "p-multigrid and BDDC" : "p-multigrid"; }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  int scalars_;
  Multigrid scalar_;
  std::optional<FluxSubstructuring> flux_;
};

}  // namespace lsfem
