#pragma once

#include <optional>
#include <vector>

#include "mesh/mesh.hpp"

namespace lsfem {

struct Location {
  int cell;
  Point reference;
};

/// Finds each point on exactly one rank; the others get nothing for it. A point on the boundary counts
/// as inside, and so does one just beyond a curved facet, which only approximates the true boundary.
/// Any other point outside is an input error. Collective.
std::vector<std::optional<Location>> locate(const Mesh& mesh, const std::vector<Point>& points);

}  // namespace lsfem
