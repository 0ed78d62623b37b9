// Interval arithmetic: each operation gives bounds on all the values that it can take. Rounding
// is not directed, so whoever compares a bound allows for it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "expression/operation.hpp"

namespace lsfem::detail {

/// By default, the whole line.
struct Interval {
  [[nodiscard]] double middle() const { return (lower + upper) / 2; }
  [[nodiscard]] double width() const { return upper - lower; }
  [[nodiscard]] bool holds(double value) const { return lower <= value && value <= upper; }
  /// The largest and the least absolute value.
  [[nodiscard]] double magnitude() const { return std::max(-lower, upper); }
  [[nodiscard]] double mignitude() const { return std::max({0.0, lower, -upper}); }
  void take_in(double value) { *this = {std::min(lower, value), std::max(upper, value)}; }

  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
};

inline constexpr Interval empty_interval = {HUGE_VAL, -HUGE_VAL};

using IntervalBox = std::array<Interval, 3>;

inline std::array<IntervalBox, 2> halves_of(const IntervalBox& box, int axis) {
  std::array halves = {box, box};
  halves[0][axis].upper = halves[1][axis].lower = box[axis].middle();
  return halves;
}

/// The counterpart of `apply`. Values outside an operation's domain are left out.
Interval enclose(Operation operation, const Interval& a, const Interval& b = {}, const Interval& c = {});

}  // namespace lsfem::detail
