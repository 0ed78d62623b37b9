// Least squares always has a minimiser. These checks tell whether it is the only one, and whether it is a
// root.
#pragma once

#include "solver/linear_solver.hpp"

namespace lsfem::detail::first_order {

/// Whether the matrix that `solver` has is singular to rounding. Least squares finds a minimiser even if
/// there are many. Collective.
bool is_singular(LinearSolver& solver);

/// Where equations have no root, their functional has a minimum at which their Jacobian is singular, and all
/// curvature comes from the residuals' second derivatives. This throws if `state`, where `solver` has
/// Gauss-Newton's matrix, is of that kind. Collective.
void refuse_false_minimum(LinearSolver& solver, const LocalVector& state);

}  // namespace lsfem::detail::first_order
