#pragma once

#include "api/state.hpp"
#include "app/problem_options.hpp"

namespace lsfem::detail {

/// A system with a `convection_diffusion`, in the terms of that equation's solvers. Refuses whatever they
/// would have to ignore.
PosedProblem lower_to_problem(const SystemState& system);

}  // namespace lsfem::detail
