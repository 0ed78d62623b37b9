// The initial data of a run in time, from expressions, an earlier solution or its file.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

struct InitialState {
  PastState data;                   // which the first stage projects
  LocalVector guess;                // of that projection
  std::optional<Remap> remap = {};  // of the first block, if that comes from an earlier solution
};

/// Each field has, in this order: the function of its block in `start` or the start file, its initial
/// expression, its exact solution, or zero. `time` is that of the start. Collective.
InitialState initial_state(const PosedProblem& problem, BlockFunctions start, const Space& space,
                           double time);

}  // namespace lsfem::detail
