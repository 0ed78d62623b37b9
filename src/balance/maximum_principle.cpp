#include "balance/maximum_principle.hpp"

#include "balance/policy.hpp"
#include "time/scales.hpp"

namespace lsfem::detail::balance {
namespace {

Expression without_gradient(const Expression& datum) {
  return with_unknown_as(datum, Expression::variable(symbol::unknown),
                         [](symbol::Slope /*slope*/) { return Expression(0); });
}

Interval enclosure(Program& program, const IntervalBox& box, const Interval& times, const Interval& values) {
  std::vector<Interval> variables(symbol::total + program.given_fields().size());
  std::ranges::copy(box, variables.begin());
  variables[symbol::time] = times;
  variables[symbol::unknown] = values;
  return program.enclose(variables)[0];
}

/// The least level from `start` up that passes a test, as far as doubling and halving find it; else infinity.
/// `size` is that of u. Zero is tried too, for a reaction such as -u^2 passes there alone.
double least_level(double start, double size, const std::function<bool(double)>& passes) {
  if (!std::isfinite(start) || passes(start)) return start;
  constexpr int octaves = 30;  // on either side of `size`, and to narrow down
  double failed = start;
  for (int k = -octaves; k <= octaves; ++k) {
    double level = start + std::ldexp(size, k);
    if (failed < 0 && level > 0 && passes(0)) level = 0;
    if (!passes(level)) {
      failed = level;
      continue;
    }
    for (int halving = 0; halving < octaves; ++halving) {
      const double middle = (failed + level) / 2;
      (passes(middle) ? level : failed) = middle;
    }
    return level;
  }
  return HUGE_VAL;
}

bool is_fractional_power(const Expression& node) {
  const double exponent = node.operation() == Operation::power ? node.argument(1).constant().value_or(0) : 0;
  return exponent != std::round(exponent) && depends_on(node, symbol::unknown);
}

}  // namespace

MaximumPrinciple::MaximumPrinciple(const Problem& problem, double start, const Interval& initial,
                                   const Mesh& mesh)
    : problem_(problem),
      poles_(problem.poles()),
      box_(enclosure_of(mesh)),
      times_{start, start},
      prescribed_(initial),
      on_boundary_(problem.conditions.size(), empty_interval),
      has_ambient_(problem.conditions.size()),
      known_(initial) {}

void MaximumPrinciple::take_in_data(double time, const DiscreteProblem& discrete) {
  times_.take_in(time);
  const bool is_first = !std::exchange(has_boundary_data_, true);
  for (const auto& [sides, value] : problem_.dirichlet_data()) {
    if (!is_first && !depends_on(value, symbol::time)) continue;
    const Range range =
        Sampler(discrete.space(), rules_of(points_above_degree(discrete.space(), 1, Quadrature::lobatto)))
            .range(discrete.batching().on(sides), at_time(value, time));
    prescribed_ = {std::min(prescribed_.lower, range.least), std::max(prescribed_.upper, range.most)};
  }
  for (int k = 0; k < count(on_boundary_); ++k) {
    const auto& [condition, sides, part, is_interface_source] = problem_.conditions[k];
    if (condition.is_dirichlet || condition.is_nonlinear() || condition.transfer.constant() ||
        (!is_first && !(has_ambient_[k] && depends_on(condition.outflow(), symbol::time))))
      continue;
    // Intervals lose the sign of A u - G where A varies, so G / A is sampled.
    const Expression idle = select(abs(condition.transfer) + abs(condition.value), NAN, prescribed_.middle());
    const Range range =
        Sampler(discrete.space(), rules_of(discrete.quadrature()))
            .range(discrete.batching().on(sides),
                   at_time(select(less(0, condition.transfer), condition.value / condition.transfer, idle),
                           time));
    has_ambient_[k] = range.finite;
    if (range.finite)
      prescribed_ = {std::min(prescribed_.lower, range.least), std::max(prescribed_.upper, range.most)};
  }
}

// The margin lets the next stages stay within what is noted.
void MaximumPrinciple::take_in_solution(const DiscreteProblem& discrete, const LocalVector& state) {
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  for (int k = 0; k < count(on_boundary_); ++k) {
    const BoundaryCondition& part = problem_.conditions[k];
    if (part.condition.is_dirichlet || has_ambient_[k] || part.condition.outflow().is(0)) continue;
    const Range range = sampler.range(make_batches(discrete.space().mesh(), part.sides),
                                      at_u(Expression::variable(symbol::unknown)));
    Interval& seen = on_boundary_[k];
    if (range.least < seen.lower)
      seen.lower = range.least - policy::boundary_margin * std::max(0.0, prescribed_.lower - range.least);
    if (range.most > seen.upper)
      seen.upper = range.most + policy::boundary_margin * std::max(0.0, range.most - prescribed_.upper);
  }
}

void MaximumPrinciple::take_in_step(const Space& space, const LocalVector& state) {
  const Interval values = dof_range(space, {0, 1}, state);
  const auto is_below = [&] { return !runs_away_[0] && values.lower < known_.lower; };
  const auto is_above = [&] { return !runs_away_[1] && values.upper > known_.upper; };
  if (is_below()) known_.lower = -upper_bound(-1);
  if (is_above()) known_.upper = upper_bound(1);
  if (is_below())
    runs_away_[0] = repels(known_.lower, values.lower) || nears_pole(known_.lower, values.lower);
  if (is_above())
    runs_away_[1] = repels(known_.upper, values.upper) || nears_pole(known_.upper, values.upper);
}

bool MaximumPrinciple::nears_pole(double bound, double beyond) const {
  const double twice = bound + 2 * (beyond - bound);
  return std::ranges::any_of(poles_, [&](const Pole& pole) {
    return !enclose(pole.factor, {bound, bound}).holds(0) &&
           enclose(pole.factor, {std::min(bound, twice), std::max(bound, twice)}).holds(0);
  });
}

bool MaximumPrinciple::repels(double bound, double beyond) const {
  const Equation& equation = problem_.equation;
  std::vector<Expression> gains = {equation.source -
                                   equation.reaction * Expression::variable(symbol::unknown)};
  for (const BoundaryCondition& part : problem_.conditions) {
    if (!part.condition.is_dirichlet) gains.push_back(-part.condition.outflow());
  }
  return std::ranges::any_of(gains, [&](const Expression& gain) {
    if (!depends_on(derivative(gain, symbol::unknown), symbol::unknown)) return false;
    Program outward({without_gradient(beyond > bound ? gain : -gain)});
    const auto on = [&](const Interval& values) { return enclosure(outward, box_, times_, values); };
    const double drive = on({beyond, beyond}).upper;
    return drive > policy::least_smoothed_share * on(prescribed_).magnitude() &&
           std::abs(on({bound, bound}).upper) < policy::least_smoothed_share * drive;
  });
}

Interval MaximumPrinciple::enclose(const Expression& datum, const Interval& values) const {
  Program program({without_gradient(datum)});
  return enclosure(program, box_, times_, values);
}

bool MaximumPrinciple::is_never_negative(const Expression& function) const {
  const double least = enclose(function, bounds()).lower;
  return std::isfinite(least) &&
         least >= -policy::least_smoothed_share * enclose(function, prescribed_).magnitude();
}

// The level starts where no boundary can drive u past it. It ends where the sources no longer raise it, or
// where they could not have raised it to in the time.
double MaximumPrinciple::upper_bound(double sign) const {
  const Expression u = Expression::variable(symbol::unknown);
  const auto mirrored = [&](const Expression& gain) {
    return Program({sign * substitute(without_gradient(gain), symbol::unknown, sign * u)});
  };
  const auto top = [&](const Interval& values) { return sign > 0 ? values.upper : -values.lower; };
  const auto most = [&](Program& gain, const Interval& levels) {
    return enclosure(gain, box_, times_, levels).upper;
  };
  std::vector<Program> inflows;
  inflows.reserve(on_boundary_.size());
  for (const BoundaryCondition& part : problem_.conditions)
    inflows.push_back(mirrored(part.condition.is_dirichlet ? 0 : -part.condition.outflow()));
  const auto boundaries_keep_below = [&](const Interval& levels) {
    for (int k = 0; k < count(inflows); ++k) {
      if (top(on_boundary_[k]) > levels.lower && !(most(inflows[k], levels) <= 0)) return false;
    }
    return true;
  };
  const Equation& equation = problem_.equation;
  const Expression supply = equation.source - equation.reaction * u;
  Program source = mirrored(supply);
  Program rate = mirrored(supply / equation.capacity);
  const double size = std::abs(top(prescribed_)) + (prescribed_.width() < HUGE_VAL ? prescribed_.width() : 0);
  const double unit = size > 0 ? size : 1;
  const double first = least_level(top(prescribed_), unit, [&](double level) {
    return boundaries_keep_below({level, level});
  });
  const double last = least_level(first, unit, [&](double level) {
    return most(source, {level, level}) <= 0 || times_.width() * most(rate, {first, level}) <= level - first;
  });
  return std::isfinite(last) && (boundaries_keep_below({first, last}) ||
                                 (boundaries_keep_below({last, last}) && most(source, {last, last}) <= 0))
             ? last
             : HUGE_VAL;
}

// An undershoot is smaller than the step that causes it. A pole, a root and a logarithm all show in the
// slope; a power such as u^1.5 does not.
std::optional<Problem> MaximumPrinciple::clipped(const Problem& problem, const Interval& bounds) const {
  const Expression u = Expression::variable(symbol::unknown);
  const double reach = bounds.width();
  bool is_any = false;
  const auto clip = [&](const Expression& datum, const Expression& positive) {
    if (!depends_on(datum, symbol::unknown)) return datum;
    const auto fails_on = [&](const Interval& values) {
      const auto has_negative_base = [&](const Expression& node) {
        return is_fractional_power(node) && enclose(node.argument(0), values).lower < 0;
      };
      return !(enclose(positive, values).lower > 0) ||
             std::ranges::any_of(nodes_of(datum), has_negative_base) ||
             !std::isfinite(enclose(derivative(datum, symbol::unknown), values).width());
    };
    Expression within = u;
    if (std::isfinite(bounds.lower) && (runs_away_[0] || fails_on({bounds.lower - reach, bounds.lower})))
      within = max(bounds.lower, within);
    if (std::isfinite(bounds.upper) && (runs_away_[1] || fails_on({bounds.upper, bounds.upper + reach})))
      within = min(bounds.upper, within);
    is_any |= within.identity() != u.identity();
    return substitute(datum, symbol::unknown, within);
  };
  const Equation& equation = problem.equation;
  Problem result = problem.transformed([&](const Expression& datum) { return clip(datum, 1); });
  result.equation.diffusion = equation.diffusion.transformed(
      [&](const Expression& entry) { return clip(entry, equation.diffusion.size()); });
  result.equation.capacity = clip(equation.capacity, equation.capacity);
  return is_any ? std::optional(result) : std::nullopt;
}

}  // namespace lsfem::detail::balance
