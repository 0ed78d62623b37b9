// Boundaries that are named by a test, as the sides of a periodic mesh.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// Joined facets are no boundary, so no test finds them later. Each of the `boundaries` that the source joins
/// therefore leaves that list, and becomes a group of the source's mesh or the side of its box. Collective.
void adopt_periodic_sides(MeshSource& source, std::vector<MeshState::NamedBoundary>& boundaries);

}  // namespace lsfem::detail
