#pragma once

#include "base/options.hpp"
#include "solver/linear_solver.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// Equations at their solution, with the way to solve them.
struct Linearised {
  DiscreteSystem& system;
  const LocalVector& values;
  PreconditionerChoice iteration;
  SolverChoice choice;
};

/// Does what the options ask of the Jacobian without its fixed unknowns. For -mat_view it is assembled. For
/// -condition, SLEPc finds the largest singular value of the operator and of its inverse, so the small end
/// loses no digits to the large one; of PETSc's options, those that choose a preconditioner or steer SLEPc
/// apply. Collective.
void study_matrix(const Linearised& solution, const Options& options, Console& console, Run& run);

}  // namespace lsfem::detail
