// The loops of adaptive runs, for drivers and the library: solve, estimate, and pose the problem again on a
// better mesh.
#pragma once

#include "app/pipeline.hpp"
#include "study/adapt.hpp"

namespace lsfem::detail {

/// The problem holds the domain that the result refers to.
struct Solved {
  PosedProblem problem;
  Result result;
};

using Poser = std::function<PosedProblem(Mesh)>;
using ResultObserver = std::function<void(const PosedProblem&, Result&)>;

/// Refuses what cannot be refined locally, and a first mesh beyond the goal. It comes before the loops below.
/// All are collective.
void refuse_unless_adaptable(const PosedProblem& problem, const AdaptiveGoal& goal);

/// Adds a warning if the result misses the goal's tolerance.
void warn_of_tolerance(const AdaptiveGoal& goal, Result& result);

/// Refines until the goal is reached. Each solve starts from the last, and is shown to `at_step`.
Solved solve_adaptively(PosedProblem problem, const Poser& pose, const AdaptiveGoal& goal, Guess start,
                        Console& console, const ResultObserver& at_step);

/// As `evolve_problem`, on meshes that follow the solution. None is coarser than the first.
Solved evolve_adaptively(const PosedProblem& first, const Poser& pose, const AdaptiveGoal& goal,
                         BlockFunctions start, Console& console, const ResultObserver& at_output);

}  // namespace lsfem::detail
