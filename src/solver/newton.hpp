// Solves the algebraic equations: in one step if they are linear, and else by the damped Gauss-Newton and
// Newton methods, J(u) s = r(u) and u <- u - damping s.
#pragma once

#include <string>
#include <vector>

#include "solver/linear_solver.hpp"

namespace lsfem::detail {

struct NewtonResult {
  [[nodiscard]] bool converged() const { return failure.empty(); }

  std::string failure;
  std::vector<double> steps;  // the size of each undamped step, relative to the solution
};

struct NewtonSettings {
  double tolerance = 1e-11;  // on the error, relative to the solution
  int most_steps = 40;
  bool is_stage = false;    // of a time step, whose data may all but vanish for a while
  bool is_inexact = false;  // each iteration stops as soon as the next Newton step would gain nothing from it
};

/// An expression of the fields, whose sign no Newton step may change on these batches.
struct Barrier {
  Expression value;
  std::vector<Batch> batches;
};

/// Solves a linear system of equations, from a `state` that meets the constraints. With `is_set_up`, the
/// solver has their matrix already. `solve` gives the step for a residual, which it may overwrite.
/// Collective.
void solve_linear(LinearSolver& solver, LocalVector& state, bool is_set_up, bool is_stage,
                  const std::function<void(Vec, Vec)>& solve);

/// Newton's method in SNES, from a `state` that meets the constraints. A -snes_* option that steers
/// the iteration leaves it to `solve_by_petsc_method` instead.
///
/// Squared residuals are linearised by Gauss-Newton until the steps are small, because far from the
/// solution their Hessian is indefinite. A step is shortened until the functional falls or, where there
/// is none, until the next step would be shorter (Deuflhard's test), and until none of the `barriers` is
/// crossed. No test depends on units. Collective.
NewtonResult solve_nonlinear(LinearSolver& solver, LocalVector& state, Console& console,
                             NewtonSettings settings = {}, const std::vector<Barrier>& barriers = {});

/// For a size whose square would overflow or underflow.
void refuse_beyond_range(double size);

}  // namespace lsfem::detail
