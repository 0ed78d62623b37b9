// The number types of every layer: global indices, points, and the SIMD packs by which kernels are vectorised
// across cells.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <optional>
#include <span>
#include <utility>

namespace lsfem::detail {

/// Numbers things across all ranks. Numbers within one rank are `int`.
using GlobalIndex = std::int64_t;

/// A number that may be absent. It cannot be ordered, for an empty `std::optional` is less than any number,
/// and so would pass for a small error.
struct OptionalNumber : std::optional<double> {
  using std::optional<double>::optional;
  template <class Other>
  void operator<=>(const Other&) const = delete;
};

/// Coordinates beyond the dimension are zero.
using Point = std::array<double, 3>;

#if defined(__AVX512F__)
inline constexpr int lanes = 8;
#elif defined(__AVX__)
inline constexpr int lanes = 4;
#else
inline constexpr int lanes = 2;
#endif

/// One SIMD register. Each lane belongs to another cell.
using Pack = double __attribute__((vector_size(lanes * sizeof(double))));

inline Pack broadcast(double value) { return value - Pack{}; }

/// The Pack with `value(lane)` in each lane.
template <class Value>
Pack make_pack(const Value& value) {
  return [&]<int... Lane>(std::integer_sequence<int, Lane...> /*lanes*/) { return Pack{value(Lane)...}; }
  (std::make_integer_sequence<int, lanes>());
}

inline bool is_zero(const Pack& pack) {
  bool zero = true;
  for (int lane = 0; lane < lanes; ++lane) zero &= pack[lane] == 0;
  return zero;
}

/// A quantity at the points of a batch of cells: one Pack per point, or a single one if it is uniform.
struct Column {
  const Pack* data = nullptr;
  bool uniform = true;

  const Pack& operator[](int point) const { return data[uniform ? 0 : point]; }
  [[nodiscard]] bool vanishes() const { return uniform && is_zero(*data); }
};

template <class Container>
int count(const Container& container) {
  return static_cast<int>(std::size(container));
}

inline Pack weighted_sum(const Column& column, std::span<const double> weights) {
  Pack sum{};
  for (int q = 0; q < count(weights); ++q) sum += weights[q] * column[q];
  return sum;
}

inline int integer_power(int base, int exponent) {
  int result = 1;
  for (int k = 0; k < exponent; ++k) result *= base;
  return result;
}

inline double distance(const Point& a, const Point& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

}  // namespace lsfem::detail
