#include "balance/conditions.hpp"

#include "balance/policy.hpp"
#include "base/error.hpp"
#include "mesh/contacts.hpp"

namespace lsfem::detail::balance {
namespace {

void check_contact(const std::string& name, const Condition& condition, const Place& place,
                   const Domain& domain) {
  if (domain.mesh.communicator.any(
          !std::ranges::all_of(place.sides, [&](Side side) { return domain.boundary.is_inner(side); })))
    throw input_error(
        "{}: '{}' has facets with cells on one side alone. A contact lies between parts that share their "
        "nodes, as after Gmsh's BooleanFragments; on a boundary, use a Robin condition",
        name, place.where);
  if (std::ranges::any_of(variables(condition.transfer), [](int variable) {
        return variable > symbol::coordinate(2) && variable != symbol::time && variable != symbol::unknown;
      }))
    throw input_error(
        "{} may depend on the position, the time and u alone, for all else differs between the two sides",
        name);
}

// Where more than two cells of a surface meet, each has its own flux, and the fluxes sum to zero. The mesh of
// a curved surface also folds between any two cells, and there the surface's operator gives a manufactured
// solution an interface source.
std::vector<Side> free_folds(const Domain& domain, const Problem& problem, bool is_manufactured) {
  std::set<Side> folds;
  for (const IrregularSide& irregular : domain.topology.irregular()) {
    if (irregular.kind == IrregularSide::junction) folds.insert(irregular.side);
  }
  std::vector<BoundaryCondition> parts = problem.conditions;
  parts.insert(parts.end(), problem.contacts.begin(), problem.contacts.end());
  for (const BoundaryCondition& part : parts) {
    if (!part.condition.is_dirichlet && domain.mesh.communicator.any(std::ranges::any_of(
                                            part.sides, [&](Side side) { return folds.contains(side); })))
      throw input_error("where more than two cells meet, only a Dirichlet condition can be given");
  }
  const Boundary& boundary = domain.boundary;
  if (is_manufactured)
    folds.insert(boundary.all_sides().begin() + count(boundary.sides()), boundary.all_sides().end());
  for (const BoundaryCondition& part : parts) {
    for (const Side& side : part.sides) folds.erase(side);
  }
  return {folds.begin(), folds.end()};
}

}  // namespace

void ConditionPlacer::add(const std::string& name, const Condition& condition, const Place& place) {
  if (condition.is_contact) {
    check_contact(name, condition, place, domain);
    data.push_back({name, condition.transfer, place.sides, true, false, true});
    return problem.contacts.push_back(
        {{false, 0, select(condition.transfer, condition.transfer, policy::least_conductance), true},
         place.sides,
         place.part});
  }
  data.push_back({name, condition.value + condition.transfer, place.sides});
  std::vector<Side> outer;
  std::vector<Side> inner;
  for (const Side& side : place.sides) (domain.boundary.is_inner(side) ? inner : outer).push_back(side);
  for (const auto& [cell, facet] : inner) basis.cuts.push_back({cell, facet});
  if (condition.is_dirichlet || !domain.mesh.communicator.any(!inner.empty()))
    return problem.conditions.push_back({condition, place.sides, place.part});
  if (domain.mesh.communicator.any(!outer.empty()))
    problem.conditions.push_back({condition, outer, place.part});
  problem.conditions.push_back(
      {{false, condition.value / 2, condition.transfer / 2}, inner, place.part, true});
}

Condition ConditionPlacer::inflow(const std::string& name, const Expression& value,
                                  const Place& place) const {
  const Mesh& mesh = domain.mesh;
  const VectorExpression& velocity = problem.equation.velocity;
  if (!problem.has_convection())
    throw input_error("{} needs a velocity; without one, use {} or {}", name, Setting::dirichlet,
                      Setting::robin);
  if (mesh.communicator.any(
          std::ranges::any_of(place.sides, [&](Side side) { return domain.boundary.is_inner(side); })))
    throw input_error("{}: '{}' lies inside the domain, so nothing enters there", name, place.where);
  const Expression entering = max(-dot(velocity, map_of(mesh).normal), 0);
  if (!holds_unknown(entering) && !depends_on(entering, symbol::time)) {
    const Space no_fields(mesh, domain.topology, {}, {});
    const auto ranges = Sampler(no_fields, rules_of({Quadrature::gauss, 4}))
                            .ranges(Batching(domain, {{square(velocity), place.sides}}, 1).on(place.sides),
                                    {entering, norm(velocity)});
    if (ranges[0].most <= detail::policy::negligible_mismatch * ranges[1].most)
      throw input_error(
          "{}: nothing enters through {}, for the velocity does not point inward there; check its sign, and "
          "the name",
          name, place.where);
  }
  return {false, entering * value, entering};
}

void ConditionPlacer::finish(const std::optional<Condition>& on_folds) {
  const Mesh& mesh = domain.mesh;
  std::vector<Side> opened;
  for (const auto& contact : problem.contacts) std::ranges::copy(contact.sides, std::back_inserter(opened));
  if (!problem.contacts.empty()) basis.contacts = std::make_shared<Contacts>(mesh, domain.topology, opened);
  if (mesh.codimension == 0 || mesh.patchwork) return;
  const std::vector<Side> folds = free_folds(domain, problem, on_folds.has_value());
  if (!mesh.communicator.any(!folds.empty())) return;
  for (const auto& [cell, facet] : folds) basis.cuts.push_back({cell, facet});
  problem.conditions.push_back({on_folds.value_or(Condition{.is_dirichlet = false}), folds, -1, true});
}

}  // namespace lsfem::detail::balance
