// Refines a mesh until its cells are as small as they are wished to be. Meshes of simplices are bisected. In
// all others, cells are halved and leave hanging nodes; but a cell with a hanging vertex is halved only
// together with the coarser cells that it hangs on. So neighbours differ by one level at most, and no node
// hangs on another. Nothing hangs on a facet that is in a group, or on a junction; so the
// two sides of a periodic interface are halved alike.
#pragma once

#include "mesh/locate.hpp"

namespace lsfem::detail {

/// Each wish has the largest `mean_determinant` that the cell at its place is to have, to the nearest step.
/// No rank is left with more than twice its share; `rebalance` evens that out. Collective.
Mesh refined_to(Mesh mesh, const std::vector<Parcel>& wishes);

}  // namespace lsfem::detail
