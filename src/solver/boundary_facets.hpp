// How boundary facets lie: along which axis their normal points, and on which wall of a box.
#pragma once

#include "mesh/domain.hpp"

namespace lsfem::detail {

/// Sorts facets by the coordinate axis that they are normal to. The last list has the oblique ones.
std::array<std::vector<Side>, 4> by_normal(const Mesh& mesh, const std::vector<Side>& sides);

/// Whether `sides`, which are distinct, include all the boundary facets of one wall of a grid. Collective.
bool covers_wall(const Domain& domain, const std::vector<Side>& sides, int wall);

}  // namespace lsfem::detail
