#include "mesh/periodicity.hpp"

#include <Eigen/Geometry>
#include <numbers>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"
#include "mesh/geometry.hpp"
#include "mesh/topology.hpp"

namespace lsfem::detail {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

/// Of a side's size: above single precision in a file, and below any cell's.
constexpr double matching_tolerance = 1e-6;
/// A side with more vertices at its largest distance is round, and the least rotation is tried alone.
constexpr int most_symmetries = 64;

Vector3d vector_of(const Point& point) { return {point[0], point[1], point[2]}; }
Point point_of(const Vector3d& vector) { return {vector[0], vector[1], vector[2]}; }

Periodicity::Vertices ascending(Periodicity::Vertices vertices) {
  std::ranges::sort(vertices);
  return vertices;
}

std::vector<Side> sides_of_group(const Mesh& mesh, const Group& group) {
  return sides_where(mesh, [&](int label) { return std::ranges::count(group.labels, label) > 0; });
}

/// Adds a facet, whose vertices are in the order of its reference cell, with its edges and vertices.
void add_with_edges(const Periodicity::Vertices& facet, std::set<Periodicity::Vertices>& entities) {
  const auto size =
      static_cast<int>(std::ranges::count_if(facet, [](GlobalIndex vertex) { return vertex >= 0; }));
  entities.insert(ascending(facet));
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) {
      const bool is_diagonal = size == 4 && (i ^ j) == 3;
      if (!is_diagonal) entities.insert(ascending({facet[i], i == j ? -1 : facet[j], -1, -1}));
    }
  }
}

struct PeriodicFacet {
  Periodicity::Vertices vertices;
  std::array<Point, 4> corners;
  Point centre;
  Point normal;  // outward, times the measure
};

/// The facets of a group on all ranks.
struct PeriodicSide {
  PeriodicSide(const Mesh& mesh, const Group& group) {
    const std::vector<Side> sides = sides_of_group(mesh, group);
    const CellMap map = map_of(mesh);
    const VectorExpression area =
        abs(map.determinant) * map.gradient({{Expression::variable(symbol::reference_normal(0)),
                                              Expression::variable(symbol::reference_normal(1)),
                                              Expression::variable(symbol::reference_normal(2))}});
    Program program({map.x[0], map.x[1], map.x[2], area[0], area[1], area[2]});
    Geometry geometry(mesh, rules_of({Quadrature::gauss, mesh.geometry_degree + 1}));
    std::vector<PeriodicFacet> own;
    for (const Batch& batch : make_batches(mesh, sides)) {
      const auto columns = geometry.run(program, batch);
      const std::vector<double>& weights = geometry.rule(batch).weights;
      const ReferenceCell& reference = reference_cell(batch.shape);
      const Element& nodes = element(batch.shape, Family::lagrange, mesh.geometry_degree);
      for (int lane = 0; lane < batch.size; ++lane) {
        PeriodicFacet& facet = own.emplace_back(PeriodicFacet{{-1, -1, -1, -1}, {}, {}, {}});
        for (int k = 0;
             const int vertex : reference.entities[reference.facets[batch.facet].entity].vertices) {
          facet.vertices[k] = mesh.cells[batch.cells[lane]].vertices[vertex];
          facet.corners[k++] = mesh.cell_nodes(batch.cells[lane])[nodes.entity_nodes(vertex)[0]];
        }
        for (int d = 0; d < 3; ++d) {
          facet.centre[d] = weighted_sum(columns[d], weights)[lane] / as_vector(weights).sum();
          facet.normal[d] = weighted_sum(columns[3 + d], weights)[lane];
        }
      }
    }
    for (const PeriodicFacet& facet : mesh.communicator.gather(own)) {
      if (!facets.emplace(ascending(facet.vertices), facet).second)
        throw input_error("'{}' has facets inside the domain, as at {}", group.title(),
                          format_point(facet.centre, mesh.dimension));
    }
    if (facets.empty()) throw input_error("'{}' has no facet", group.title());
    measure();
  }

  void measure() {
    double area = 0;
    for (const auto& [key, facet] : facets) {
      normal += vector_of(facet.normal);
      area += vector_of(facet.normal).norm();
      for (int k = 0; k < 4 && facet.vertices[k] >= 0; ++k)
        points[facet.vertices[k]] = vector_of(facet.corners[k]);
    }
    if (normal.norm() < matching_tolerance * area)
      throw input_error("a side that is closed has no direction to be joined in");
    normal.normalize();
    for (const auto& [vertex, point] : points) centre += point / count(points);
    for (const auto& [vertex, point] : points) size = std::max(size, (point - centre).norm());
  }

  /// The part of a point's offset that is across the normal.
  [[nodiscard]] Vector3d across(const Vector3d& point) const {
    return point - centre - normal * normal.dot(point - centre);
  }

  std::map<Periodicity::Vertices, PeriodicFacet> facets;
  std::map<GlobalIndex, Vector3d> points;
  Vector3d centre = Vector3d::Zero();
  Vector3d normal = Vector3d::Zero();
  double size = 0;
};

/// Those that take the outward normal of one side to the inward one of the other, the least first. In 3D each
/// takes the farthest vertex to one as far.
std::vector<Matrix3d> rotations_between(const PeriodicSide& from, const PeriodicSide& to, int dimension) {
  if (dimension == 1) return {Matrix3d::Identity()};
  const auto frame = [](const Vector3d& normal, const Vector3d& other) {
    return (Matrix3d() << normal, other.normalized(), normal.cross(other).normalized()).finished();
  };
  if (dimension == 2)
    return {frame(-to.normal, Vector3d::UnitZ()) * frame(from.normal, Vector3d::UnitZ()).transpose()};
  const auto reach = [&](const auto& entry) { return from.across(entry.second).norm(); };
  const Vector3d farthest = from.across(std::ranges::max_element(from.points, {}, reach)->second);
  std::vector<Matrix3d> rotations;
  for (const auto& [vertex, point] : to.points) {
    if (std::abs(to.across(point).norm() - farthest.norm()) <= matching_tolerance * from.size)
      rotations.emplace_back(frame(-to.normal, to.across(point)) * frame(from.normal, farthest).transpose());
  }
  std::ranges::sort(rotations, std::greater(), [](const Matrix3d& rotation) { return rotation.trace(); });
  if (rotations.empty())
    rotations.push_back(Eigen::Quaterniond::FromTwoVectors(from.normal, -to.normal).toRotationMatrix());
  rotations.resize(std::min(count(rotations), most_symmetries));
  return rotations;
}

struct Matching {
  std::map<GlobalIndex, GlobalIndex> images;
  std::optional<Point> stray;  // a place that has no image
};

// Vertices are sorted along a direction that no side is likely to be across.
Matching match(const PeriodicSide& from, const PeriodicSide& to, const Matrix3d& rotation) {
  const double tolerance = matching_tolerance * from.size + 1e-14 * (from.centre.norm() + to.centre.norm());
  const Vector3d skew(0.8037, 0.5319, 0.2667);
  const auto moved = [&](const Vector3d& point) -> Vector3d {
    return to.centre + rotation * (point - from.centre);
  };
  std::multimap<double, GlobalIndex> sorted;
  for (const auto& [vertex, point] : to.points) sorted.emplace(skew.dot(point), vertex);
  Matching matching;
  for (const auto& [vertex, point] : from.points) {
    double least = tolerance;
    const double along = skew.dot(moved(point));
    for (auto near = sorted.lower_bound(along - tolerance);
         near != sorted.end() && near->first <= along + tolerance; ++near) {
      const double gap = (to.points.at(near->second) - moved(point)).norm();
      if (gap > least) continue;
      least = gap;
      matching.images[vertex] = near->second;
    }
    if (!matching.images.contains(vertex) && !matching.stray) matching.stray = point_of(point);
  }
  for (const auto& [key, facet] : from.facets) {
    if (matching.stray) break;
    Periodicity::Vertices image = key;
    for (GlobalIndex& vertex : image) vertex = vertex < 0 ? -1 : matching.images.at(vertex);
    const auto other = to.facets.find(ascending(image));
    if (other == to.facets.end() ||
        (moved(vector_of(facet.centre)) - vector_of(other->second.centre)).norm() > tolerance)
      matching.stray = facet.centre;
  }
  return matching;
}

}  // namespace

void Periodicity::join(const Mesh& mesh, int kept, int joined) {
  const std::string names =
      fmt::format("'{}' and '{}'", mesh.facet_groups[kept].title(), mesh.facet_groups[joined].title());
  if (kept == joined || holds(kept) || holds(joined))
    throw input_error("{}: a boundary can be joined only once", names);
  const PeriodicSide to(mesh, mesh.facet_groups[kept]);
  const PeriodicSide from(mesh, mesh.facet_groups[joined]);
  const char* remedy = "mesh them alike, in Gmsh with Periodic Curve or Periodic Surface";
  if (from.facets.size() != to.facets.size())
    throw input_error("{} do not match: around {} there are {} facets, and around {} {}; {}", names,
                      format_point(point_of(to.centre), mesh.dimension), to.facets.size(),
                      format_point(point_of(from.centre), mesh.dimension), from.facets.size(), remedy);
  std::optional<Matrix3d> found;
  std::optional<Point> stray;
  PeriodicInterface interface = {{}, {}, Matrix3d::Identity(), from.centre, to.centre, joined};
  for (const Matrix3d& rotation : rotations_between(from, to, mesh.dimension)) {
    if (found && rotation.trace() < found->trace() - matching_tolerance) break;
    Matching matching = match(from, to, rotation);
    if (!stray) stray = matching.stray;
    if (matching.stray) continue;
    if (found && !found->isApprox(rotation, std::sqrt(matching_tolerance)))
      throw input_error("{} match under several rotations alike; take a smaller sector", names);
    found = rotation;
    interface.images = std::move(matching.images);
  }
  if (!found)
    throw input_error("{} do not match under a shift or a rotation: {} has no image; {}", names,
                      format_point(stray.value_or(Point()), mesh.dimension), remedy);
  for (const auto& [key, facet] : from.facets) add_with_edges(facet.vertices, interface.entities);
  interface.rotation = *found;
  interfaces_.push_back(std::move(interface));
  groups_.insert({kept, joined});
  const double angle = Eigen::AngleAxisd(*found).angle();
  is_rotated_ |= angle > matching_tolerance;
  for (int d = 0; d < 3; ++d)
    largest_shift_[d] = std::max(largest_shift_[d], std::abs(to.centre[d] - from.centre[d]));
  descriptions_.push_back(fmt::format(
      "{} are joined, by {}", names,
      angle > matching_tolerance ? fmt::format("a rotation of {:.6g} degrees", angle * 180 / std::numbers::pi)
                                 : "a shift"));
}

// The image of an entity's centre is the centre of its image, so no coordinates are compared again.
Periodicity Periodicity::after_halving(const Mesh& fine) const {
  Periodicity result = *this;
  for (PeriodicInterface& interface : result.interfaces_) {
    std::map<GlobalIndex, GlobalIndex> centres;
    for (const Vertices& entity : interface.entities) {
      Vertices image = entity;
      for (GlobalIndex& vertex : image) vertex = vertex < 0 ? -1 : interface.images.at(vertex);
      centres[centre_name(entity)] = centre_name(image);
    }
    std::vector<Vertices> facets;
    for (const Side& side : sides_of_group(fine, fine.facet_groups[interface.joined])) {
      const Cell& cell = fine.cells[side.cell];
      facets.push_back(entity_vertices(cell, reference_cell(cell.shape).facets[side.facet].entity, nullptr));
    }
    interface.entities.clear();
    interface.images.clear();
    for (const Vertices& facet : fine.communicator.gather(facets)) {
      add_with_edges(facet, interface.entities);
      for (const GlobalIndex vertex : facet) {
        if (vertex >= 0) interface.images[vertex] = centres.at(vertex);
      }
    }
  }
  return result;
}

std::vector<Point> Periodicity::copies(const Point& point) const {
  std::vector<Point> points = {point};
  for (const auto& [entities, images, rotation, from, to, joined] : interfaces_) {
    const bool is_half_turn = rotation.trace() < matching_tolerance - 1;
    for (int k = 0, known = count(points); k < known; ++k) {
      const Vector3d place = vector_of(points[k]);
      points.push_back(point_of(to + rotation * (place - from)));
      if (!is_half_turn) points.push_back(point_of(from + rotation.transpose() * (place - to)));
    }
  }
  return points;
}

bool Periodicity::moves_along(int direction, double length) const {
  return is_rotated_ || largest_shift_[direction] > matching_tolerance * length;
}

// An edge or a corner may lie on several periodic interfaces, and reach one by way of another.
Periodicity::Vertices Periodicity::image(Vertices vertices) const {
  for (int round = 0; round < count(interfaces_); ++round) {
    for (const PeriodicInterface& interface : interfaces_) {
      if (!interface.entities.contains(ascending(vertices))) continue;
      for (GlobalIndex& vertex : vertices) vertex = vertex < 0 ? -1 : interface.images.at(vertex);
    }
  }
  return vertices;
}

}  // namespace lsfem::detail
