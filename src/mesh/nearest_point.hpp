// The nearest points of facets. A point on a curved boundary may lie just outside a mesh of straight cells,
// and this finds its stand-in.
#pragma once

#include <string>

#include "mesh/locate.hpp"
#include "mesh/topology.hpp"

namespace lsfem::detail {

struct NearLocations {
  std::vector<std::optional<Location>> locations;
  std::vector<std::string> notes;  // one for each point that was moved
};

/// As `locate`, but a point outside a mesh of degree 1 is taken at the nearest point of the mesh, if the gap
/// is no more than a chord leaves. Where the sides `are_exact`, as on a plain box, none is. Collective.
NearLocations locate_near(const Mesh& mesh, const std::vector<Point>& points, bool are_exact);

/// From a point to a facet, for which chords stand in if it is curved. It may be infinity beyond `reach`.
double distance_to(const Mesh& mesh, Side side, const Point& point, double reach);

}  // namespace lsfem::detail
