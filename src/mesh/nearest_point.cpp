#include "mesh/nearest_point.hpp"

#include <Eigen/Core>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

using Eigen::Vector3d;

/// The point of a triangle, which may have collapsed, that is nearest to the origin.
Vector3d nearest_in(const std::array<Vector3d, 3>& corners) {
  Vector3d best = corners[0];
  for (int k = 0; k < 3; ++k) {
    const Vector3d edge = corners[(k + 1) % 3] - corners[k];
    if (edge.isZero(0)) continue;
    const Vector3d foot =
        corners[k] + std::clamp(-corners[k].dot(edge) / edge.squaredNorm(), 0.0, 1.0) * edge;
    if (foot.norm() < best.norm()) best = foot;
  }
  const Vector3d a = corners[1] - corners[0];
  const Vector3d b = corners[2] - corners[0];
  const double gram = a.dot(a) * b.dot(b) - a.dot(b) * a.dot(b);
  if (!(gram > 0)) return best;
  const double s = (a.dot(b) * b.dot(corners[0]) - b.dot(b) * a.dot(corners[0])) / gram;
  const double t = (a.dot(b) * a.dot(corners[0]) - a.dot(a) * b.dot(corners[0])) / gram;
  return s > 0 && t > 0 && s + t < 1 ? Vector3d(corners[0] + s * a + t * b) : best;
}

/// The nearest point of the mesh, if the gap is no more than a chord leaves.
std::optional<Point> point_under_chord(const Mesh& mesh, const Point& point) {
  // Of a facet's longest edge: the gap on a circle of eight facets.
  constexpr double widest_gap = 0.1;
  Vector3d best = Vector3d::Constant(HUGE_VAL);
  for (int c = 0; c < count(mesh.cells) && mesh.geometry_degree == 1; ++c) {
    const ReferenceCell& reference = reference_cell(mesh.cells[c].shape);
    const Element& map = element(mesh.cells[c].shape, Family::lagrange, 1);
    for (int f = 0; f < (mesh.codimension > 0 ? 1 : count(reference.facets)); ++f) {
      const std::vector<int>& vertices =
          reference.entities[mesh.codimension > 0 ? reference.interior() : reference.facets[f].entity]
              .vertices;
      // A quadrilateral is two triangles.
      for (int first = 0; first < std::max(1, count(vertices) - 2); ++first) {
        std::array<Vector3d, 3> corners;
        for (int k = 0; k < 3; ++k) {
          const int vertex = vertices[std::min(first + k, count(vertices) - 1)];
          corners[k] =
              Vector3d(mesh.cell_nodes(c)[map.entity_nodes(vertex)[0]].data()) - Vector3d(point.data());
        }
        const double longest = std::max({(corners[1] - corners[0]).norm(), (corners[2] - corners[1]).norm(),
                                         (corners[0] - corners[2]).norm()});
        const Vector3d gap = nearest_in(corners);
        if (gap.norm() < std::min(best.norm(), widest_gap * longest)) best = gap;
      }
    }
  }
  const Communicator& communicator = mesh.communicator;
  if (communicator.min(best.norm()) == HUGE_VAL) return std::nullopt;
  Point nearest = {point[0] + best[0], point[1] + best[1], point[2] + best[2]};
  communicator.broadcast(nearest, communicator.rank_of_min(best.norm()));
  return nearest;
}

}  // namespace

double distance_to(const Mesh& mesh, Side side, const Point& point, double reach) {
  const Bounds box = bounds_of(mesh.cell_nodes(side.cell));
  for (int d = 0; d < 3; ++d) {
    if (std::max(box.lower[d] - point[d], point[d] - box.upper[d]) > reach + box.longest_side())
      return HUGE_VAL;
  }
  const ReferenceCell& cell = reference_cell(mesh.cells[side.cell].shape);
  const std::vector<int>& vertices = cell.entities[cell.facets[side.facet].entity].vertices;
  constexpr int chords = 8;  // each leaves 1 / 64 of the facet's bulge
  const int parts = mesh.cells[side.cell].affine ? 1 : chords;
  const int rows = mesh.dimension == 3 ? parts : 1;
  std::vector<Vector3d> grid;  // on the facet as a square, which may have collapsed
  for (int k = 0; k < (parts + 1) * (rows + 1); ++k) {
    const int row = k / (parts + 1);
    const double s = static_cast<double>(k % (parts + 1)) / parts;
    const double t = mesh.dimension == 3 ? static_cast<double>(row) / rows : 0;
    Point place = {};
    for (int v = 0; const double share : {(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t}) {
      const Point& corner = cell.vertices[vertices[std::min(v++, count(vertices) - 1)]];
      for (int d = 0; d < 3; ++d) place[d] += share * corner[d];
    }
    grid.emplace_back(Vector3d(place_in(mesh, side.cell, place).data()) - Vector3d(point.data()));
  }
  double least = HUGE_VAL;
  for (int k = 0; k < parts * rows; ++k) {
    const int low = k + k / parts;
    const int high = low + parts + 1;
    least = std::min({least, nearest_in({grid[low], grid[low + 1], grid[high]}).norm(),
                      nearest_in({grid[low + 1], grid[high], grid[high + 1]}).norm()});
  }
  return least;
}

NearLocations locate_near(const Mesh& mesh, const std::vector<Point>& points, bool are_exact) {
  try {
    return {locate(mesh, points), {}};
  } catch (const Error&) {
    if (are_exact) throw;
  }
  std::vector<double> inside =
      sample_anywhere(mesh, mesh.communicator.rank() == 0 ? points : std::vector<Point>(), rounded_input,
                      [](const Location& /*location*/) { return 1.0; });
  mesh.communicator.broadcast(inside);
  std::vector<Point> moved = points;
  std::vector<std::string> notes;
  for (int k = 0; k < count(points); ++k) {
    if (inside[k] == 1) continue;
    moved[k] = point_under_chord(mesh, points[k]).value_or(points[k]);
    notes.push_back(fmt::format(
        "the probe {} is just outside the mesh, and is taken at the nearest point, {}",
        format_point(points[k], mesh.space_dimension()), format_point(moved[k], mesh.space_dimension())));
  }
  return {locate(mesh, moved), notes};
}

}  // namespace lsfem::detail
