// Most curved supports are cylinders, cones or spheres. A mesher puts the vertices on the true surface, so
// they give its equation, and with that a normal which no averaging over uneven triangles attains.
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

/// The outward normal, as a `physical` expression, if the vertices of these sides in 3D lie on just one
/// quadric. Collective.
std::optional<VectorExpression> normal_of_quadric(const Mesh& mesh, const std::vector<Side>& sides);

}  // namespace lsfem::detail::laws
