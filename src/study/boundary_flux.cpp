#include "study/boundary_flux.hpp"

#include <map>

namespace lsfem::detail {
namespace {

using FacetValues = std::map<std::pair<int, int>, double>;

void add_integrals(Evaluator& evaluator, const LocalVector& state, const std::vector<Side>& sides,
                   const Expression& density, FacetValues& fluxes) {
  Program program({density});
  for (const Batch& batch : make_batches(evaluator.space().mesh(), sides)) {
    const Pack sum = weighted_sum(evaluator.run(program, batch, {&state})[0], evaluator.rule(batch).weights);
    for (int lane = 0; lane < batch.size; ++lane) fluxes[{batch.cells[lane], batch.facet}] += sum[lane];
  }
}

/// What the fixed unknowns' equations lack beyond w . n goes in equal shares to the facets around each.
void add_reactions(const Solution& solution, const std::vector<Side>& dirichlet, const Expression& outflow,
                   FacetValues& fluxes) {
  const Space& space = *solution.space;
  Discretisation& discretisation = *solution.discretisation;
  const ConvectionDiffusion& physics = discretisation.physics();
  const Integral load = {{.equations = {}, .weak = outflow * tested(physics.u().value), .watched = 0},
                         physics.fields().map().facet_measure,
                         make_batches(space.mesh(), dirichlet)};
  const LocalVector counted = DiscreteSystem(space, discretisation.system().quadrature(), {load}, {}, false)
                                  .reactions(solution.values);
  const LocalVector reactions = discretisation.system().reactions(solution.values);
  const auto for_each_unknown = [&](const auto& action) {
    for (const Side& side : dirichlet) {
      for (const int node : space.element(space.mesh().cells[side.cell].shape, 0).nodes_on(side.facet))
        action(side, space.cell_dofs(side.cell)[node]);
    }
  };
  LocalVector facets(space.local_size());
  for_each_unknown([&](Side /*side*/, int unknown) { ++facets[unknown]; });
  space.sum_over_ranks(facets);
  for_each_unknown([&](Side side, int unknown) {
    fluxes[{side.cell, side.facet}] -= (reactions[unknown] + counted[unknown]) / facets[unknown];
  });
}

}  // namespace

std::vector<double> facet_fluxes(const Solution& solution) {
  Discretisation& discretisation = *solution.discretisation;
  const CellMap& map = discretisation.physics().fields().map();
  const Expression outflow = dot(discretisation.physics().flux().value, map.normal);
  const bool has_galerkin_part = discretisation.settings().formulation.method != Method::ls;
  FacetValues fluxes;
  std::vector<Side> dirichlet;
  for (const auto& [condition, sides] : discretisation.problem().conditions) {
    const Expression density =
        has_galerkin_part && !condition.is_dirichlet ? at_u(condition.outflow()) : outflow;
    add_integrals(discretisation.system().evaluator(), solution.values, sides, density * map.facet_measure,
                  fluxes);
    if (condition.is_dirichlet) dirichlet.insert(dirichlet.end(), sides.begin(), sides.end());
  }
  if (has_galerkin_part) add_reactions(solution, dirichlet, outflow, fluxes);
  std::vector<double> result;
  for (const Side& side : discretisation.problem().domain->boundary.sides())
    result.push_back(fluxes[{side.cell, side.facet}]);
  return result;
}

}  // namespace lsfem::detail
