// A point on a curved boundary may lie just outside a mesh of straight cells. This finds its stand-in.
#pragma once

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// For a point outside a mesh of degree 1: the nearest point of the mesh, if the gap is no more than a chord
/// leaves. Collective.
std::optional<Point> point_under_chord(const Mesh& mesh, const Point& point);

}  // namespace lsfem::detail
