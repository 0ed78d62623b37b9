#include "space/facet_restriction.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

Matrix without_rounding(const Matrix& matrix) {
  return matrix.unaryExpr([](double weight) { return std::abs(weight) < no_weight ? 0 : weight; });
}

Matrix make_restriction(const IrregularSide& fine, const Element& own, const Element& coarse) {
  const ReferenceCell& cell = reference_cell(own.shape());
  const auto& [facet_shape, of_facet] = cell.entities[cell.facets[fine.side.facet].entity];
  const auto& vertices = of_facet;  // Clang 14 cannot capture a binding
  const ReferenceCell& facet = reference_cell(facet_shape);
  std::vector<Point> corners(vertices.size());
  for (int k = 0; k < count(corners); ++k)
    corners[k] = reference_cell(coarse.shape()).centre(fine.corners[k]);
  const auto from_first = [&](const Point& point) {
    Vector offset(3);
    for (int d = 0; d < 3; ++d) offset[d] = point[d] - cell.vertices[vertices[0]][d];
    return offset;
  };
  Matrix axes(3, facet.dimension);
  for (int axis = 0; axis < facet.dimension; ++axis)
    axes.col(axis) = from_first(cell.vertices[vertices[facet.axis_vertex(axis)]]);
  const Matrix to_facet = inverse(axes.transpose() * axes) * axes.transpose();
  const std::vector<int> nodes = own.nodes_on(fine.side.facet);
  Matrix matrix(count(nodes), count(coarse.nodes_on(fine.coarse_facet)));
  for (int k = 0; k < count(nodes); ++k) {
    Point local{};
    std::ranges::copy(Vector(to_facet * from_first(own.nodes()[nodes[k]].point)), local.begin());
    matrix.row(k) = coarse.trace(fine.coarse_facet, point_rule(coarse.shape(), facet.image(corners, local)));
  }
  if (own.family() == Family::raviart_thomas)
    matrix *= outward_sign(coarse.shape(), fine.coarse_facet) * fine.share;
  return without_rounding(matrix);
}

/// Interpolates a flux of the degree of `lowest` from some of the nodes that `own` has on a facet to all.
Matrix interpolation_from_masters(const Element& own, const Element& lowest, int facet) {
  const std::vector<int> nodes = own.nodes_on(facet);
  if (&own == &lowest) return Matrix::Identity(count(nodes), count(nodes));
  Matrix vandermonde(count(nodes), count(lowest.nodes_on(facet)));
  for (int k = 0; k < count(nodes); ++k)
    vandermonde.row(k) = lowest.trace(facet, point_rule(own.shape(), own.nodes()[nodes[k]].point));
  const std::vector<int> masters = independent_rows(vandermonde);
  Matrix matrix = Matrix::Zero(count(nodes), count(nodes));
  matrix(Eigen::indexing::all, masters) = vandermonde * inverse(vandermonde(masters, Eigen::indexing::all));
  matrix(masters, masters).setIdentity();
  return matrix;
}

}  // namespace

const Matrix& restriction_to(const IrregularSide& fine, const Element& own, const Element& coarse) {
  static std::map<std::tuple<const Element*, int, const Element*, int, std::array<int, 4>>, Matrix> known;
  const auto [entry, is_new] =
      known.try_emplace({&own, fine.side.facet, &coarse, fine.coarse_facet, fine.corners});
  if (is_new) entry->second = make_restriction(fine, own, coarse);
  return entry->second;
}

const Matrix& outflow_weights(const Mesh& mesh, const Basis& basis, const IrregularSide& side) {
  const auto flux_on = [&](CellKind kind) -> const Element& {
    return element(kind.shape, Family::raviart_thomas, basis.degree_at(kind.raise));
  };
  const Element& coarse = flux_on(side.coarse_kind);
  const Element& lowest = flux_on({coarse.shape(), side.least_raise});
  const Matrix* restriction = side.kind == IrregularSide::fine
                                  ? &restriction_to(side, flux_on(mesh.cells[side.side.cell].kind()), coarse)
                                  : nullptr;
  static std::map<std::tuple<const Matrix*, const Element*, int, const Element*>, Matrix> known;
  const auto [entry, is_new] = known.try_emplace({restriction, &coarse, side.coarse_facet, &lowest});
  if (!is_new) return entry->second;
  const Matrix on_coarse = interpolation_from_masters(coarse, lowest, side.coarse_facet);
  return entry->second =
             without_rounding(restriction == nullptr ? on_coarse : Matrix(-*restriction * on_coarse));
}

}  // namespace lsfem::detail
