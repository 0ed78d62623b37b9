// The equilibrated flux of each law, row by row, and the error estimate that it gives:
//
//     eta^2 = |K^(-1/2) (w - W(U))|^2 + |h / (pi p) K^(-1/2) (div w - s)|^2,
//
// for the law's stiffness K. Convection and reaction are added to K on the scale of a cell, so that the
// estimate does not grow with them. It is no bound: a stress would need Korn's constant for that.
#pragma once

#include "laws/solver.hpp"

namespace lsfem::detail::laws {

/// Gives a result that has the fields its wider space, and tells its `fields` where the fluxes are.
/// Collective, as is the next.
void make_room_for_fluxes(const System& system, Result& result);

struct Fluxes {
  /// What the fields send out through each of the supports on points and curves.
  std::vector<double> supported;
  /// The least estimate of any law, relative to its field's own gradient; and whether all are rounding.
  double least_error;
  bool is_exact;
};

/// Gives the result its fluxes, estimates and imbalances. `solved` is its state as the solver left it.
Fluxes find_fluxes(const Form& form, const Solver& solver, const LocalVector& solved, Result& result);

}  // namespace lsfem::detail::laws
