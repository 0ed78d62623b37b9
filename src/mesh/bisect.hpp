// Local refinement of simplices, by longest-edge bisection. It leaves no hanging nodes.
#pragma once

#include <vector>

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// Whether the mesh is one of intervals, of triangles or of tetrahedra alone, and has no periodic edge.
bool can_bisect(const Mesh& mesh);

/// Bisects each local cell at least so many times, up to the dimension, and others as far as keeps the mesh
/// conforming. Every cut halves the longest edge, so a triangle's angles stay above half of the smallest that
/// it started with. Curved cells keep their shape. Collective.
Mesh bisect(const Mesh& mesh, const std::vector<int>& times);

}  // namespace lsfem::detail
