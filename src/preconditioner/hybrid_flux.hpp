// The preconditioner for a Jacobian's block in H(div) where cells are thin or tiny. The block is a mass
// matrix plus a weighted divergence. Each cell's coefficients are replaced by their means, and that problem
// is solved roughly by hybridisation. The inner iteration makes it nonlinear, so the outer one must be
// flexible.
#pragma once

#include "hybridisation/flux_projection.hpp"
#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// Options for its algebraic multigrid have the prefix -mg_coarse_flux_. Everything here is collective.
class HybridFlux {
 public:
  /// The Jacobian must be linearised and symmetric.
  HybridFlux(const Jacobian& jacobian, int block);

  /// Reads and writes this block's entries alone.
  void apply(std::span<const double> residual, std::span<double> correction);

 private:
  void set_models(const Jacobian& jacobian);

  const Space& space_;
  int block_;
  Hybridisation hybrid_;
  std::optional<FluxProjection> projection_;
  BatchArrays loads_, flux_;
  LocalVector values_;
};

}  // namespace lsfem::detail
