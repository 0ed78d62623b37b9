// Conservation laws, div F + s = 0: their factors, and their imbalances. All is collective.
#pragma once

#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {

/// The length of the domain over its thickness; 1 for a square or a cube. Its square amplifies what a law
/// loses.
double slenderness(const System& system, const Space& space);

/// Of the laws that are no flux balance. They are moderate, for a weak law leaks but a strong one locks. In
/// time a law must also outweigh the storage terms; it gets that factor under reduced integration, whose few
/// points lock nothing.
void set_law_factors(const System& system, const Space& space, bool is_transient, Weighting& weighting);

/// Refuses a law whose integral the essential conditions determine, and not as zero. `state` meets those.
void refuse_unbalanced_data(const System& system, DiscreteProblem& discrete, const LocalVector& state);

/// Warns if div u = 0 is a plain equation, and loses mass. This takes no further solve.
std::vector<Warning> unstated_laws(const System& system, const Result& result);

struct Losses {
  Losses(const System& system, const System::Equation& law, const DiscreteProblem& discrete,
         const LocalVector& state);

  std::vector<std::vector<double>> of_cells;  // the integrals of the residuals, as [residual][cell]
  std::vector<double> measures;
  /// The sum of their sizes, which bounds what any union of cells loses, over the gross flux: the integrals
  /// of |F . n| on the boundary, and of |F| / L and |s| inside.
  double imbalance;
};

}  // namespace lsfem::detail::first_order
