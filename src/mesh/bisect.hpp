// Local refinement for adaptivity, by longest-edge bisection. It leaves no hanging nodes.
#pragma once

#include <vector>

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// Whether `bisect` can refine this mesh: one of intervals or of triangles alone.
bool can_bisect(const Mesh& mesh);

/// Halves every edge of the marked local cells, and as many others as keep the mesh conforming. A
/// triangle is always cut across its longest edge first (Plaza and Carey, 2000), so its angles stay above
/// half of the smallest that it started with. Curved cells keep their shape. Collective.
Mesh bisect(const Mesh& mesh, const Topology& topology, const std::vector<bool>& marked);

}  // namespace lsfem::detail
