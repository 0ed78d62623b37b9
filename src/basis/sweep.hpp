// The innermost kernel of sum factorisation: one tensor contraction, vectorised across cells.
#pragma once

#include "base/numeric.hpp"
#include "basis/dense.hpp"

namespace lsfem::detail {

/// A small matrix M, applied along one axis of an array of Packs:
///
///     out[k][i][j] = sum_l M(i, l) in[k][l][j],    j < before,  k < after,
///
/// where the last index runs fastest. The usual sizes have kernels of their own.
class Sweep {
 public:
  Sweep(const Matrix& matrix, int before, int after);

  /// The arrays must not overlap.
  void set(const Pack* in, Pack* out) const { set_(*this, in, out); }
  void add(const Pack* in, Pack* out) const { add_(*this, in, out); }

  [[nodiscard]] Sweep transposed() const;
  [[nodiscard]] int output_size() const { return before_ * rows_ * after_; }

 private:
  using Kernel = void (*)(const Sweep&, const Pack*, Pack*);
  template <int Rows, int Columns, bool Add>
  static void fixed_size(const Sweep& sweep, const Pack* in, Pack* out);
  template <bool Add>
  static void any_size(const Sweep& sweep, const Pack* in, Pack* out);

  int rows_;
  int columns_;
  int before_;
  int after_;
  Matrix by_rows_;  // M^T, so that a row of M is contiguous, with zero rows up to a whole block
  Kernel set_;
  Kernel add_;
};

}  // namespace lsfem::detail
