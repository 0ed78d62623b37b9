// The polynomial that interpolates a function at the Chebyshev points of a box. A table is compared with it
// row by row, which shows whether a quadrature of that degree can miss anything.
#pragma once

#include <functional>
#include <vector>

#include "base/numeric.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail {

class PolynomialFit {
 public:
  /// With so many terms in each direction in which the box has a width.
  PolynomialFit(const IntervalBox& box, int terms, const std::function<double(const Point&)>& function);

  [[nodiscard]] double operator()(const Point& at) const;
  /// Of the values at the Chebyshev points.
  [[nodiscard]] const Interval& range() const { return range_; }

 private:
  std::array<std::vector<double>, 3> nodes_;
  std::array<std::vector<double>, 3> weights_;  // of the barycentric formula
  std::vector<double> values_;                  // x fastest
  Interval range_ = empty_interval;
  mutable std::array<std::vector<double>, 3> basis_;
};

}  // namespace lsfem::detail
