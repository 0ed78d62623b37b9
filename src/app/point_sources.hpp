// The sources of -point_source. A Dirac measure has infinite energy in 2D and 3D, so each is spread over a
// ball that leaves u outside it as it is (surroundings.hpp). Where the cells are too large for that ball, the
// mesh is graded towards it.
#pragma once

#include "app/pipeline.hpp"
#include "app/plan.hpp"
#include "convection_diffusion/problem.hpp"

namespace lsfem::detail {

/// Adds them to the source, with their lines for the report and their warnings. If they need a graded mesh,
/// it returns that instead; the problem must then be posed on it, with `posed.balls` in the plan. Collective.
std::optional<Mesh> add_point_sources(const PlannedRun& planned, PosedProblem& posed,
                                      convection_diffusion::Problem& problem);

}  // namespace lsfem::detail
