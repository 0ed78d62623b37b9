#include "basis/quadrature.hpp"

#include <numbers>
#include <utility>

namespace lsfem::detail {
namespace {

using Real = long double;  // so that points and weights are right to the last bit

/// P_n(x) and P_(n-1)(x).
std::pair<Real, Real> legendre_pair(int n, Real x) {
  Real current = 1;
  Real before = 0;
  for (int k = 1; k <= n; ++k)
    before = std::exchange(current, ((2 * k - 1) * x * current - (k - 1) * before) / k);
  return {current, before};
}

// Each step doubles the digits of a close first guess, so this is ample for long double.
constexpr int newton_steps = 8;

void add_point(Rule1D& rule, Real x, Real weight) {
  rule.points.push_back(static_cast<double>((x + 1) / 2));
  rule.weights.push_back(static_cast<double>(weight / 2));
}

/// P_n^(alpha, 0)(x) and its derivative.
std::pair<Real, Real> jacobi(int n, int alpha, Real x) {
  Real before = 1;
  Real current = ((alpha + 2) * x + alpha) / 2;
  for (int k = 2; k <= n; ++k) {
    const Real m = 2 * k + alpha;
    const Real next =
        (m - 1) * (m * (m - 2) * x + alpha * alpha) * current - 2 * (k + alpha - 1) * (k - 1) * m * before;
    before = std::exchange(current, next / (2 * k * (k + alpha) * (m - 2)));
  }
  const Real m = 2 * n + alpha;
  return {current, n * ((alpha - m * x) * current + 2 * (n + alpha) * before) / (m * (1 - x * x))};
}

/// The Gauss rule for the weight (1 - x)^alpha: the roots of P_n^(alpha, 0), by Newton's method from their
/// asymptotic places.
Rule1D jacobi_rule(int n, int alpha) {
  Rule1D rule;
  for (int k = 0; k < n; ++k) {
    Real x = std::cos(std::numbers::pi * (n - k - 0.25 + alpha / 2.0) / (n + (alpha + 1) / 2.0));
    for (int step = 0; step < newton_steps; ++step)
      x -= jacobi(n, alpha, x).first / jacobi(n, alpha, x).second;
    const Real slope = jacobi(n, alpha, x).second;
    add_point(rule, x, 2 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

/// The Duffy map (a, b, c) -> (a (1 - b) (1 - c), b (1 - c), c) takes the cube to the simplex. Its Jacobian
/// (1 - b) (1 - c)^2 is the weight of the Gauss-Jacobi rules.
Rule collapsed_rule(Shape shape, int points) {
  const ReferenceCell& cell = reference_cell(shape);
  Rule rule = tensor_rule(parameter_lines(shape, whole_cell, points));
  rule.factors.clear();
  for (Point& point : rule.points) {
    for (const auto& [axis, along] : {std::pair(0, 1), {0, 2}, {1, 2}})
      point[axis] *= cell.shrinks(axis, along) ? 1 - point[along] : 1;
  }
  return rule;
}

Rule product_rule(const ReferenceCell& cell, int facet, Quadrature quadrature) {
  std::vector<Rule1D> factors(cell.dimension, quadrature.line());
  if (facet != whole_cell) factors[facet / 2] = {{static_cast<double>(facet % 2)}, {1}};
  return tensor_rule(std::move(factors));
}

Rule placed_rule(const ReferenceCell& cell, int facet, Quadrature quadrature) {
  const int entity = facet == whole_cell ? cell.interior() : cell.facets[facet].entity;
  Rule rule = collapsed_rule(cell.entities[entity].shape, quadrature.points);
  for (Point& point : rule.points) point = cell.place(entity, point);
  for (int k = 0; k < count(cell.entities[entity].vertices) && quadrature.kind == Quadrature::lobatto; ++k) {
    rule.points.push_back(cell.vertices[cell.entities[entity].vertices[k]]);
    rule.weights.push_back(0);
  }
  return rule;
}

Rule prism_rule(Quadrature quadrature) {
  const Rule base = make_rule(Shape::triangle, whole_cell, quadrature);
  const Rule1D line = quadrature.line();
  Rule rule = {{}, {}, {}, quadrature.points};
  for (int layer = 0; layer < rule.layers; ++layer) {
    for (int q = 0; q < base.size(); ++q) {
      rule.points.push_back({base.points[q][0], base.points[q][1], line.points[layer]});
      rule.weights.push_back(base.weights[q] * line.weights[layer]);
    }
  }
  return rule;
}

}  // namespace

double legendre(int degree, double x) { return static_cast<double>(legendre_pair(degree, x).first); }

Rule1D gauss_rule(int n) { return jacobi_rule(n, 0); }

// On [-1, 1] the points are the roots of (1 - x^2) P'_(n-1), found from the Chebyshev points, and the
// weights are 2 / (n (n - 1) P_(n-1)^2).
Rule1D lobatto_rule(int n) {
  Rule1D rule;
  for (int k = 0; k < n; ++k) {
    Real x = -std::cos(std::numbers::pi * k / (n - 1));
    for (int step = 0; step < newton_steps; ++step) {  // on x P_(n-1) - P_(n-2), whose slope is n P_(n-1)
      const auto [value, before] = legendre_pair(n - 1, x);
      x -= (x * value - before) / (n * value);
    }
    const Real value = legendre_pair(n - 1, x).first;
    add_point(rule, x, 2 / (n * (n - 1) * value * value));
  }
  return rule;
}

Rule tensor_rule(std::vector<Rule1D> factors) {
  Rule rule{{Point{}}, {1}, {}};
  for (int d = 0; d < count(factors); ++d) {
    const Rule lower = std::exchange(rule, {});
    for (int k = 0; k < count(factors[d].points); ++k) {
      for (int q = 0; q < lower.size(); ++q) {
        rule.points.push_back(lower.points[q]);
        rule.points.back()[d] = factors[d].points[k];
        rule.weights.push_back(lower.weights[q] * factors[d].weights[k]);
      }
    }
  }
  rule.factors = std::move(factors);
  return rule;
}

Rule make_rule(Shape shape, int facet, Quadrature quadrature) {
  if (shape == Shape::prism && facet == whole_cell) return prism_rule(quadrature);
  return (is_tensor(shape) ? product_rule : placed_rule)(reference_cell(shape), facet, quadrature);
}

std::vector<Rule1D> parameter_lines(Shape shape, int facet, int points) {
  const ReferenceCell& own = reference_cell(shape_of(shape, facet));
  std::vector<Rule1D> lines(own.dimension);
  for (int d = 0; d < count(lines); ++d) lines[d] = jacobi_rule(points, own.collapse(d));
  return lines;
}

Rule point_rule(Shape shape, const Point& point) {
  if (!is_tensor(shape)) return {{point}, {1}, {}};
  std::vector<Rule1D> factors(reference_cell(shape).dimension);
  for (int d = 0; d < count(factors); ++d) factors[d] = {{point[d]}, {1}};
  return tensor_rule(std::move(factors));
}

}  // namespace lsfem::detail
