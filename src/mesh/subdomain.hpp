// The part of a mesh that some of its regions make up.
#pragma once

#include <string>
#include <vector>

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// The cells of these regions, partitioned evenly. Facets keep their groups, so an inner group between a cell
/// that stays and one that goes becomes a boundary. A group of which nothing stays `is_left_out`. Collective.
Mesh subdomain_of(const Mesh& mesh, const std::vector<std::string>& regions);

}  // namespace lsfem::detail
