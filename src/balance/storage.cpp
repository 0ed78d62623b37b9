#include "balance/storage.hpp"

#include "balance/policy.hpp"
#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "expression/breakpoints.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::balance {
namespace {

Expression unknown() { return Expression::variable(symbol::unknown); }

Expression past_u(const PastState& past, const Space& space) {
  return past.value(space, physical::Jet{0, false, 0}.number(), at_u(unknown()));
}

/// For values like those of `state` and of `earlier`.
Enthalpy enthalpy_for(const Expression& capacity, int points, const Expression& earlier,
                      const DiscreteProblem& discrete, const LocalVector& state) {
  Interval values;
  if (depends_on(capacity, symbol::unknown)) {
    std::vector<Batch> cells = discrete.domain().cells;
    if (!variables(earlier).empty() && variables(earlier).back() != symbol::given)
      cells = Batching(discrete.domain(), {{earlier, {}, true}}, 1).cells();
    const auto ranges = Sampler(discrete.space(), rules_of(discrete.quadrature()), {&state})
                            .ranges(cells, {at_u(unknown()), earlier});
    values = {std::min(ranges[0].least, ranges[1].least), std::max(ranges[0].most, ranges[1].most)};
  }
  return {capacity, points, values, discrete.domain().mesh};
}

/// A value of u to count the enthalpy from, and the batches that integrate initial data.
struct InitialData {
  InitialData(const Expression& capacity, const Expression& value, const DiscreteProblem& discrete)
      : batching(discrete.domain(), {{capacity}, {value, {}, true}}, discrete.space().degree()),
        level(
            Sampler(discrete.space(), rules_of(discrete.quadrature())).range(batching.cells(), value).least) {
  }

  Batching batching;
  double level;
};

/// The function of the space that has the moments of `value` on these batches.
Expression projected(const Expression& value, const Batching& batching, const DiscreteProblem& discrete) {
  const OwnOptions none;
  Console silence;
  const auto mass = std::make_shared<DiscreteProblem>(discrete.domain(), std::vector{Family::lagrange},
                                                      discrete.settings().beside(), silence);
  const Expression v = at_u(unknown());
  const Expression dx = map_of(discrete.domain().mesh).cell_measure;
  mass->pose({.integrals = {{{{}, v * tested(v), 0}, dx, discrete.batching().cells()},
                            {{{}, -value * tested(v), 0}, dx, batching.cells()}},
              .model = BoxModel{.is_close = false}});
  const auto values = std::make_shared<LocalVector>(mass->space().local_size());
  mass->solve(*values);
  return given({mass, &mass->space()}, values, v);
}

}  // namespace

Enthalpy::Enthalpy(Expression capacity, int points, const Interval& values, const Mesh& mesh)
    : capacity_(std::move(capacity)), rule_(gauss_rule(points)) {
  if (!depends_on(capacity_, symbol::unknown)) return;
  Breakpoints moving;
  moving.add_passages(capacity_, symbol::unknown, values, enclosure_of(mesh));
  if (moving.has_moving_switches || count(moving.marks) >= marks_of_a_peak)
    throw input_error(
        "the capacity jumps or peaks at a u that depends on the position, so a step might miss the latent "
        "heat; give each region its own melting point");
  Breakpoints found;
  reach_ = policy::enthalpy_reach * values.magnitude();
  found.add(capacity_, symbol::unknown, {-reach_, reach_});
  std::ranges::merge(found.switches, found.marks, std::back_inserter(edges_));
}

Expression Enthalpy::between(const Expression& from, const Expression& to) const {
  if (!depends_on(capacity_, symbol::unknown)) return capacity_ * (to - from);
  Expression sum;
  for (int piece = 0; piece <= count(edges_); ++piece) {
    const auto clamped = [&](Expression value) {
      if (piece > 0) value = max(edges_[piece - 1], value);
      return piece < count(edges_) ? min(value, edges_[piece]) : value;
    };
    const Expression lower = clamped(from);
    const Expression width = clamped(to) - lower;
    Expression mean;
    for (int q = 0; q < count(rule_.points); ++q)
      mean += rule_.weights[q] * substitute(capacity_, symbol::unknown, lower + rule_.points[q] * width);
    sum += mean * width;
  }
  return sum;
}

Interval initial_range(const PastState& initial, const DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  const Expression value = past_u(initial, space);
  const Range range =
      Sampler(space, rules_of(discrete.quadrature()))
          .range(Batching(discrete.domain(), {{value, {}, true}}, space.degree()).cells(), value);
  return {range.least, range.most};
}

// The weights and the shift sum to zero, so every H may be taken from that of the latest state.
double add_storage(Equation& equation, const Stage& stage, const DiscreteProblem& discrete,
                   const LocalVector& state) {
  const Space& space = discrete.space();
  equation.inertia = stage.shift * equation.capacity;
  if (!depends_on(equation.capacity, symbol::unknown)) {
    equation.storage = equation.inertia * (unknown() - past_u(stage.base, space));
    return HUGE_VAL;
  }
  const Expression latest = past_u(stage.earlier.at(0).state, space);
  const Enthalpy enthalpy = enthalpy_for(equation.capacity, policy::enthalpy_points, latest, discrete, state);
  // The Gauss rule is not differentiated. `change` is zero, and gives the storage its exact slope, c.
  const Expression constant_u = Expression::make(Operation::hold, unknown());
  const Expression change =
      substitute(equation.capacity, symbol::unknown, constant_u) * (unknown() - constant_u);
  equation.storage = stage.shift * (enthalpy.between(latest, constant_u) + change);
  // The steps conserve the enthalpy of u under their own rule, so that must get the moments of narrow initial
  // data.
  if (!stage.base.values) {
    if (const InitialData initial(equation.capacity, latest, discrete); initial.batching.cut_rules()) {
      const Enthalpy whole =
          enthalpy_for(equation.capacity, policy::total_enthalpy_points, latest, discrete, state);
      equation.storage =
          stage.shift * (whole.between(initial.level, constant_u) + change -
                         projected(whole.between(initial.level, latest), initial.batching, discrete));
    }
  }
  for (const auto& [weight, past] : std::span(stage.earlier).subspan(1))
    equation.storage += weight * enthalpy.between(latest, past_u(past, space));
  return enthalpy.reach();
}

bool has_front(const Expression& capacity, const Interval& values, double resolved_share) {
  Breakpoints found;
  found.add(capacity, symbol::unknown, values);
  for (int k = 0; k + marks_of_a_peak <= count(found.marks); ++k) {
    if (found.marks[k + marks_of_a_peak - 1] - found.marks[k] <
        policy::front_spacings * resolved_share * values.width())
      return true;
  }
  return !found.switches.empty();
}

double stored_energy(const Expression& capacity, const PastState& initial, const DiscreteProblem& discrete,
                     const LocalVector& state) {
  const Space& space = discrete.space();
  const Expression first = past_u(initial, space);
  const InitialData data(capacity, first, discrete);
  const Enthalpy enthalpy = enthalpy_for(capacity, policy::total_enthalpy_points, first, discrete, state);
  const Expression dx = map_of(space.mesh()).cell_measure;
  Sampler sampler(space, rules_of(discrete.quadrature()), {&state});
  const double now =
      sampler.integral(discrete.batching().cells(), enthalpy.between(data.level, at_u(unknown())) * dx);
  return now - sampler.integral(data.batching.cells(), enthalpy.between(data.level, first) * dx);
}

}  // namespace lsfem::detail::balance
