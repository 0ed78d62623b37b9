#pragma once

#include "solver/linear_solver.hpp"

namespace lsfem::detail {

/// Least squares finds a minimiser even if there are many. This throws if the matrix that `solver` has is
/// singular. Collective.
void refuse_singular(LinearSolver& solver);

/// Where equations have no root, their functional has a minimum at which their Jacobian is singular, and all
/// curvature comes from the residuals' second derivatives. This throws if `state`, where `solver` has
/// Gauss-Newton's matrix, is of that kind. Collective.
void refuse_false_minimum(LinearSolver& solver, const LocalVector& state);

}  // namespace lsfem::detail
