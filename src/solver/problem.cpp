#include "solver/problem.hpp"

#include "base/error.hpp"

#include <algorithm>

namespace lsfem::detail {

Problem Problem::transformed(const std::function<Expression(const Expression&)>& change) const {
  Problem result = *this;
  result.equation = equation.transformed(change);
  for (auto& [condition, sides] : result.conditions) {
    condition.value = change(condition.value);
    condition.transfer = change(condition.transfer);
  }
  return result;
}

bool Problem::is_nonlinear() const {
  return equation.is_nonlinear() ||
         std::any_of(conditions.begin(), conditions.end(),
                     [](const BoundaryCondition& part) { return part.condition.is_nonlinear(); });
}

bool Problem::has_dirichlet() const {
  return std::any_of(conditions.begin(), conditions.end(),
                     [](const BoundaryCondition& part) { return part.condition.is_dirichlet; });
}

void set_level(const Space& space, double level, LocalVector& state) {
  std::fill_n(state.begin(), space.block_begin(1), level);
  space.update_ghosts(state);
}

Quadrature equation_rule(const Mesh& mesh, const Settings& settings) {
  const int for_curvature = settings.quadrature == Quadrature::gauss ? mesh.geometry_degree / 2 : 0;
  return {settings.quadrature, settings.formulation.degree + 1 + for_curvature};
}

void refuse_singular_nodes(const Domain& domain, const Settings& settings, const Space& space) {
  if (settings.quadrature != Quadrature::lobatto) return;
  const Range measure = Sampler(space, rules_of(equation_rule(space.mesh(), settings)))
                            .range(domain.cells, abs(map_of(space.mesh()).cell_measure) /
                                                     Expression::variable(symbol::mean_determinant));
  if (measure.least < 1e-10) {
    throw input_error(
        "-quadrature gll has points where the geometry is singular, as on a collapsed side; use gauss");
  }
}

Quadrature finer_rule(const Space& space, int extra) {
  const Mesh& mesh = space.mesh();
  const int for_measure = (mesh.dimension * mesh.geometry_degree + 1) / 2;
  return {Quadrature::gauss, std::max(for_measure, space.degree() + 1 + mesh.geometry_degree / 2 + extra)};
}

CoefficientBounds::CoefficientBounds(const Problem& problem, const Space& space, Quadrature quadrature,
                                     const LocalVector& state) {
  const Equation data = problem.equation.transformed(at_u);
  const Expression velocity = norm(data.velocity);
  const Expression slope = at_u(problem.equation.reaction_slope());
  Expression other_slopes = derivative(problem.equation.diffusion, symbol::unknown);
  for (const Expression& component : problem.equation.velocity)
    other_slopes += derivative(component, symbol::unknown);
  Sampler sampler(space, rules_of(quadrature), {&state});
  const Expression source = depends_on(problem.equation.source, symbol::unknown) ? data.source : 0;
  const auto ranges = sampler.ranges(
      problem.domain->cells, {data.diffusion, slope, velocity, velocity / data.diffusion,
                              slope * (problem.domain->length * problem.domain->length) / data.diffusion,
                              source, at_u(other_slopes)});
  diffusion = ranges[0];
  reaction = ranges[1];
  speed = ranges[2].most;
  peclet = ranges[3].most * problem.domain->length;
  damkohler = ranges[4];
  is_finite = std::all_of(ranges.begin(), ranges.end(), [](const Range& range) { return range.finite; });
  may_resonate = reaction.least < 0;
  for (const auto& [condition, sides] : problem.conditions) {
    if (condition.is_dirichlet || condition.fixes_flux()) continue;
    const Range transfer = sampler.range(make_batches(space.mesh(), sides),
                                         at_u(derivative(condition.outflow(), symbol::unknown)));
    may_resonate |= transfer.least < 0;
    biot = std::max(biot, transfer.most * problem.domain->length / diffusion.least);
  }
}

double largest_cell_peclet(const Problem& problem, const Space& space, const LocalVector& state) {
  if (!problem.has_convection()) return 0;
  const ConvectionDiffusion physics(space.mesh().dimension, problem.equation,
                                    formulation_on(space.basis(), Method::galerkin), {});
  return Sampler(space, rules_of(finer_rule(space, 0)), {&state, &state})
      .range(problem.domain->cells, physics.cell_peclet())
      .most;
}

}  // namespace lsfem::detail
