#include "basis/element.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>

namespace lsfem::detail {

Element::Element(Shape shape, Family family, int degree)
    : shape_(shape), cell_(&reference_cell(shape)), family_(family), degree_(degree) {
  cell_->is_tensor ? build_tensor() : build_dense();
  entity_nodes_.resize(cell_->entities.size());
  for (int n = 0; n < size(); ++n) entity_nodes_[nodes_[n].entity].push_back(n);
}

void Element::build_tensor() {
  if (family_ == Family::lagrange) return add_part({true, true, true});
  for (int k = 0; k < dimension(); ++k) add_part({k == 0, k == 1, k == 2});
}

void Element::add_part(const std::array<bool, 3>& continuous) {
  const ReferenceCell& cell = *cell_;
  Part part{size(), {}};
  int nodes = 1;
  for (int d = 0; d < dimension(); ++d) {
    part.factors.emplace_back((continuous[d] ? lobatto_rule(degree_ + 1) : gauss_rule(degree_)).points);
    nodes *= part.factors[d].size();
  }
  for (int n = 0; n < nodes; ++n) {
    Node node{};
    if (family_ == Family::raviart_thomas) node.direction[parts_.size()] = 1;
    std::vector<int> weights(cell.vertices.size(), 1);  // multilinear, on a lattice of 2 p steps
    for (int d = 0, rest = n; d < dimension(); rest /= part.factors[d++].size()) {
      const int index = rest % part.factors[d].size();
      const int step = 2 * index + (continuous[d] ? 0 : 1);
      node.point[d] = part.factors[d].nodes()[index];
      for (int v = 0; v < count(weights); ++v)
        weights[v] *= cell.vertices[v][d] == 1 ? step : 2 * degree_ - step;
    }
    add_node(node.point, weights, node.direction);
  }
  parts_.push_back(std::move(part));
}

void Element::add_node(const Point& point, const std::vector<int>& weights, const Point& direction) {
  Node node{point, 0, {}, direction};
  std::vector<int> support;
  for (int v = 0; v < count(weights); ++v) {
    if (weights[v] == 0) continue;
    node.weights[support.size()] = weights[v];
    support.push_back(v);
  }
  node.entity = cell_->entity_with(support);
  nodes_.push_back(node);
}

std::vector<int> Element::nodes_on(int facet) const {
  std::vector<int> nodes(facet == whole_cell ? size() : 0);
  std::iota(nodes.begin(), nodes.end(), 0);
  if (facet == whole_cell) return nodes;
  for (const int entity : cell_->facets[facet].closure) {
    nodes.insert(nodes.end(), entity_nodes_[entity].begin(), entity_nodes_[entity].end());
  }
  std::sort(nodes.begin(), nodes.end());
  return nodes;
}

std::vector<Element::Term> Element::terms(int jet, const Rule& rule) const {
  if (!cell_->is_tensor) return {{0, dense_factors(jet, rule)}};
  const auto term = [&](const Part& part, int differentiated) {
    Term result{part.offset, {}};
    for (int d = 0; d < dimension(); ++d) {
      const std::vector<double>& points = rule.factors[d].points;
      result.factors.push_back(d == differentiated ? part.factors[d].derivatives(points)
                                                   : part.factors[d].values(points));
    }
    return result;
  };
  if (family_ == Family::lagrange) return {term(parts_[0], jet - 1)};
  if (jet > 0) return {term(parts_[jet - 1], -1)};
  std::vector<Term> divergence(dimension());
  for (int k = 0; k < dimension(); ++k) divergence[k] = term(parts_[k], k);
  return divergence;
}

Matrix Element::table(int jet, const Rule& rule, const std::vector<int>& nodes) const {
  if (!cell_->is_tensor) return dense_table(jet, rule)(Eigen::indexing::all, nodes);
  Matrix result = Matrix::Zero(rule.size(), count(nodes));
  for (const Term& term : terms(jet, rule)) {
    for (int k = 0; k < count(nodes); ++k) {
      Eigen::Index rest = nodes[k] - term.offset;
      if (rest < 0) continue;
      Matrix column = Matrix::Ones(1, 1);
      for (const Matrix& factor : term.factors) {
        column = kronecker(factor.col(rest % factor.cols()), column);
        rest /= factor.cols();
      }
      if (rest == 0) result.col(k) = column;
    }
  }
  return result;
}

Matrix Element::table(int jet, const Rule& rule) const { return table(jet, rule, nodes_on(whole_cell)); }

Matrix Element::trace(int facet, const Rule& rule) const {
  const std::vector<int> nodes = nodes_on(facet);
  if (family_ == Family::lagrange) return table(0, rule, nodes);
  const Point& normal = cell_->facets[facet].normal;
  Matrix flux = Matrix::Zero(rule.size(), count(nodes));
  for (int d = 0; d < dimension(); ++d) {
    if (normal[d] != 0) flux += normal[d] * table(1 + d, rule, nodes);
  }
  return flux;
}

Matrix Element::jets_at(const Point& point) const {
  if (!cell_->is_tensor) return from_spanning_.lazyProduct(spanning_jets(point));
  Matrix jets(size(), dimension() + 1);
  jets.row(0).setOnes();
  for (int d = 0, filled = 1; d < dimension(); ++d, filled *= degree_ + 1) {
    const Eigen::MatrixX2d factor = parts_[0].factors[d].at(point[d]);
    for (int jet = 0; jet <= dimension(); ++jet) {
      for (int n = (degree_ + 1) * filled - 1; n >= 0; --n)
        jets(n, jet) = jets(n % filled, jet) * factor(n / filled, jet == 1 + d ? 1 : 0);
    }
  }
  return jets;
}

double Element::value_at(const Point& point, const Vector& coefficients) const {
  if (!cell_->is_tensor) return coefficients.dot(from_spanning_.lazyProduct(spanning_jets(point).col(0)));
  Vector sums = coefficients;
  for (int d = 0, lines = size(); d < dimension(); ++d) {
    const Eigen::MatrixX2d factor = parts_[0].factors[d].at(point[d]);
    lines /= degree_ + 1;
    for (int line = 0; line < lines; ++line)
      sums[line] = sums.segment(line * (degree_ + 1), degree_ + 1).dot(factor.col(0));
  }
  return sums[0];
}

const Element& element(Shape shape, Family family, int degree) {
  static std::map<std::tuple<Shape, Family, int>, Element> elements;
  return elements.try_emplace({shape, family, degree}, shape, family, degree).first->second;
}

Rule node_rule(Shape shape, int degree, int facet) {
  if (is_tensor(shape)) return make_rule(shape, facet, {Quadrature::lobatto, degree + 1});
  const Element& basis = element(shape, Family::lagrange, degree);
  Rule rule;
  for (const int node : basis.nodes_on(facet)) rule.points.push_back(basis.nodes()[node].point);
  rule.weights.assign(rule.points.size(), 1);
  return rule;
}

}  // namespace lsfem::detail
