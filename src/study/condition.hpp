#pragma once

#include <map>
#include <string>

#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem {

/// Fills in the extreme singular values of the Jacobian at the solution, without its fixed unknowns,
/// and the condition numbers. SLEPc finds the largest of the operator and of its inverse, so the small
/// end loses no digits to the large one. Of `petsc_options`, those that choose a preconditioner or
/// steer SLEPc apply. Collective.
void measure_condition(const Solution& solution, const std::map<std::string, std::string>& petsc_options,
                       Console& console, Run& run);

/// Assembles that matrix, so that PETSc's -mat_view sees it. Collective.
void view_matrix(const Solution& solution);

}  // namespace lsfem
