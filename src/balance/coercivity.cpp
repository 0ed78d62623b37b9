#include "balance/coercivity.hpp"

#include "balance/least_slope.hpp"
#include "balance/policy.hpp"
#include "balance/range_of_u.hpp"
#include "balance/smoothing.hpp"

namespace lsfem::detail::balance {
namespace {

Expression slope_of_outflow(const BoundaryCondition& part) {
  return derivative(part.condition.outflow(), symbol::unknown);
}

BalanceLaw law_at_solution(const Form& form, const Domain& domain) {
  const Problem& problem = form.problem;
  const Equation equation = problem.equation.transformed(at_u);
  const Expression slope = max(at_u(problem.equation.reaction_slope()), 0);
  BalanceLaw law{.diffusion = equation.diffusion,
                 .flux = form.physics.flux_of_u(),
                 .net_source = form.physics.net_source(),
                 .slope = slope,
                 .reaction = slope,
                 .source = equation.source,
                 .factors = {domain.length * domain.length * equation.reaction},
                 .velocity = equation.velocity,
                 .dirichlet = problem.dirichlet_data(),
                 .least_conductance = detail::policy::rounding * form.bounds.diffusion.least / domain.length};
  for (const BoundaryCondition& part : problem.conditions) {
    if (part.condition.is_dirichlet) continue;
    const Expression transfer = max(at_u(slope_of_outflow(part)), 0);
    law.walls.push_back(
        {part.sides, at_u(part.condition.outflow()), transfer, transfer, part.is_interface_source});
  }
  for (const BoundaryCondition& contact : problem.contacts)
    law.contacts.push_back({contact.sides, contact.condition.transfer});
  return law;
}

/// Tests, regions, the angle's branch cut and other solutions' fields may all jump.
bool may_jump_anywhere(const Expression& datum) {
  using enum Operation;
  return holds_any(datum, {select, less, less_equal, equal, sign, floor, atan2, look_up}) ||
         std::ranges::any_of(variables(datum), [](int number) { return number > symbol::coordinate(2); });
}

/// By Green's formula, the integral of div(b v) less that of b . n v over the boundary is what b . n jumps
/// by, against v.
bool has_normal_jumps(const Form& form, const Expression& divergence, DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  const Mesh& mesh = space.mesh();
  const VectorExpression& b = form.problem.equation.velocity;
  if (!mesh.periodicity && form.problem.contacts.empty() && !may_jump_anywhere(square(b))) return false;
  const CellMap map = map_of(mesh);
  const ScalarField& u = form.physics.u();
  const Batching& batching = discrete.batching();
  const auto weak = [](const Expression& form) {
    return Integrand{.equations = {}, .weak = form, .watched = 0};
  };
  std::vector<Integral> integrals = {
      {weak(dot(b, tested(u.gradient)) + divergence * tested(u.value)), map.cell_measure, batching.cells()}};
  for (const BoundaryCondition& part : form.problem.conditions)
    integrals.push_back(
        {weak(-dot(b, map.normal) * tested(u.value)), map.facet_measure, batching.on(part.sides)});
  std::vector<double> jumps(space.owned_size());
  DiscreteSystem(space, finer_rule(space, extra_cell_points(space)), integrals,
                 discrete.system().constraints(), false)
      .residual(LocalVector(space.local_size()), jumps);
  const double through_cells =
      Sampler(space, rules_of({Quadrature::gauss, 2}))
          .integral(discrete.domain().cells, norm(b) / cell_width(mesh.dimension) * map.cell_measure);
  return !(mesh.communicator.sum(as_vector(jumps).lpNorm<1>()) <=
           detail::policy::negligible_mismatch * through_cells);
}

/// A weight on facets that may fall to zero is replaced by its least value on each cell's facets. Nothing if
/// it is negative beyond its `rounding`.
std::optional<Expression> least_on_facets(const Expression& weight, double rounding,
                                          const std::vector<Side>& sides, const DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  std::vector<double> least(space.mesh().cells.size(), HUGE_VAL);
  bool is_negative = false;
  Program program({weight});
  // The nodes have the facets' edges, and the other rule has what jumps between them.
  for (const auto& [rules, batches] :
       {std::pair(rules_of(points_above_degree(space, 2, Quadrature::lobatto)),
                  make_batches(space.mesh(), sides)),
        std::pair(equilibration_rules(space), discrete.batching().on(sides))}) {
    Evaluator evaluator(space, rules);
    for (const Batch& batch : batches) {
      evaluator.run(program, batch, {});
      const Pack found = least_of(evaluator.extremes()[0], evaluator.rule(batch).size());
      for (int lane = 0; lane < batch.size; ++lane) {
        least[batch.cells[lane]] =
            std::min(least[batch.cells[lane]], found[lane] > rounding ? found[lane] : 0);
        is_negative |= found[lane] < -rounding;
      }
    }
  }
  if (space.communicator().any(is_negative)) return std::nullopt;
  return given_on_cells(std::move(least));
}

/// The least slopes of the source, and then of each condition on the flux.
std::optional<std::vector<Expression>> least_slopes_of(const Problem& problem,
                                                       const DiscreteProblem& discrete,
                                                       const LocalVector& state) {
  std::vector<Expression> slopes = {problem.equation.reaction_slope()};
  for (const BoundaryCondition& part : problem.conditions) {
    if (!part.condition.is_dirichlet) slopes.push_back(slope_of_outflow(part));
  }
  if (!problem.is_nonlinear()) return slopes;
  if (Roughness(problem).has_tests ||
      std::ranges::any_of(problem.data(), holds_unknown_slope, &PlacedDatum::value))
    return std::nullopt;
  std::vector<Expression> poles;
  for (const Pole& pole : problem.poles()) poles.push_back(pole.factor);
  const Range range = range_of_u(discrete, state);
  return least_slopes(slopes, poles, enclosure_of(discrete.domain().mesh), {range.least, range.most});
}

std::optional<BalanceLaw> coercive_law(const Form& form, BalanceLaw law, DiscreteProblem& discrete,
                                       const LocalVector& state) {
  const Problem& problem = form.problem;
  const Mesh& mesh = discrete.domain().mesh;
  const VectorExpression& b = problem.equation.velocity;
  if (problem.is_transient() || holds_unknown(problem.equation.diffusion.size() + square(b)) ||
      holds_call(square(b)) || (problem.has_convection() && mesh.codimension > 0))
    return std::nullopt;
  const auto slopes = least_slopes_of(problem, discrete, state);
  if (!slopes) return std::nullopt;
  law.divergence = divergence(b, mesh.radial);
  const Expression damping = slopes->front() - law.divergence / 2;
  law.reaction = max(damping, 0);
  const double length = discrete.domain().length;
  Expression rate = norm(b) / length;
  for (int d = 0; d < 3; ++d) {
    const Expression stretch = derivative(b[d], symbol::coordinate(d));
    // The offset has them measured against the speed, and not against the diffusion.
    for (const Expression& part : {b[d], length * stretch})
      law.factors.push_back(length * (part + 2 * form.bounds.speed));
    rate += abs(stretch);
  }
  if (!law.divergence.is(0)) {
    const Space& space = discrete.space();
    if (!(Sampler(space, equilibration_rules(space))
              .range(discrete.batching().cells(), damping + detail::policy::rounding * rate)
              .least >= 0))
      return std::nullopt;
    law.reaction = select(less(detail::policy::rounding * rate, damping), damping, 0);
  }
  // The flux meets a Neumann condition exactly, also where the flow leaves. A smaller weight keeps the bound.
  const Expression entering = min(dot(b, map_of(mesh).normal), 0);
  for (int k = 1; BalanceLaw::Wall & wall : law.walls) {
    wall.transfer =
        slopes->at(k++) + (wall.is_interface_source || !problem.has_convection() ? 0 : entering / 2);
    if (wall.transfer.constant()) continue;
    const bool may_vanish =
        problem.has_convection() ||
        Sampler(discrete.space(), node_rules(1)).range(make_batches(mesh, wall.sides), wall.transfer).least <=
            0;
    if (!may_vanish) continue;
    const auto least =
        least_on_facets(wall.transfer, detail::policy::rounding * form.bounds.speed, wall.sides, discrete);
    if (!least) return std::nullopt;
    wall.transfer = *least;
  }
  if (problem.has_convection() && has_normal_jumps(form, law.divergence, discrete)) return std::nullopt;
  return law;
}

}  // namespace

Coercivity find_coercivity(const Form& form, DiscreteProblem& discrete, const LocalVector& state) {
  const BalanceLaw law = law_at_solution(form, discrete.domain());
  const std::optional<BalanceLaw> coercive = coercive_law(form, law, discrete, state);
  return {coercive.value_or(law), coercive.has_value()};
}

// An error e leaves the residual b . grad e + sigma e, which the bound weighs with h / (2 p sqrt(mu)).
std::vector<double> overestimates(const Form& form, const BalanceLaw& law, const DiscreteProblem& discrete,
                                  const LocalVector& state) {
  if (!form.problem.has_convection() && (!form.problem.is_nonlinear() || are_alike(law.slope, law.reaction)))
    return {};
  const Space& space = discrete.space();
  const Expression width = cell_width(space.mesh().dimension) / (2 * cell_degree(space.degree()));
  const Expression growth = 1 + square(form.physics.cell_peclet() / policy::blunting_peclet) +
                            max(law.slope - law.reaction, 0) * square(width) / law.diffusion.size();
  auto sums = Sampler(space, rules_of({Quadrature::gauss, 2}), {&state, &state})
                  .cell_integrals(discrete.domain().cells, {growth, 1});
  std::ranges::transform(sums[0], sums[1], sums[0].begin(), std::divides());
  return sums[0];
}

bool resolves_source_in_u(const Form& form, const DiscreteProblem& discrete, const LocalVector& state,
                          double share) {
  const Equation& equation = form.problem.equation;
  if (!holds_unknown(equation.reaction_slope())) return true;
  const Space& space = discrete.space();
  const Expression dx = map_of(space.mesh()).cell_measure;
  const Expression sink = at_u(equation.reaction * Expression::variable(symbol::unknown));
  const Expression source = at_u(equation.source);
  const auto integrals = [&](int extra_points) {
    return Sampler(space, rules_of(finer_rule(space, extra_cell_points(space) + extra_points)), {&state})
        .cell_integrals(discrete.batching().cells(), {(source - sink) * dx, (abs(source) + abs(sink)) * dx});
  };
  const auto used = integrals(0);
  const auto finer = integrals(1);
  return space.communicator().sum((as_vector(used[0]) - as_vector(finer[0])).lpNorm<1>() -
                                  share * as_vector(finer[1]).sum()) <= 0;
}

}  // namespace lsfem::detail::balance
