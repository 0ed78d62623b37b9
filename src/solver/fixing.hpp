#pragma once

#include "projection/lifting.hpp"

namespace lsfem::detail {

/// Sorts facets by the coordinate axis that they are normal to. The last list has the oblique ones.
std::array<std::vector<Side>, 4> by_normal(const Mesh& mesh, const std::vector<Side>& sides);

/// Fixes a block in H1 to zero at the first vertex of the cell with the least id. Returns that unknown, or -1
/// if this rank does not have it. Collective.
int pin(const Space& space, int block, Constraints& constraints);

}  // namespace lsfem::detail
