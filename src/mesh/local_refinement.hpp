// Refines a mesh locally. Meshes of simplices are bisected. In all others, cells are halved and leave hanging
// nodes. Neighbours are halved too where a facet needs it: along each of its axes the two sides differ by one
// halving at most, and one side is nowhere finer than the other. The cells around a facet that is in a group,
// or around a junction, cut it alike and have one degree; so the two sides of a periodic interface stay
// alike. Across any other facet the degrees differ by one at most.
#pragma once

#include "mesh/locate.hpp"
#include "mesh/topology.hpp"

namespace lsfem::detail {

/// Each wish has the largest `mean_determinant` that the cell at its place is to have, to the nearest step.
/// No rank is left with more than twice its share; `rebalance` evens that out. Collective, as is the next.
Mesh refined_to(Mesh mesh, const std::vector<Parcel>& wishes);

/// Gives each local cell this raise, or more, and halves it at least along the axes whose bits are set. A
/// cell that is no tensor cell is halved along all, if along any.
Mesh refined_by(Mesh mesh, const Topology& topology, std::vector<int> raises, std::vector<unsigned> axes);

}  // namespace lsfem::detail
