// The pipeline for a problem in time: the stepper asks the strategy for stages, and each output time gets a
// result that is measured as a steady one is.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

/// Adds a warning in place of any earlier one of its kind.
inline void keep_latest(std::vector<Warning>& warnings, const Warning& warning) {
  std::erase_if(warnings, [&](const Warning& other) { return other.kind == warning.kind; });
  warnings.push_back(warning);
}

/// Calls `at_output` at each output time, and returns the result at the end, with the warnings of all.
/// `start` gives blocks their initial state, in place of the problem's own. Collective.
Result evolve_problem(const PosedProblem& problem, BlockFunctions start, Console& console,
                      const std::function<void(Result&)>& at_output);

}  // namespace lsfem::detail
