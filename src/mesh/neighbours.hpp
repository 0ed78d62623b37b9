// What the cells across each cell's facets have, on any rank, hanging facets included.
#pragma once

#include "mesh/topology.hpp"

namespace lsfem::detail {

/// For each local cell, the largest value of itself and those neighbours. With `facets`, only the neighbours
/// across these entities count. Collective.
std::vector<int> most_around(const Mesh& mesh, const Topology& topology, const std::vector<int>& values,
                             const std::vector<GlobalIndex>* facets = nullptr);

}  // namespace lsfem::detail
