// The part of Element that is about the cells that are no tensor products.
#include "basis/element.hpp"
#include "basis/modal.hpp"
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

void Element::add_simplex_nodes() {
  const int vertices = dimension() + 1;
  if (family_ == Family::lagrange) {
    for (const auto& steps : lattice(vertices, degree_))
      add_simplex_node(cell_->interior(), steps, Quadrature::lobatto, {});
    return;
  }
  for (int axis = 0; axis < dimension(); ++axis) {
    for (const auto& steps : lattice(vertices, degree_ - 2))
      add_simplex_node(cell_->interior(), steps, Quadrature::gauss, cell_->vertices[1 + axis]);
  }
}

void Element::add_prism_nodes() {
  const std::vector<double> heights = lobatto_rule(degree_ + 1).points;
  for (int k = 0; k <= degree_; ++k) {
    for (const std::vector<int>& steps : lattice(3, degree_)) {
      const std::vector<double> barycentric = recursive_node(steps, Quadrature::lobatto);
      std::vector<int> weights(6);
      for (int v = 0; v < 6; ++v) weights[v] = steps[v % 3] * (v < 3 ? degree_ - k : k);
      add_node({barycentric[1], barycentric[2], heights[k]}, weights);
    }
  }
}

void Element::add_pyramid_nodes() {
  const std::vector<double> heights = lobatto_rule(degree_ + 1).points;
  for (int k = 0; k < degree_; ++k) {
    const int m = degree_ - k;
    const std::vector<double> line = lobatto_rule(m + 1).points;
    for (int n = 0; n < (m + 1) * (m + 1); ++n) {
      const int i = n % (m + 1);
      const int j = n / (m + 1);
      std::vector<int> weights = {(m - i) * (m - j), i * (m - j), (m - i) * j, i * j, k * m};
      if (i % m != 0 && j % m != 0) {
        add_node({line[i] * (1 - heights[k]), line[j] * (1 - heights[k]), heights[k]}, weights);
        continue;
      }
      const int triangle = cell_->facets[i % m == 0 ? i / m : 2 + j / m].entity;
      std::vector<int> steps;
      for (const int vertex : cell_->entities[triangle].vertices) steps.push_back(weights[vertex] / m);
      add_simplex_node(triangle, steps, Quadrature::lobatto, {});
    }
  }
  add_node(cell_->vertices[4], {0, 0, 0, 0, 1});
}

void Element::add_facet_fluxes() {
  const std::vector<double> line = gauss_rule(degree_).points;
  for (const ReferenceCell::Facet& facet : cell_->facets) {
    const auto& [shape, vertices] = cell_->entities[facet.entity];
    if (shape != Shape::quadrilateral) {
      for (const auto& steps : lattice(count(vertices), degree_ - 1))
        add_simplex_node(facet.entity, steps, Quadrature::gauss, facet.normal);
      continue;
    }
    for (int n = 0; n < degree_ * degree_; ++n) {
      const std::array steps = {2 * (n % degree_) + 1, 2 * (n / degree_) + 1};
      std::vector<int> weights(cell_->vertices.size());
      for (int v = 0; v < 4; ++v)
        weights[vertices[v]] = (v % 2 == 1 ? steps[0] : 2 * degree_ - steps[0]) *
                               (v / 2 == 1 ? steps[1] : 2 * degree_ - steps[1]);
      add_node(cell_->place(facet.entity, {line[n % degree_], line[n / degree_], 0}), weights, facet.normal);
    }
  }
}

// Among the components at the Gauss points, each next one is the most independent of those before, on the
// functions without flux through the facets.
void Element::choose_inner_fluxes() {
  const Matrix on_facets = vandermonde(nodes_);
  const Eigen::Index inner = on_facets.rows() - size();
  if (inner == 0) return;
  std::vector<Node> candidates;
  for (const Point& point : make_rule(shape_, whole_cell, {Quadrature::gauss, degree_ + 1}).points) {
    for (int axis = 0; axis < 3; ++axis)
      candidates.push_back({point, cell_->interior(), {}, cell_->vertices[cell_->axis_vertex(axis)]});
  }
  Matrix rest = SingularValues(on_facets).left.rightCols(inner).transpose() * vandermonde(candidates);
  for (int k = 0; k < inner; ++k) {
    Eigen::Index best = 0;
    rest.colwise().squaredNorm().maxCoeff(&best);
    nodes_.push_back(candidates[best]);
    const Vector taken = rest.col(best).normalized();
    for (auto column : rest.colwise()) column -= taken.dot(column) * taken;
  }
}

Matrix Element::vandermonde(const std::vector<Node>& nodes) const {
  Matrix matrix(spanning_jets({}).rows(), count(nodes));
  for (int n = 0; n < count(nodes); ++n) {
    const Matrix jets = spanning_jets(nodes[n].point);
    const Eigen::Map<const Vector> direction(nodes[n].direction.data(), dimension());
    matrix.col(n) =
        family_ == Family::lagrange ? Vector(jets.col(0)) : Vector(jets.rightCols(dimension()) * direction);
  }
  return matrix;
}

// The nodal basis is V^-1 times the spanning one, with the generalised Vandermonde matrix V_mn = dof n of
// spanning function m.
void Element::build_dense() {
  if (family_ == Family::raviart_thomas) add_facet_fluxes();
  if (cell_->is_simplex) {
    add_simplex_nodes();
  } else if (family_ == Family::raviart_thomas) {
    choose_inner_fluxes();
  } else {
    shape_ == Shape::prism ? add_prism_nodes() : add_pyramid_nodes();
  }
  from_spanning_ = inverse(vandermonde(nodes_));
}

Matrix Element::spanning_jets(const Point& point) const {
  return detail::spanning_jets(shape_, family_, degree_, point);
}

std::vector<Matrix> Element::dense_factors(int jet, const Rule& rule) const {
  if (rule.layers == 0 || family_ != Family::lagrange) return {dense_table(jet, rule)};
  Rule base = rule;
  base.weights.resize(rule.size() / rule.layers);
  std::vector<double> heights(rule.layers);
  for (int k = 0; k < rule.layers; ++k) heights[k] = rule.points[k * base.size()][2];
  const Lagrange1D line(lobatto_rule(degree_ + 1).points);
  return {element(Shape::triangle, family_, degree_).table(jet % 3, base),
          jet == 3 ? line.derivatives(heights) : line.values(heights)};
}

Matrix Element::dense_table(int jet, const Rule& rule) const {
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
