// Uniform h-refinement, and the step from parents to children that local refinement shares with it. A cell
// has 2^d children: red refinement on triangles, and that of Bey (1995) on tetrahedra.
#pragma once

#include <functional>
#include <vector>

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// The children of a cell. Each vertex of each is the centre of the entity with that number in the
/// parent's reference cell.
using Subdivision = std::vector<std::vector<int>>;

/// Replaces each local cell by its children, which keep its curved shape, region and facet labels.
/// They follow each other in the parent's place, and ids count them through the ranks. Collective.
Mesh subdivide(const Mesh& mesh, const Topology& topology,
               const std::function<Subdivision(int)>& children_of);

/// Halves every cell. Collective.
Mesh refine(const Mesh& mesh);

}  // namespace lsfem::detail
