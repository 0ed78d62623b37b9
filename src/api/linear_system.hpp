// Makes the public `LinearSystem`.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// Of a steady problem that was posed from this system. `state` is as for `free_equations`. Collective.
LinearSystem linear_system_of(const SystemState& system, const PosedProblem& problem, LocalVector state = {});

}  // namespace lsfem::detail
