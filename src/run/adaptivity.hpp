// Solves a posed problem as its plan says: steady or in time, on one mesh or on meshes that adapt to the
// estimate.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

/// The problem holds the domain that the result refers to.
struct Solved {
  PosedProblem problem;
  Result result;
};

using Poser = std::function<PosedProblem(Mesh)>;
using ResultObserver = std::function<void(const PosedProblem&, Result&)>;

/// Refuses what cannot be refined locally, and a first mesh beyond the limit. It comes before
/// `solve_as_planned`. All calls here are collective.
void refuse_unless_adaptable(const PosedProblem& problem, const Adaptation& adaptation);

/// Adds a warning if the result misses a tolerance.
void warn_of_tolerance(const Adaptation& adaptation, Result& result);

/// `observe` sees each output time, or each step of a steady adaptive solve. `start` and `discrete` are as in
/// `evolve_problem` and `solve_problem`.
Solved solve_as_planned(PosedProblem problem, const Poser& pose, const std::optional<Adaptation>& adaptation,
                        BlockFunctions start, Console& console, const ResultObserver& observe,
                        std::shared_ptr<DiscreteProblem> discrete = {});

/// As `evolve_problem`, on meshes that follow the solution. None is coarser than the first.
Solved evolve_adaptively(const PosedProblem& first, const Poser& pose, const Adaptation& adaptation,
                         BlockFunctions start, Console& console, const ResultObserver& at_output);

}  // namespace lsfem::detail
