// A body turns freely on a sliding side that is a surface of revolution, but the facets of a mesh resist a
// little. Their normals are uncertain by about the angle at which they meet, so a motion that crosses them by
// no more than that is taken to slide.
#pragma once

#include "first_order/system.hpp"

namespace lsfem::detail::first_order {

/// On which the normal component alone is fixed, of the vector in H1 that starts at a block. Sorted.
std::vector<Side> sliding_sides(const System& system, int first);

/// Whether a motion is tangential to the sides, as far as their facets tell. Collective.
bool slides_along(const Mesh& mesh, const std::vector<Side>& sides, const VectorExpression& motion);

}  // namespace lsfem::detail::first_order
