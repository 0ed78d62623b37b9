// Hands a user's `System` to the strategy that suits it.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// For a program of this kind. Refuses a system that is incomplete, has bad data, or says what its strategy
/// would have to ignore. Collective.
PosedProblem pose_problem(const SystemState& system, const PlannedRun& planned, Driver::Kind kind,
                          bool verifies);

}  // namespace lsfem::detail
