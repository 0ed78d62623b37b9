// The condition number of the Jacobian, sigma_max / sigma_min, with and without its preconditioner.
#pragma once

#include "base/petsc_options.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

/// Of the Jacobian without its constrained dofs. SLEPc finds the largest singular value of the operator and
/// of its inverse, so the small end loses no digits to the large one. Of PETSc's options, only SLEPc's apply
/// to that. Also sets the `preconditioned_condition`. Collective.
void measure_condition(const PetscOptionValues& petsc_options, Result& result);

}  // namespace lsfem::detail
