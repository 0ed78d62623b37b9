#include "space/point_jets.hpp"

#include <Eigen/LU>

namespace lsfem::detail {
namespace {

/// On the reference cell.
Matrix nodal_jets(const Element& element, const Point& reference) {
  std::vector<std::array<Matrix, 3>> lines;  // by direction and order
  for (const Lagrange1D& line : element.parts()[0].factors) {
    const std::vector<double> at = {reference[lines.size()]};
    lines.push_back(
        {line.values(at), line.derivatives(at), line.derivatives(at) * line.derivatives(line.nodes())});
  }
  const auto product = [&](int i, int j) {
    Matrix row = Matrix::Ones(1, 1);
    for (int d = 0; d < element.dimension(); ++d)
      row = kronecker(lines[d][(d == i ? 1 : 0) + (d == j ? 1 : 0)], row);
    return row;
  };
  Matrix jets = Matrix::Zero(PointJets::size, element.size());
  jets.row(0) = product(-1, -1);
  for (int i = 0; i < element.dimension(); ++i) {
    jets.row(PointJets::first(i)) = product(i, -1);
    for (int j = 0; j < element.dimension(); ++j) jets.row(PointJets::second(i, j)) = product(i, j);
  }
  return jets;
}

/// The quotient rule, for the denominator of NURBS.
void divide_jets(Matrix& jets, const Vector& weight) {
  const auto first = PointJets::first;
  jets.row(0) /= weight[0];
  for (int i = 0; i < 3; ++i)
    jets.row(first(i)) = (jets.row(first(i)) - weight[first(i)] * jets.row(0)) / weight[0];
  for (int k = 0; k < 9; ++k) {
    const int both = PointJets::second(k / 3, k % 3);
    jets.row(both) =
        (jets.row(both) - weight[both] * jets.row(0) - weight[first(k / 3)] * jets.row(first(k % 3)) -
         weight[first(k % 3)] * jets.row(first(k / 3))) /
        weight[0];
  }
}

}  // namespace

PointJets::PointJets(const Space& space, int cell, const Point& reference, const Matrix& to_nodes) {
  const Mesh& mesh = space.mesh();
  const Shape shape = mesh.cells[cell].shape;
  const Matrix of_geometry = nodal_jets(element(shape, Family::lagrange, mesh.geometry_degree), reference);
  const std::span nodes = mesh.cell_nodes(cell);
  Matrix map = Matrix::Zero(size, 3);  // less the first node, which keeps the digits of a far origin
  Vector weight = Vector::Zero(size);
  for (int n = 0; n < of_geometry.cols(); ++n) {
    weight += mesh.node_weight(cell, n) * of_geometry.col(n);
    for (int k = 0; k < 3; ++k)
      map.col(k) += mesh.node_weight(cell, n) * (nodes[n][k] - nodes[0][k]) * of_geometry.col(n);
  }
  if (mesh.is_rational) divide_jets(map, weight);
  for (int k = 0; k < mesh.dimension; ++k) {
    position[k] = nodes[0][k] + map(0, k);
    for (int i = 0; i < mesh.dimension; ++i) jacobian(k, i) = map(first(i), k);
  }
  table = nodal_jets(space.element(mesh.cells[cell].kind(), 0), reference);
  if (to_nodes.size() > 0) table = table * to_nodes;
  if (space.is_rational()) divide_jets(table, weight);
  const Matrix to_space = jacobian.inverse().transpose();
  table.middleRows(first(0), 3) = to_space * table.middleRows(first(0), 3);
  table.bottomRows(9) = kronecker(to_space, to_space) *
                        (table.bottomRows(9) - map.bottomRows(9) * table.middleRows(first(0), 3));
}

}  // namespace lsfem::detail
