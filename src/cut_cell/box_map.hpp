// A cell or facet as the image x(t) of a box of parameters, in Bernstein's form, whose control points enclose
// it. On other shapes than tensor ones, the parameters are the collapsed coordinates of its quadrature rules.
#pragma once

#include "basis/dense.hpp"
#include "basis/quadrature.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail {

/// All parameters of a cell or facet of this dimension.
inline IntervalBox unit_box(int dimension) {
  IntervalBox box = {{{0, 0}, {0, 0}, {0, 0}}};
  std::fill_n(box.begin(), dimension, Interval{0, 1});
  return box;
}

/// From a polynomial's values at these points to its coefficients in Bernstein's form.
Matrix to_bernstein(const std::vector<double>& points);

/// Calls `action(first, stride)` for each line along an axis of a net of coefficients, with x fastest and
/// `size` of them on a line.
template <class Net, class Action>
void for_lines(const Net& net, int size, int axis, const Action& action) {
  const int stride = integer_power(size, axis);
  for (int outer = 0; outer < count(net); outer += stride * size) {
    for (int inner = 0; inner < stride; ++inner) action(outer + inner, stride);
  }
}

class BoxMap {
 public:
  /// Interpolates the `points` of the product of `lines`, x fastest.
  BoxMap(const std::vector<Rule1D>& lines, Shape shape, const std::vector<Point>& points);

  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] Point at(const Point& parameters) const;
  /// The part over a box, which may have no width in some directions. Its tangents keep their lengths.
  [[nodiscard]] BoxMap restricted(const IntervalBox& box) const;

  [[nodiscard]] IntervalBox bounds() const;
  /// The largest |dx_i/dt| along an axis, for each coordinate.
  [[nodiscard]] Point speeds(int axis) const;
  /// Encloses v . (x - origin) for each v in `slopes`.
  [[nodiscard]] Interval rise(const IntervalBox& slopes, const Point& origin) const {
    return product(slopes, 0, origin);
  }
  /// Encloses v . dx/dt along an axis, but for the factor that the collapse puts on it.
  [[nodiscard]] Interval slope(const IntervalBox& slopes, int axis) const {
    return product(slopes, 1 + axis, {});
  }

 private:
  using Control = Eigen::Matrix<double, 3, 4>;  // the position, then the tangents

  [[nodiscard]] Interval product(const IntervalBox& slopes, int column, const Point& origin) const;
  void transform(int axis, const Matrix& matrix, std::vector<Control>& net) const;

  int dimension_;
  int size_;  // of a line
  std::vector<Control> net_;
};

}  // namespace lsfem::detail
