// Numerical differentiation on the reference cell, of a function that is known at the points of a rule.
#pragma once

#include <optional>
#include <vector>

#include "basis/kronecker_map.hpp"
#include "basis/quadrature.hpp"

namespace lsfem::detail {

/// The derivatives, at the points, of the function's L2 projection on the Lagrange element of a degree. The
/// rule must have more points in each direction than that degree.
class PointGradient {
 public:
  PointGradient(Shape shape, int degree, const Rule& rule);

  /// The projection, in the form that `slope` reads. That is `values` itself, or else put into `room`.
  const Pack* project(const Pack* values, Pack* room) const;
  /// The transpose of `project`.
  const Pack* project_transposed(const Pack* modes, Pack* room) const;
  [[nodiscard]] const KroneckerMap& slope(int direction) const { return slopes_[direction]; }

 private:
  std::optional<KroneckerMap> to_modes_;  // on tensor cells it is a part of each slope
  std::vector<KroneckerMap> slopes_;
};

}  // namespace lsfem::detail
