// Hands a user's `System` to the strategy that suits it. Every problem is posed here, whether by
// `System::solve` or by a driver.
#pragma once

#include "api/state.hpp"
#include "run/planned_run.hpp"

namespace lsfem::detail {

/// Refuses a system that is incomplete, has bad data, or says what its strategy would have to ignore. Point
/// sources may move the problem to a finer mesh. Collective, as is the next.
PosedProblem pose_problem(const SystemState& system, const PlannedRun& planned);

/// The result of a problem that was posed from the system. It refers to the console, and has its warnings
/// too.
SolutionState solution_of(const SystemState& system, const PosedProblem& problem, Result result,
                          const std::shared_ptr<Console>& console);

}  // namespace lsfem::detail
