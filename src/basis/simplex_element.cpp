// The part of Element that is about triangles and tetrahedra.
#include <algorithm>

#include "basis/element.hpp"
#include "basis/simplex.hpp"

namespace lsfem::detail {

/// `steps` place the node between the vertices of `entity`, or of the part of it where they are not 0.
void Element::add_simplex_node(int entity, const std::vector<int>& steps, Quadrature::Kind kind,
                               const Point& direction) {
  const ReferenceCell& cell = *cell_;
  const std::vector<double> barycentric = recursive_node(steps, kind);
  Node node{{}, entity, {}, direction};
  std::vector<int> support;
  for (int k = 0; k < count(steps); ++k) {
    const int vertex = cell.entities[entity].vertices[k];
    for (int d = 0; d < 3; ++d) node.point[d] += barycentric[k] * cell.vertices[vertex][d];
    if (kind == Quadrature::lobatto && steps[k] == 0) continue;
    node.weights[support.size()] = steps[k];
    support.push_back(vertex);
  }
  while (cell.entities[node.entity].vertices != support) --node.entity;
  nodes_.push_back(node);
}

// The nodal basis is V^-1 times the spanning one, with the generalised Vandermonde matrix V_mn = dof n of
// spanning function m.
void Element::build_simplex() {
  const ReferenceCell& cell = *cell_;
  const int vertices = dimension() + 1;
  if (family_ == Family::lagrange) {
    for (const auto& steps : lattice(vertices, degree_))
      add_simplex_node(cell.interior(), steps, Quadrature::lobatto, {});
  } else {
    for (const ReferenceCell::Facet& facet : cell.facets) {
      for (const auto& steps : lattice(vertices - 1, degree_ - 1))
        add_simplex_node(facet.entity, steps, Quadrature::gauss, facet.normal);
    }
    for (int axis = 0; axis < dimension(); ++axis) {
      for (const auto& steps : lattice(vertices, degree_ - 2))
        add_simplex_node(cell.interior(), steps, Quadrature::gauss, cell.vertices[1 + axis]);
    }
  }
  Matrix vandermonde(size(), size());
  for (int n = 0; n < size(); ++n) {
    const Matrix jets = spanning_jets(nodes_[n].point);
    const Eigen::Map<const Vector> direction(nodes_[n].direction.data(), dimension());
    vandermonde.col(n) =
        family_ == Family::lagrange ? Vector(jets.col(0)) : Vector(jets.rightCols(dimension()) * direction);
  }
  from_spanning_ = inverse(vandermonde);
}

/// Raviart-Thomas is spanned by the vectors of degree p - 1, and x times the scalars of that degree.
Matrix Element::spanning_jets(const Point& point) const {
  const int d = dimension();
  if (family_ == Family::lagrange) return orthogonal_jets(d, degree_, point);
  const Matrix scalars = orthogonal_jets(d, degree_ - 1, point);
  const Eigen::Index all = scalars.rows();
  const Eigen::Index top = all - simplex_space_size(d, degree_ - 2);
  Matrix jets = Matrix::Zero(d * all + top, d + 1);
  for (int axis = 0; axis < d; ++axis) {
    jets.col(0).segment(axis * all, all) = scalars.col(1 + axis);
    jets.col(1 + axis).segment(axis * all, all) = scalars.col(0);
    const double x = point[axis] - 1.0 / (d + 1);
    jets.col(0).tail(top) += scalars.col(0).tail(top) + x * scalars.col(1 + axis).tail(top);
    jets.col(1 + axis).tail(top) = x * scalars.col(0).tail(top);
  }
  return jets;
}

Matrix Element::simplex_table(int jet, const Rule& rule) const {
  Matrix spanning(size(), rule.size());
  for (int q = 0; q < rule.size(); ++q) spanning.col(q) = spanning_jets(rule.points[q]).col(jet);
  // Above the rounding of a basis function at a node, and far below the values that matter.
  constexpr double rounding = 1e-14;
  // What is 0 or 1 by construction is made so, which keeps shared nodes the same from all sides.
  return (spanning.transpose() * from_spanning_.transpose()).unaryExpr([](double v) {
    return std::abs(v) < rounding ? 0 : std::abs(v - 1) < rounding ? 1 : v;
  });
}

}  // namespace lsfem::detail
