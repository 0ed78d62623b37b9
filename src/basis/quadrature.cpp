#include "basis/quadrature.hpp"

#include <numbers>
#include <utility>

namespace lsfem {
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

Real legendre_slope(int n, Real x) {
  const auto [value, before] = legendre_pair(n, x);
  return n * (x * value - before) / (x * x - 1);
}

constexpr int newton_steps = 8;

void add_point(Rule1D& rule, Real x, Real weight) {
  rule.points.push_back(static_cast<double>((x + 1) / 2));
  rule.weights.push_back(static_cast<double>(weight / 2));
}

}  // namespace

double legendre(int degree, double x) { return static_cast<double>(legendre_pair(degree, x).first); }

Rule1D gauss_rule(int n) {
  Rule1D rule;
  for (int k = 0; k < n; ++k) {
    Real x = -std::cos(std::numbers::pi * (k + 0.75) / (n + 0.5));
    for (int step = 0; step < newton_steps; ++step) x -= legendre_pair(n, x).first / legendre_slope(n, x);
    const Real slope = legendre_slope(n, x);
    add_point(rule, x, 2 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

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
  std::vector<Rule1D> factors(reference_cell(shape).dimension, quadrature.line());
  if (facet != whole_cell) factors[facet / 2] = {{static_cast<double>(facet % 2)}, {1}};
  return tensor_rule(std::move(factors));
}

Rule point_rule(Shape shape, const Point& point) {
  std::vector<Rule1D> factors(reference_cell(shape).dimension);
  for (int d = 0; d < count(factors); ++d) factors[d] = {{point[d]}, {1}};
  return tensor_rule(std::move(factors));
}

}  // namespace lsfem
