// The transform between an axis's dofs and its eigenmodes, with the even-odd decomposition.
#pragma once

#include "basis/dense.hpp"

namespace lsfem::detail {

/// The matrix T of an axis, with a row for each unknown and a column for each mode. If the axis is its own
/// mirror image, each mode is even or odd, and sums and differences of mirrored unknowns halve the work.
class AxisTransform {
 public:
  AxisTransform() = default;
  explicit AxisTransform(Matrix matrix) : unknowns_(matrix.rows()), matrix_(std::move(matrix)) {}
  /// The mirror multiplies the first `split` modes by `parity`, and the others by minus that.
  AxisTransform(const Matrix& matrix, Eigen::Index split, double parity);

  [[nodiscard]] Eigen::Index unknowns() const { return unknowns_; }
  [[nodiscard]] Eigen::Index modes() const { return matrix_.cols(); }

  /// modal = nodal T or, if not `forward`, nodal = modal T^T. Each has `lines` rows.
  template <int Order>
  void apply(bool forward, Eigen::Index lines, double* nodal, double* modal) const;

 private:
  Eigen::Index unknowns_ = 0;
  Matrix matrix_;  // with a parity: the upper half, in which a middle row is halved
  Eigen::Index split_ = 0;
  double parity_ = 0;
};

}  // namespace lsfem::detail
