// Checks of a mesh that no single cell can make: inverted cells that overlap a neighbour, and non-conforming
// interfaces, which would act as walls.
#pragma once

#include <optional>

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// Refuses a mesh in which two neighbours lie on the same side of their common facet. Collective.
void refuse_overturned_cells(const Mesh& mesh, const Topology& topology);

/// A boundary point with a cell just beyond it: there parts of the mesh touch but share no nodes. Collective.
std::optional<Point> find_unjoined_contact(const Mesh& mesh, const Topology& topology);

}  // namespace lsfem::detail
