// Conservation laws, div F + s = 0: their factors, and their imbalances. All is collective.
#pragma once

#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {

/// The length of the domain over its thickness; 1 for a square or a cube. Its square amplifies what a law
/// loses.
double slenderness(const System& system, const Space& space);

/// Of the laws that are no flux balance. They are moderate, for a weak law leaks but a strong one locks. In
/// time a law without dt() must also outweigh the storage terms; it gets that factor under reduced
/// integration, whose few points lock nothing.
void set_law_factors(const System& system, const Space& space, bool is_transient, Weighting& weighting);

struct Losses {
  Losses() = default;
  /// At a stage, `steady` is the law without its time derivative.
  Losses(const System& system, const System::Equation& law, const DiscreteProblem& discrete,
         const LocalVector& state, const System::Equation* steady = nullptr);

  /// Integrates in time.
  void add(const Losses& rates, double duration);
  /// The sum of the sizes of the cells' losses, which bounds what any union of cells loses, over the gross
  /// flux.
  [[nodiscard]] double imbalance(const Communicator& communicator) const;

  std::vector<std::vector<double>> of_cells;  // the integrals of the residuals, as [residual][cell]
  std::vector<double> measures;
  /// The integrals of |F . n| on the boundary, and of |F| / L, |s| and the size of the rate of storage
  /// inside.
  double gross_flux = 0;
};

}  // namespace lsfem::detail::first_order
