#include "expression/interval.hpp"

#include <initializer_list>
#include <numbers>

namespace lsfem::detail {
namespace {

using std::numbers::pi;

Interval hull(std::initializer_list<double> values) {
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return {};
  return {std::min(values), std::max(values)};
}

/// Of a function that is monotone where it is defined.
Interval monotone(Operation operation, const Interval& a, const Interval& domain = {}) {
  return hull({apply(operation, std::clamp(a.lower, domain.lower, domain.upper), 0, 0),
               apply(operation, std::clamp(a.upper, domain.lower, domain.upper), 0, 0)});
}

Interval absolute(const Interval& a) { return {a.mignitude(), a.magnitude()}; }

Interval product(const Interval& a, const Interval& b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  return hull(
      {times(a.lower, b.lower), times(a.lower, b.upper), times(a.upper, b.lower), times(a.upper, b.upper)});
}

Interval reciprocal(const Interval& a) {
  if (a.lower < 0 && a.upper > 0) return {};
  return {a.upper == 0 ? -HUGE_VAL : 1 / a.upper, a.lower == 0 ? HUGE_VAL : 1 / a.lower};
}

bool holds_repeat(const Interval& a, double first, double period) {
  return !(std::ceil((a.lower - first) / period) > (a.upper - first) / period);
}

/// Of the sine or cosine, which has a maximum at `crest`.
Interval wave(Operation operation, const Interval& a, double crest) {
  const Interval ends = monotone(operation, a);
  return {holds_repeat(a, crest + pi, 2 * pi) ? -1 : ends.lower,
          holds_repeat(a, crest, 2 * pi) ? 1 : ends.upper};
}

Interval power(Interval a, const Interval& b) {
  if (b.width() == 0 && b.lower == std::round(b.lower)) {
    if (std::fmod(b.lower, 2) == 0) a = absolute(a);
    const Interval raised = hull({std::pow(a.lower, b.magnitude()), std::pow(a.upper, b.magnitude())});
    return b.lower < 0 ? reciprocal(raised) : raised;
  }
  a = {std::max(a.lower, 0.0), std::max(a.upper, 0.0)};
  return hull({std::pow(a.lower, b.lower), std::pow(a.lower, b.upper), std::pow(a.upper, b.lower),
               std::pow(a.upper, b.upper)});
}

Interval angle(const Interval& y, const Interval& x) {
  if (y.lower < 0 && y.upper >= 0 && x.lower < 0) return {-pi, pi};
  return hull({std::atan2(y.lower, x.lower), std::atan2(y.lower, x.upper), std::atan2(y.upper, x.lower),
               std::atan2(y.upper, x.upper)});
}

Interval outcome(bool is_sure, bool is_possible) { return {is_sure ? 1.0 : 0.0, is_possible ? 1.0 : 0.0}; }

}  // namespace

Interval enclose(Operation operation, const Interval& a, const Interval& b, const Interval& c) {
  switch (operation) {
    case Operation::constant:
    case Operation::variable:
    case Operation::look_up:
    case Operation::call: break;
    case Operation::hold: return a;
    case Operation::negate:
    case Operation::sign:
    case Operation::floor:
    case Operation::exp:
    case Operation::erf:
    case Operation::atan:
    case Operation::sinh:
    case Operation::tanh:
    case Operation::asinh: return monotone(operation, a);
    case Operation::sqrt:
    case Operation::log: return monotone(operation, a, {0, HUGE_VAL});
    case Operation::asin:
    case Operation::acos:
    case Operation::atanh: return monotone(operation, a, {-1, 1});
    case Operation::acosh: return monotone(operation, a, {1, HUGE_VAL});
    case Operation::abs: return absolute(a);
    case Operation::cosh: return monotone(operation, absolute(a));
    case Operation::sin: return wave(operation, a, pi / 2);
    case Operation::cos: return wave(operation, a, 0);
    case Operation::tan: return holds_repeat(a, pi / 2, pi) ? Interval() : monotone(operation, a);
    case Operation::add: return hull({a.lower + b.lower, a.upper + b.upper});
    case Operation::subtract: return hull({a.lower - b.upper, a.upper - b.lower});
    case Operation::multiply: return product(a, b);
    case Operation::divide: return product(a, reciprocal(b));
    case Operation::power: return power(a, b);
    case Operation::atan2: return angle(a, b);
    case Operation::min: return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Operation::max: return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case Operation::less: return outcome(a.upper < b.lower, a.lower < b.upper);
    case Operation::less_equal: return outcome(a.upper <= b.lower, a.lower <= b.upper);
    case Operation::equal:
      return outcome(a.upper == b.lower && a.lower == b.upper, a.lower <= b.upper && b.lower <= a.upper);
    case Operation::select:
      return !a.holds(0) ? b : a.width() == 0 ? c : hull({b.lower, b.upper, c.lower, c.upper});
  }
  return {};
}

}  // namespace lsfem::detail
