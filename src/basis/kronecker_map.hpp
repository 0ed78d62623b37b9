// Sum factorisation: y = (C ⊗ B ⊗ A) x without forming the product. With n x n factors in d dimensions it
// takes d n^(d+1) multiplications in place of n^(2d).
#pragma once

#include <array>
#include <vector>

#include "basis/sweep.hpp"

namespace lsfem::detail {

/// A Kronecker product of small matrices, the first for the fastest index, applied to arrays of Packs as
/// one sweep per direction. Input and output must not overlap.
class KroneckerMap {
 public:
  explicit KroneckerMap(const std::vector<Matrix>& factors);

  void apply(const Pack* in, Pack* out, bool add = false) const { run(forward_, in, out, add); }
  void apply_transposed(const Pack* in, Pack* out, bool add = false) const { run(backward_, in, out, add); }

 private:
  static void run(const std::vector<Sweep>& sweeps, const Pack* in, Pack* out, bool add);

  std::vector<Sweep> forward_;
  std::vector<Sweep> backward_;
};

/// The same in place, for square factors that differ from lane to lane: `factors[direction][lane]`.
using LaneFactors = std::vector<std::array<const Matrix*, lanes>>;
void apply_per_lane(const LaneFactors& factors, bool transposed, Pack* values);

}  // namespace lsfem::detail
