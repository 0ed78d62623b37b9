// Where the given values of a field jump on the boundary, as at the ends of a lid. The solution has infinite
// energy there.
#pragma once

#include "mesh/domain.hpp"
#include "projection/lifting.hpp"

namespace lsfem::detail {

/// For each entity of the topology, more than 0 if it is a vertex where two facets' values of a component do
/// not agree to one digit of the field's range on the boundary. Collective.
std::vector<GlobalIndex> mark_jumps(const Domain& domain, const Space& space,
                                    const std::vector<std::vector<FacetData>>& components);

}  // namespace lsfem::detail
