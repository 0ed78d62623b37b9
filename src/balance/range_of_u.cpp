#include "balance/range_of_u.hpp"

#include "balance/policy.hpp"
#include "base/error.hpp"

namespace lsfem::detail::balance {
namespace {

/// The ranges of an expression and of u.
std::vector<Range> ranges_on(const Sides& sides, const Expression& value, const DiscreteProblem& discrete,
                             const LocalVector& state) {
  return Sampler(discrete.space(), rules_of(points_above_degree(discrete.space(), 3, Quadrature::lobatto)),
                 {&state})
      .ranges(Batching(discrete.domain(), nullptr, 1).on(sides),
              {at_u(value), at_u(Expression::variable(symbol::unknown))});
}

bool is_crossed(const Problem::PlacedPole& pole, const DiscreteProblem& discrete, const LocalVector& state) {
  const Range range = ranges_on(pole.sides, select(pole.guard, pole.factor, 0), discrete, state)[0];
  return range.least < 0 && range.most > 0;
}

}  // namespace

Range range_of_u(const DiscreteProblem& discrete, const LocalVector& state) {
  return ranges_on({}, 0, discrete, state)[1];
}

bool crosses_pole(const Problem& problem, const DiscreteProblem& discrete, const LocalVector& state) {
  return std::ranges::any_of(
      problem.poles(), [&](const Problem::PlacedPole& pole) { return is_crossed(pole, discrete, state); });
}

void refuse_poles(const Problem& problem, const DiscreteProblem& discrete, const LocalVector& state) {
  for (const Problem::PlacedPole& pole : problem.poles()) {
    if (!is_crossed(pole, discrete, state)) continue;
    const Range values = ranges_on(pole.sides, 0, discrete, state)[1];
    throw solve_error(
        "no solution was found: u runs from {:.3g} to {:.3g}, across the pole of the {} at {} = 0. If the "
        "true u stays clear of that, raise {}",
        values.least, values.most, pole.datum, expression_text(pole.factor), Setting::refine);
  }
}

std::string hint_at_pole(const Problem& problem) {
  const auto poles = problem.poles();
  return poles.empty() ? ""
                       : fmt::format(". u may not cross the pole of the {} at {} = 0", poles[0].datum,
                                     expression_text(poles[0].factor));
}

void refuse_negative_radicands(const Roughness& roughness, const DiscreteProblem& discrete,
                               const LocalVector& state,
                               const std::function<bool(const Expression&)>& is_known_positive) {
  for (const auto& [radicand, sides] : roughness.radicands) {
    if (is_known_positive && is_known_positive(radicand)) continue;
    const auto ranges = ranges_on(sides, radicand, discrete, state);
    if (!(ranges[0].least < -policy::overshoot * ranges[0].most)) continue;
    throw solve_error(
        "no solution was found: the data take a root of {}, but u runs from {:.3g} to {:.3g}, which makes "
        "that negative",
        expression_text(radicand), ranges[1].least, ranges[1].most);
  }
}

}  // namespace lsfem::detail::balance
