// Uniform h-refinement, and the step from parents to children that local refinement shares with it.
#pragma once

#include <functional>
#include <vector>

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// An affine part of a cell. The number of its corners tells its shape.
struct Child {
  std::vector<Point> corners;  // in the parent's reference cell
  std::array<GlobalIndex, most_vertices> vertices;
};

/// Replaces each local cell by its children, which keep its curved shape, region, facet labels and carried
/// functions. A cell without any stays. They follow each other in the parent's place, and ids count them
/// through the ranks. Collective.
Mesh subdivide(const Mesh& mesh, const std::function<std::vector<Child>(int)>& children_of);

/// Halves these local cells, and calls the new vertices by `centre_name`. Collective.
Mesh halve(const Mesh& mesh, const std::vector<bool>& marked);

/// Halves every cell. Collective.
Mesh refine(const Mesh& mesh);

}  // namespace lsfem::detail
