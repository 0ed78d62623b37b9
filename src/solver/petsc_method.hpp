// Solves the nonlinear equations by the method of PETSc's SNES that the user has chosen: a trust region,
// another line search, Eisenstat and Walker's tolerances, a quasi-Newton method and so on.
#pragma once

#include "solver/newton.hpp"

namespace lsfem::detail {

/// The method runs as PETSc defines it. But neither a small step nor a small residual shows that it has
/// arrived, so its error is measured, by the correction that Newton's method would make:
///
///     error = |J(x)^-1 F(x)| / |x|.
///
/// The default solver finds that, apart from the user's, each time that the residual has fallen by some
/// decades. Collective.
NewtonResult solve_by_petsc_method(LinearSolver& solver, LocalVector& state, Console& console,
                                   NewtonSettings settings);

}  // namespace lsfem::detail
