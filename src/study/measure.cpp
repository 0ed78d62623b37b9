#include "study/measure.hpp"

#include <algorithm>

#include "study/boundary_flux.hpp"

namespace lsfem::detail {
namespace {

void measure_errors(const Solution& solution, Expression exact, Run& run) {
  const Space& space = *solution.space;
  const Problem& problem = solution.discretisation->problem();
  const ConvectionDiffusion& physics = solution.discretisation->physics();
  const Expression dx = physics.fields().map().cell_measure;
  Sampler sampler(space, rules_of(finer_rule(space, 3)), {&solution.values});
  const VectorExpression slope = gradient(exact, space.mesh().dimension);
  const VectorExpression flux = -substitute(problem.equation.diffusion, symbol::unknown, exact) * slope;
  if (problem.is_pinned) exact = exact - sampler.integral(problem.domain->cells, exact * dx) / run.measure;
  const auto squares = sampler.integrals(problem.domain->cells, {square(physics.u().value - exact) * dx,
                                                                 square(physics.u().gradient - slope) * dx,
                                                                 square(physics.flux().value - flux) * dx});
  run.error_l2 = std::sqrt(squares[0]);
  run.error_h1 = std::sqrt(squares[1]);
  run.error_flux = std::sqrt(squares[2]);
}

}  // namespace

void measure_field(const Space& space, const LocalVector& values, const Expression& u, Run& run) {
  const std::vector<Batch> cells = cell_batches(space.mesh());
  const Expression dx = map_of(space.mesh()).cell_measure;
  run.dimension = space.mesh().dimension;
  run.cells = space.mesh().total_cells();
  run.unknowns = space.global_size();
  Sampler sampler(space, rules_of(finer_rule(space, space.mesh().is_rational ? 2 : 0)), {&values});
  const auto sums = sampler.integrals(cells, {dx, u * dx});
  run.measure = sums[0];
  run.integral_u = sums[1];
  const Range inside = sampler.range(cells, u);
  const Range at_nodes = Sampler(space, node_rules(space.degree()), {&values}).range(cells, u);
  run.min_u = std::min(inside.least, at_nodes.least);
  run.max_u = std::max(inside.most, at_nodes.most);
}

void measure(const Solution& solution, const std::optional<Expression>& exact, Run& run) {
  const Space& space = *solution.space;
  const Problem& problem = solution.discretisation->problem();
  const ConvectionDiffusion& physics = solution.discretisation->physics();
  run.newton_iterations = solution.newton_iterations;
  run.linear_iterations = solution.linear_iterations;
  measure_field(space, solution.values, physics.u().value, run);

  const Expression dx = physics.fields().map().cell_measure;
  const Expression source = at_u(problem.equation.source);
  const auto sources =
      Sampler(space, rules_of(finer_rule(space, 0)), {&solution.values})
          .integrals(problem.domain->cells,
                     {physics.net_source() * dx, (abs(source) + abs(physics.net_source() - source)) * dx});
  run.net_source = sources[0];
  const Boundary& boundary = problem.domain->boundary;
  const std::vector<double> fluxes = facet_fluxes(solution);
  std::vector<double> totals(boundary.parts().size());
  for (int part = 0; part < count(totals); ++part) {
    for (const int side : boundary.members(part)) totals[part] += fluxes[side];
  }
  space.communicator().sum_each(totals);
  for (int part = 0; part < count(totals); ++part) {
    if (boundary.total(part) > 0) run.boundary_flux.emplace_back(boundary.key(part), totals[part]);
  }
  const double outflow = space.communicator().sum(as_vector(fluxes).sum());
  run.outflow = outflow;
  // The last term is a flux far above rounding, for solutions that have none.
  const double length = problem.domain->length;
  const double turnover = sources[1] + space.communicator().sum(as_vector(fluxes).lpNorm<1>()) +
                          1e-6 * solution.discretisation->survey().diffusion.most *
                              std::max(-run.min_u, run.max_u) * run.measure / (length * length);
  run.imbalance = turnover == 0 ? 0 : (outflow - sources[0]) / turnover;
  if (exact) measure_errors(solution, *exact, run);
}

}  // namespace lsfem::detail
