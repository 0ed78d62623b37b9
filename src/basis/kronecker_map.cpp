#include "basis/kronecker_map.hpp"

#include <algorithm>

namespace lsfem::detail {

KroneckerMap::KroneckerMap(const std::vector<Matrix>& factors) {
  // Shrinking directions come first, so that the others have less to do.
  std::vector<int> order;
  std::vector<int> extents;
  for (int d = 0; d < count(factors); ++d) {
    extents.push_back(static_cast<int>(factors[d].cols()));
    const bool is_identity = factors[d].rows() == factors[d].cols() && factors[d].isIdentity(0);
    if (!is_identity) order.push_back(d);
  }
  if (order.empty()) order.push_back(0);
  std::ranges::stable_sort(order, {}, [&](int d) { return factors[d].rows() - factors[d].cols(); });
  for (const int d : order) {
    int before = 1;
    int after = 1;
    for (int other = 0; other < count(factors); ++other)
      (other < d ? before : after) *= other == d ? 1 : extents[other];
    forward_.emplace_back(factors[d], before, after);
    backward_.insert(backward_.begin(), forward_.back().transposed());
    extents[d] = static_cast<int>(factors[d].rows());
  }
}

void KroneckerMap::run(const std::vector<Sweep>& sweeps, const Pack* in, Pack* out, bool add) {
  static thread_local std::array<std::vector<Pack>, 2> scratch;  // shared, so that it stays in the cache
  for (int k = 0; k + 1 < count(sweeps); ++k) {
    std::vector<Pack>& between = scratch[k % 2];
    if (count(between) < sweeps[k].output_size()) between.resize(sweeps[k].output_size());
    sweeps[k].set(in, between.data());
    in = between.data();
  }
  add ? sweeps.back().add(in, out) : sweeps.back().set(in, out);
}

void apply_per_lane(const LaneFactors& factors, bool transposed, Pack* values) {
  static thread_local std::vector<Pack> scratch;
  int total = 1;
  for (const auto& factor : factors) total *= static_cast<int>(factor[0]->rows());
  int stride = 1;
  for (const auto& factor : factors) {
    const int n = static_cast<int>(factor[0]->rows());
    scratch.resize(std::max(count(scratch), n * n + n));
    Pack* matrix = scratch.data();
    Pack* line = matrix + n * n;
    const bool is_alike = std::ranges::count(factor, factor[0]) == lanes;
    for (int k = 0; k < n * n; ++k) {
      const int entry = transposed ? k : k % n * n + k / n;
      matrix[k] = broadcast(factor[0]->data()[entry]);
      for (int lane = 1; lane < lanes && !is_alike; ++lane) matrix[k][lane] = factor[lane]->data()[entry];
    }
    for (Pack* plane = values; plane < values + total; plane += n * stride) {
      for (Pack* first = plane; first < plane + stride; ++first) {
        for (int j = 0; j < n; ++j) line[j] = first[j * stride];
        for (int i = 0; i < n; ++i) {
          Pack sum{};
          for (int j = 0; j < n; ++j) sum += matrix[i * n + j] * line[j];
          first[i * stride] = sum;
        }
      }
    }
    stride *= n;
  }
}

}  // namespace lsfem::detail
