#include "mesh/locate.hpp"

#include <algorithm>
#include <limits>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"

namespace lsfem {
namespace {

/// Inverts a cell's map by Newton's method, without leaving the cell's neighbourhood.
std::optional<Point> reference_point(const Mesh& mesh, int cell, const Point& target) {
  const Shape shape = mesh.cells[cell].shape;
  const Element& map = element(shape, Family::lagrange, mesh.geometry_degree);
  const int dimension = mesh.dimension;
  const Eigen::Map<const Matrix> nodes(mesh.cell_nodes(cell)->data(), 3, map.size());
  const Matrix offsets = (nodes.colwise() - Eigen::Map<const Vector>(target.data(), 3)).topRows(dimension);
  Point xi = reference_cell(shape).centre();
  for (int iteration = 0; iteration < 40; ++iteration) {
    const Rule rule = point_rule(shape, xi);
    Matrix jacobian(dimension, dimension);
    for (int d = 0; d < dimension; ++d) jacobian.col(d) = offsets * map.table(1 + d, rule).transpose();
    const Matrix step = DenseLu(jacobian).solve(offsets * map.table(0, rule).transpose());
    if (!step.allFinite()) break;
    const double damping = std::min(1.0, 0.5 / step.norm());
    for (int d = 0; d < dimension; ++d) xi[d] = std::clamp(xi[d] - damping * step(d), -0.25, 1.25);
    if (step.norm() < 1e-9) return xi;
  }
  return std::nullopt;
}

bool is_near(const Bounds& bounds, const Point& point, double margin) {
  const double reach = margin * bounds.longest_side();
  for (int d = 0; d < 3; ++d) {
    if (point[d] < bounds.lower[d] - reach || point[d] > bounds.upper[d] + reach) return false;
  }
  return true;
}

}  // namespace

std::vector<std::optional<Location>> locate(const Mesh& mesh, const std::vector<Point>& points) {
  constexpr double nowhere = std::numeric_limits<double>::infinity();
  const bool curved = mesh.geometry_degree > 1;
  std::vector<std::optional<Location>> locations(points.size());
  std::vector<double> outside(points.size(), nowhere);
  for (int c = 0; c < count(mesh.cells) && !points.empty(); ++c) {
    const Bounds bounds = bounds_of({mesh.cell_nodes(c), static_cast<std::size_t>(mesh.nodes_per_cell())});
    const double tolerance = curved && !mesh.cells[c].affine ? 1e-2 : 1e-5;  // of the cell's width
    for (int k = 0; k < count(points); ++k) {
      if (outside[k] < 0 || !is_near(bounds, points[k], curved ? 0.25 : tolerance)) continue;
      const auto xi = reference_point(mesh, c, points[k]);
      const double beyond = xi ? reference_cell(mesh.cells[c].shape).outside(*xi) : nowhere;
      if (!xi || beyond > tolerance || beyond >= outside[k]) continue;
      outside[k] = beyond;
      locations[k] = {c, *xi};
    }
  }
  for (int k = 0; k < count(points); ++k) {
    if (mesh.communicator.min(outside[k]) == nowhere) {
      const Bounds bounds = bounding_box(mesh);
      throw input_error("the point {} is outside the domain, which lies between {} and {}",
                        format_point(points[k], mesh.dimension), format_point(bounds.lower, mesh.dimension),
                        format_point(bounds.upper, mesh.dimension));
    }
    if (mesh.communicator.rank_of_min(outside[k]) != mesh.communicator.rank()) locations[k].reset();
  }
  return locations;
}

}  // namespace lsfem
