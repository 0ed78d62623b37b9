// Quadrature on reference cells and their facets: Gauss-Legendre and Gauss-Lobatto-Legendre (GLL) rules,
// their tensor products, and collapsed (Duffy) Gauss-Jacobi rules on the other shapes. Points are computed by
// Newton's method, not read from tables.
#pragma once

#include <algorithm>
#include <vector>

#include "basis/reference_cell.hpp"

namespace lsfem::detail {

/// Points in ascending order on [0, 1].
struct Rule1D {
  std::vector<double> points;
  std::vector<double> weights;
};

/// Exact to degree 2 n - 1.
Rule1D gauss_rule(int n);
/// Gauss-Lobatto-Legendre, n >= 2: includes both ends, and is exact to degree 2 n - 3.
Rule1D lobatto_rule(int n);

/// The Legendre polynomial of this degree on [-1, 1].
double legendre(int degree, double x);

/// Chooses a rule for every shape. Simplices and pyramids have no Lobatto rule: either kind gives them the
/// collapsed Gauss rule, which is exact to degree 2 `points` - 1, and `lobatto` adds the vertices without
/// weight.
struct Quadrature {
  enum Kind { gauss, lobatto };

  [[nodiscard]] Rule1D line() const { return kind == gauss ? gauss_rule(points) : lobatto_rule(points); }
  [[nodiscard]] Quadrature raised(int raise) const { return {kind, points + std::min(raise, most_raise)}; }

  Kind kind = gauss;
  int points = 1;      // per direction
  int most_raise = 0;  // up to it, a cell gets one more point for each degree that it is raised by
};

/// Points and weights in the coordinates of a reference cell.
struct Rule {
  [[nodiscard]] int size() const { return count(weights); }

  std::vector<Point> points;
  std::vector<double> weights;
  std::vector<Rule1D> factors;  // on tensor cells the rule is their product, x fastest
  int layers = 0;               // on a prism, if it is a rule on the triangle at so many heights
};

inline constexpr int whole_cell = -1;

/// That of a facet of a cell, or of the `whole_cell`.
inline Shape shape_of(Shape cell, int facet) {
  return facet == whole_cell ? cell : reference_cell(cell).facet_shape(facet);
}

/// The rule on one facet of a cell, or on the `whole_cell`.
Rule make_rule(Shape shape, int facet, Quadrature quadrature);
/// The Gauss rule on a facet or cell is the product of these, x fastest; on other shapes than tensor ones, in
/// collapsed coordinates, whose Jacobian is in the weights.
std::vector<Rule1D> parameter_lines(Shape shape, int facet, int points);
Rule point_rule(Shape shape, const Point& point);
Rule tensor_rule(std::vector<Rule1D> factors);

}  // namespace lsfem::detail
