// The problem of a system that has called `convection_diffusion`.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// Without point sources. Also gives `posed` its data, conditions and exact flux. Refuses what the strategy
/// would have to ignore. Collective.
balance::Problem scalar_problem(const SystemState& system, const Equation& equation, PosedProblem& posed);

}  // namespace lsfem::detail
