#include "cut_cell/box_map.hpp"

#include "basis/lagrange.hpp"

namespace lsfem::detail {

/// Sets the Bernstein polynomials at t, of the degree that `values` has room for.
static void bernstein_values(double t, std::span<double> values) {
  values[0] = 1;
  for (int n = 1; n < count(values); ++n) {
    values[n] = t * values[n - 1];
    for (int k = n - 1; k >= 0; --k) values[k] = (1 - t) * values[k] + (k > 0 ? t * values[k - 1] : 0);
  }
}

Matrix to_bernstein(const std::vector<double>& points) {
  Matrix values(count(points), count(points));
  for (int q = 0; q < count(points); ++q) bernstein_values(points[q], {&values(0, q), points.size()});
  return inverse(values.transpose());
}

void BoxMap::transform(int axis, const Matrix& matrix, std::vector<Control>& net) const {
  std::vector<Control> result(net.size(), Control::Zero());
  for_lines(net_, size_, axis, [&](int first, int stride) {
    for (int k = 0; k < size_ * size_; ++k)
      result[first + k / size_ * stride] += matrix(k / size_, k % size_) * net[first + k % size_ * stride];
  });
  net = std::move(result);
}

// The collapse shrinks an axis by 1 - t for some later ones.
BoxMap::BoxMap(const std::vector<Rule1D>& lines, Shape shape, const std::vector<Point>& points)
    : dimension_(count(lines)), size_(count(lines[0].points)), net_(points.size(), Control::Zero()) {
  const Eigen::Vector3d origin(points[0].data());
  for (int n = 0; n < count(net_); ++n) net_[n].col(0) = Eigen::Vector3d(points[n].data()) - origin;
  for (int axis = 0; axis < dimension_; ++axis) {
    std::vector<Control> slopes = net_;
    transform(axis, Lagrange1D(lines[axis].points).derivatives(lines[axis].points), slopes);
    for (int n = 0; n < count(net_); ++n) {
      net_[n].col(1 + axis) = slopes[n].col(0);
      for (int later = axis + 1; later < dimension_; ++later)
        if (reference_cell(shape).shrinks(axis, later))
          net_[n].col(1 + axis) /= 1 - lines[later].points[n / integer_power(size_, later) % size_];
    }
  }
  for (int axis = 0; axis < dimension_; ++axis) transform(axis, to_bernstein(lines[axis].points), net_);
  for (Control& control : net_) control.col(0) += origin;
}

Point BoxMap::at(const Point& parameters) const {
  static thread_local std::vector<double> values;
  values.assign(3 * size_, 1);
  for (int d = 0; d < dimension_; ++d)
    bernstein_values(parameters[d], std::span(values).subspan(d * size_, size_));
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  for (int line = 0; line < count(net_) / size_; ++line) {
    const double across = values[size_ + line % size_] * values[2 * size_ + line / size_];
    for (int k = 0; k < size_; ++k) sum += across * values[k] * net_[line * size_ + k].col(0);
  }
  return {sum[0], sum[1], sum[2]};
}

// De Casteljau's algorithm keeps the part below the upper end, and of that the part above the lower one.
BoxMap BoxMap::restricted(const IntervalBox& box) const {
  BoxMap part = *this;
  for (int axis = 0; axis < dimension_; ++axis) {
    const double upper = box[axis].upper;
    const double lower = upper > 0 ? box[axis].lower / upper : 0;
    for_lines(net_, size_, axis, [&](int first, int stride) {
      const auto point = [&](int k) -> Control& { return part.net_[first + k * stride]; };
      for (int round = 1; round < size_; ++round) {
        for (int k = size_ - 1; k >= round; --k) point(k) = (1 - upper) * point(k - 1) + upper * point(k);
      }
      for (int round = 1; round < size_; ++round) {
        for (int k = 0; k < size_ - round; ++k) point(k) = (1 - lower) * point(k) + lower * point(k + 1);
      }
    });
  }
  return part;
}

IntervalBox BoxMap::bounds() const {
  IntervalBox box = {empty_interval, empty_interval, empty_interval};
  for (const Control& control : net_) {
    for (int i = 0; i < 3; ++i) box[i].take_in(control(i, 0));
  }
  return box;
}

Point BoxMap::speeds(int axis) const {
  Point largest = {};
  for (const Control& control : net_) {
    for (int i = 0; i < 3; ++i) largest[i] = std::max(largest[i], std::abs(control(i, 1 + axis)));
  }
  return largest;
}

Interval BoxMap::product(const IntervalBox& slopes, int column, const Point& origin) const {
  Interval result = empty_interval;
  for (const Control& control : net_) {
    Interval sum = {0, 0};
    for (int i = 0; i < 3; ++i) {
      const double factor = control(i, column) - origin[i];
      if (factor == 0) continue;
      sum.lower += factor * (factor > 0 ? slopes[i].lower : slopes[i].upper);
      sum.upper += factor * (factor > 0 ? slopes[i].upper : slopes[i].lower);
    }
    if (std::isnan(sum.width())) return {};
    result.take_in(sum.lower);
    result.take_in(sum.upper);
  }
  return result;
}

}  // namespace lsfem::detail
