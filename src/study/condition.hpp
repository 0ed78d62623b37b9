// The condition number of the Jacobian, sigma_max / sigma_min, with and without its preconditioner.
#pragma once

#include "base/petsc_options.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

/// Does what the options ask of the Jacobian without its constrained dofs. For -mat_view it is assembled. For
/// -condition, SLEPc finds the largest singular value of the operator and of its inverse, so the small end
/// loses no digits to the large one; of PETSc's options, those that choose a preconditioner or steer SLEPc
/// apply. Collective.
void study_matrix(bool measures_condition, const PetscOptionValues& petsc_options, Result& result);

}  // namespace lsfem::detail
