// Solves a sequence of users' systems on one discrete problem.
#pragma once

#include "api/posed_problem.hpp"

namespace lsfem::detail::testing {

/// All systems must be on one mesh, with the same fields.
struct Sweep {
  Result solve(const lsfem::System& system) {
    Result result = solve_problem(
        pose_problem(*Access::state(system), planned, Driver::Kind::system, verifies), {}, console, discrete);
    discrete = result.problem;
    return result;
  }

  PlannedRun planned;
  bool verifies = false;
  Console console = {};
  std::shared_ptr<DiscreteProblem> discrete = {};
};

}  // namespace lsfem::detail::testing
