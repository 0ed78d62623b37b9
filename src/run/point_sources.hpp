// Point sources. A Dirac measure has infinite energy in 2D and 3D, so each is spread over a
// ball that leaves u outside it as it is (surroundings.hpp). Where the cells are too large for that ball, the
// mesh is graded towards it.
#pragma once

#include "balance/problem.hpp"
#include "run/pipeline.hpp"

namespace lsfem::detail {

/// Where the problem's mesh comes from.
struct MeshOrigin {
  int refinements;
  std::function<Mesh(int)> with_refinements;  // makes it anew; empty if it has been adapted
};

struct FinerMesh {
  Mesh mesh;
  int refinements;  // the uniform ones
};

/// Adds them to the source, with their warnings. If they need a graded mesh,
/// it returns that instead; the problem must then be posed on it, with `posed.balls` in the plan. Collective.
std::optional<FinerMesh> add_point_sources(const PlannedRun& planned, const MeshOrigin& origin,
                                           PosedProblem& posed, balance::Problem& problem);

}  // namespace lsfem::detail
