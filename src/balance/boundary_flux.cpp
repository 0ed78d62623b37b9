#include "balance/boundary_flux.hpp"

#include "balance/policy.hpp"
#include "balance/region_balance.hpp"

namespace lsfem::detail::balance {
namespace {

using FacetValues = std::map<Side, double>;

void add_integrals(Evaluator& evaluator, const LocalVector& state, const std::vector<Batch>& batches,
                   const Expression& density, FacetValues& fluxes) {
  Program program({density});
  for (const Batch& batch : batches) {
    const Pack sum = weighted_sum(evaluator.run(program, batch, {&state})[0], evaluator.rule(batch).weights);
    for (int lane = 0; lane < batch.size; ++lane) fluxes[{batch.cells[lane], batch.facet}] += sum[lane];
  }
}

/// What the fixed unknowns' equations lack beyond w . n goes in equal shares to the facets around each.
void add_reactions(const ConvectionDiffusion& physics, const Result& result,
                   const std::vector<Side>& dirichlet, const Expression& outflow, FacetValues& fluxes) {
  const Space& space = result.problem->space();
  if (!space.communicator().any(!dirichlet.empty())) return;
  DiscreteSystem& system = result.problem->system();
  const Integral load = {{.equations = {}, .weak = outflow * tested(physics.u().value), .watched = 0},
                         physics.fields().map().facet_measure,
                         make_batches(space.mesh(), dirichlet)};
  const LocalVector outflows =
      DiscreteSystem(result.space(), system.quadrature(), {load}, Constraints(result.space()), false)
          .reactions(result.values);
  LocalVector counted;
  space.to_local(std::span(outflows).first(space.owned_size()), counted);
  LocalVector reactions = system.reactions(result.state());
  const auto for_each_unknown = [&](const auto& action) {
    for (const Side& side : dirichlet) {
      for (const int node : space.element(space.mesh().cells[side.cell].kind(), 0).nodes_on(side.facet))
        action(side, space.cell_dofs(side.cell)[node]);
    }
  };
  LocalVector facets(space.local_size());
  for_each_unknown([&](Side /*side*/, int unknown) { ++facets[unknown]; });
  space.add_to_owners(facets);
  std::ranges::transform(reactions, counted, reactions.begin(), std::plus());
  // A hanging node's share is that of its masters.
  const Constraints hanging(space, {}, system.constraints().rule());
  hanging.reduce(facets);
  hanging.reduce(reactions);
  for (int k = 0; k < space.owned_size(); ++k) reactions[k] = facets[k] == 0 ? 0 : reactions[k] / facets[k];
  hanging.expand(reactions);
  space.update_ghosts(reactions);
  for_each_unknown([&](Side side, int unknown) { fluxes[side] -= reactions[unknown]; });
}

/// The flux out of the cell through each of `Boundary::all_sides`. Without a condition, it is that of w.
std::vector<double> facet_fluxes(const Form& form, const Result& result) {
  const CellMap& map = form.physics.fields().map();
  const Expression outflow = dot(form.physics.flux().value, map.normal);
  const bool has_galerkin_part = is_conservative(form.formulation) ? form.bounds.biot < policy::stiff_biot
                                                                   : form.formulation.method != Method::ls;
  Evaluator evaluator(result.space(), rules_of(result.problem->quadrature()));
  const Batching& batching = result.problem->batching();
  FacetValues fluxes;
  std::vector<Side> dirichlet;
  for (const auto& [condition, sides, part, is_interface_source] : form.problem.conditions) {
    const Expression density = (has_galerkin_part || is_interface_source) && !condition.is_dirichlet
                                   ? at_u(condition.outflow())
                                   : outflow;
    add_integrals(evaluator, result.values, batching.on(sides), density * map.facet_measure, fluxes);
    if (condition.is_dirichlet) dirichlet.insert(dirichlet.end(), sides.begin(), sides.end());
  }
  if (has_galerkin_part && !form.formulation.is_collocated)
    add_reactions(form.physics, result, dirichlet, outflow, fluxes);
  for (const BoundaryCondition& contact : form.problem.contacts) {
    const double biot = Sampler(result.space(), rules_of(result.problem->quadrature()))
                            .range(batching.on(contact.sides), contact.condition.transfer)
                            .most *
                        result.domain().length / form.bounds.diffusion.most;
    // Least squares balances w, so that counts unless it is rounding.
    if (biot < (form.formulation.method == Method::ls || is_conservative(form.formulation)
                    ? detail::policy::rounding
                    : policy::stiff_biot))
      add_integrals(evaluator, result.values, batching.across(contact.sides),
                    at_u(contact.condition.outflow()) * map.facet_measure, fluxes);
  }
  std::vector<Side> free = result.domain().boundary.all_sides();
  std::erase_if(free,
                [&](Side side) { return !result.domain().boundary.is_inner(side) || fluxes.contains(side); });
  add_integrals(evaluator, result.values, batching.on(free), outflow * map.facet_measure, fluxes);
  std::vector<double> ordered;
  for (const Side& side : result.domain().boundary.all_sides()) ordered.push_back(fluxes[side]);
  return ordered;
}

/// Whether that reads any from w, under the conservative functional.
bool reads_flux(const Form& form, const Domain& domain) {
  std::set<Side> free(domain.boundary.all_sides().begin() + count(domain.boundary.sides()),
                      domain.boundary.all_sides().end());
  for (const BoundaryCondition& part : form.problem.conditions) {
    for (const Side& side : part.sides) free.erase(side);
  }
  return form.bounds.biot >= policy::stiff_biot || domain.mesh.communicator.any(!free.empty());
}

/// The same as `facet_fluxes` for (b . n) u.
std::vector<double> carried_fluxes(const Form& form, const Result& result) {
  const CellMap& map = form.physics.fields().map();
  const VectorExpression velocity = form.problem.equation.transformed(at_u).velocity;
  const std::vector<Side>& sides = result.domain().boundary.all_sides();
  Evaluator evaluator(result.space(), rules_of(finer_rule(result.space(), 1)));
  FacetValues fluxes;
  add_integrals(evaluator, result.values, result.problem->batching().on(sides),
                dot(velocity, map.normal) * form.physics.u().value * map.facet_measure, fluxes);
  std::vector<double> ordered(sides.size());
  std::ranges::transform(sides, ordered.begin(), [&](Side side) { return fluxes[side]; });
  return ordered;
}

}  // namespace

std::optional<std::vector<double>> fluxes_from_u(const Form& form, const Result& result) {
  if (reads_flux(form, result.domain())) return balance_regions(form, result);
  return facet_fluxes(form, result);
}

void measure_balance(const Form& form, Result& result, std::optional<std::vector<double>> known) {
  const Space& space = result.space();
  Run& run = result.run;
  const Expression dx = form.physics.fields().map().cell_measure;
  const Expression source = at_u(form.problem.equation.source);
  const Expression storage = at_u(form.problem.equation.storage);
  const Expression net_source = form.physics.net_source() + storage;
  const Expression convection =
      dot(form.problem.equation.transformed(at_u).velocity, form.physics.u().gradient);
  auto sources =
      Sampler(space, rules_of(finer_rule(space, 0)), {&result.values})
          .integrals(result.problem->batching().cells(),
                     {net_source * dx, (abs(source) + abs(net_source - source) + abs(storage)) * dx,
                      convection * dx, storage * dx});
  if (form.problem.has_convection()) run.convection = sources[2];
  sources.erase(sources.begin() + 2);
  // An enthalpy with a front is conserved under the rule of the equations alone.
  const Quadrature rule = result.problem->quadrature();
  if (!storage.is(0) && (rule.kind != Quadrature::gauss || rule.points != finer_rule(space, 0).points))
    sources[2] = Sampler(space, rules_of(rule), {&result.values})
                     .integral(result.problem->batching().cells(), storage * dx);
  run.net_source = sources[0];
  if (form.problem.is_transient()) run.storage_rate = sources[2];
  const Boundary& boundary = result.domain().boundary;
  std::vector<double> fluxes = known ? std::move(*known) : facet_fluxes(form, result);
  const std::vector<double> carried = run.convection ? carried_fluxes(form, result) : std::vector<double>();
  for (int part = 0; part < count(boundary.parts()); ++part) {
    const bool has_condition =
        std::ranges::count(form.problem.conditions, part, &BoundaryCondition::part) > 0;
    const auto members = has_condition ? boundary.members(part) : boundary.facing_out(part);
    if (!members || boundary.total(part) == 0) continue;
    const auto total = [&](const std::vector<double>& values) {
      double sum = 0;
      for (const int side : *members) sum += values[side];
      return space.communicator().sum(sum);
    };
    run.boundary_flux.emplace_back(boundary.key(part), total(fluxes));
    if (run.convection) run.carried_flux.emplace_back(boundary.key(part), total(carried));
  }
  if (run.convection)
    run.carried_outflow = space.communicator().sum(as_vector(carried).head(count(boundary.sides())).sum());
  std::set<Side> with_condition;
  for (const BoundaryCondition& part : form.problem.conditions)
    with_condition.insert(part.sides.begin(), part.sides.end());
  for (int s = count(boundary.sides()); s < count(fluxes); ++s)
    fluxes[s] = with_condition.contains(boundary.all_sides()[s]) ? fluxes[s] : 0;
  const double outflow = space.communicator().sum(as_vector(fluxes).sum());
  run.outflow = outflow;
  // A constant u has no flux and no storage, so the gross flux gets a floor that is far above their rounding.
  const double length = result.domain().length;
  const double least_rate =
      detail::policy::least_variation * (form.bounds.diffusion.most / length + form.bounds.speed) / length +
      detail::policy::negligible * form.bounds.inertia.most;
  const double gross_flux = sources[1] + space.communicator().sum(as_vector(fluxes).lpNorm<1>()) +
                            least_rate * std::max(-run.min_u, run.max_u) * run.measure;
  run.imbalance = gross_flux == 0 ? 0 : (outflow + sources[2] - sources[0]) / gross_flux;
}

}  // namespace lsfem::detail::balance
