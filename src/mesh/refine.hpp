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

/// Replaces each local cell by its children, which keep its curved shape, region, raise, facet labels and
/// carried functions. A cell without any stays. They follow each other in the parent's place, and ids count
/// them through the ranks. Collective.
Mesh subdivide(const Mesh& mesh, const std::function<std::vector<Child>(int)>& children_of);

/// Halves each local cell along the axes whose bits are set, as `halves_of` does, and calls the new vertices
/// by `centre_name`. Collective.
Mesh halve(const Mesh& mesh, const std::vector<unsigned>& axes);

/// Gives the local cells these raises. The mesh must be no NURBS geometry. Collective.
Mesh with_raises(Mesh mesh, const std::vector<int>& raises);

/// Halves every cell. Collective.
Mesh refine(const Mesh& mesh);

}  // namespace lsfem::detail
