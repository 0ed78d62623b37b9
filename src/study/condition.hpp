// The condition number of the Jacobian, sigma_max / sigma_min, with and without its preconditioner.
#pragma once

#include "base/petsc_options.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

/// Assembles the Jacobian without its constrained dofs, if PETSc's -mat_view asks for it. Collective.
void view_matrix(const Result& result);

/// Of that matrix. SLEPc finds the largest singular value of the operator and of its inverse, so the small
/// end loses no digits to the large one. Of PETSc's options, those that choose a preconditioner or steer
/// SLEPc apply. Collective.
void measure_condition(const PetscOptionValues& petsc_options, Result& result);

}  // namespace lsfem::detail
