#include "balance/least_slope.hpp"

#include "balance/policy.hpp"
#include "expression/program.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail::balance {
namespace {

/// Times the size of u, it stands for infinity.
constexpr double beyond_reach = 1e12;
/// Intervals lose the sign of a slope such as 1 / (K + u) - u / (K + u)^2 unless they are narrow.
constexpr int most_pieces_of_u = 4000;

/// A lower bound on a function over `values` of u, from pieces on which its enclosure passes a test.
std::optional<double> least_passing(const Expression& function, const IntervalBox& box,
                                    const Interval& values,
                                    const std::function<bool(const Interval&)>& passes) {
  Program program({function});
  std::vector<Interval> variables(symbol::total + program.given_fields().size());
  std::ranges::copy(box, variables.begin());
  std::vector open =
      values.holds(0) ? std::vector<Interval>{{values.lower, 0}, {0, values.upper}} : std::vector{values};
  double least = HUGE_VAL;
  for (int pieces = 0; !open.empty(); ++pieces) {
    if (pieces > most_pieces_of_u) return std::nullopt;
    const Interval piece = variables[symbol::unknown] = open.back();
    open.pop_back();
    if (const Interval found = program.enclose(variables)[0]; passes(found))
      least = std::min(least, found.lower);
    else
      open.insert(open.end(), {{piece.lower, piece.middle()}, {piece.middle(), piece.upper}});
  }
  return least;
}

}  // namespace

std::optional<std::vector<Expression>> least_slopes(const std::vector<Expression>& slopes,
                                                    const std::vector<Expression>& poles,
                                                    const IntervalBox& box, const Interval& computed) {
  const double far = beyond_reach * computed.magnitude();
  const double undershoot = policy::overshoot * computed.width();
  Interval signed_values = {-far, far};
  if (computed.lower >= -undershoot)
    signed_values.lower = std::min(0.0, computed.lower);
  else if (computed.upper <= undershoot)
    signed_values.upper = std::max(0.0, computed.upper);
  const Interval widened = {std::max(signed_values.lower, computed.lower - computed.width()),
                            std::min(signed_values.upper, computed.upper + computed.width())};
  for (const Interval& values : {Interval{-far, far}, signed_values, widened}) {
    if (!std::ranges::all_of(poles, [&](const Expression& factor) {
          return least_passing(factor, box, values, [](const Interval& found) { return !found.holds(0); })
              .has_value();
        }))
      continue;
    std::vector<Expression> least;
    for (const Expression& slope : slopes) {
      if (!holds_unknown(slope))
        least.push_back(slope);
      else if (const auto bound =
                   least_passing(slope, box, values, [](const Interval& found) { return found.lower >= 0; }))
        least.emplace_back(*bound);
    }
    if (least.size() == slopes.size()) return least;
  }
  return std::nullopt;
}

}  // namespace lsfem::detail::balance
