// Boxes of a cell's parameters on which 1 / det J is smooth. The energy of a flux has that weight, and a
// Gauss rule misses much of it where det J is small at one end of the cell. det J is a polynomial, so its
// Bernstein coefficients enclose it.
#pragma once

#include <map>
#include <optional>

#include "mesh/box_map.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// For each local cell that needs more than one box. Nothing if there are no such boxes, as where a side has
/// collapsed.
std::optional<std::map<int, std::vector<IntervalBox>>> boxes_of_distorted_cells(const Mesh& mesh);

}  // namespace lsfem::detail
