#include "balance/form.hpp"

#include "balance/box_model.hpp"
#include "balance/collocated.hpp"
#include "balance/policy.hpp"
#include "base/error.hpp"
#include "mesh/periodicity.hpp"
#include "solver/boundary_facets.hpp"

namespace lsfem::detail::balance {
namespace {

/// Beyond a pole of the data, as that of u / (K + u), lie roots that are no solution.
std::vector<Barrier> poles_of(const Problem& problem, const Batching& batching) {
  std::vector<Barrier> poles;
  for (const Problem::PlacedPole& pole : problem.poles())
    poles.push_back({at_u(select(pole.guard, pole.factor, 0)), batching.on(pole.sides)});
  return poles;
}

/// Least squares sees the normal flux of one cell, point by point. So it cannot impose a jump of that flux,
/// nor a Robin coefficient that changes within a facet, which a polynomial flux cannot follow.
bool needs_weak_form(const BoundaryCondition& part, const Batching& batching) {
  return part.is_interface_source || (has_features(derivative(part.condition.outflow(), symbol::unknown)) &&
                                      batching.domain().mesh.communicator.any(std::ranges::any_of(
                                          part.sides, [&](Side side) { return batching.is_cut(side); })));
}

void add_flux_condition(const Form& form, const BoundaryCondition& part, const Batching& batching,
                        std::vector<Integral>& integrals, EssentialConditions& essential) {
  const ConvectionDiffusion& physics = form.physics;
  const Mesh& mesh = batching.domain().mesh;
  const CellMap& map = physics.fields().map();
  const auto add_integral = [&](const std::vector<Side>& sides, bool flux_is_fixed) {
    Integrand integrand = physics.boundary(part.condition, flux_is_fixed);
    if (integrand.equations.empty() && integrand.weak.is(0)) return;
    integrals.push_back({std::move(integrand), map.facet_measure, batching.on(sides)});
  };
  if (form.formulation.solves_u_alone()) return add_integral(part.sides, false);
  if (needs_weak_form(part, batching))
    return integrals.push_back(
        {physics.weak_boundary(part.condition), map.facet_measure, batching.on(part.sides)});
  if (!part.condition.fixes_flux()) return add_integral(part.sides, false);
  const Expression outflow = -part.condition.value / physics.flux_unit();
  if (form.formulation.flux == Family::raviart_thomas) {
    essential.fixed[physics.flux().block].push_back({part.sides, outflow});
    return add_integral(part.sides, true);
  }
  const auto lists = by_normal(mesh, part.sides);
  for (int d = 0; d < mesh.dimension; ++d) {
    essential.fixed[physics.flux().block + d].push_back({lists[d], outflow * map.normal[d]});
    add_integral(lists[d], true);
  }
  add_integral(lists[3], false);
}

/// A Robin condition on the jump, of which each side has half.
Integral contact_integral(const Form& form, const BoundaryCondition& contact, const Batching& batching) {
  const ConvectionDiffusion& physics = form.physics;
  return {needs_weak_form(contact, batching) ? physics.weak_boundary(contact.condition)
                                             : physics.boundary(contact.condition, false),
          physics.fields().map().facet_measure / 2, batching.across(contact.sides)};
}

}  // namespace

double balance_factor(const Problem& problem) {
  return problem.is_transient() && problem.is_pure_neumann() ? policy::insulated_balance_factor : 1;
}

Form::Form(Problem posed, const Formulation& method, const CoefficientBounds& sizes,
           DiscreteProblem& discrete, const LocalVector& state)
    : problem(std::move(posed)),
      formulation(method),
      bounds(sizes),
      physics(fields_on(discrete.domain().mesh), problem.equation, formulation, discrete.space().basis(),
              {discrete.domain().length, bounds.diffusion.least, balance_factor(problem)}) {
  const bool is_nonlinear = problem.is_nonlinear();
  Equations equations = {
      .integrals = {{physics.interior(), physics.fields().map().cell_measure, discrete.batching().cells()}},

      .is_nonlinear = is_nonlinear,
      .frozen = is_nonlinear ? state : LocalVector(),
      .barriers = poles_of(problem, discrete.batching()),
      .model = box_model(*this, discrete, is_nonlinear ? &state : nullptr),
      .iterates_slowly = problem.is_transient() && !is_nonlinear && formulation.solves_u_alone() &&
                         is_thin_and_curved(discrete.space())};
  if (formulation.flux == Family::lagrange && !formulation.solves_u_alone() &&
      (!problem.contacts.empty() ||
       discrete.space().communicator().any(!discrete.space().basis().cuts.empty())))
    throw input_error("{} nodal cannot jump, as a condition on facets inside the domain needs; drop it",
                      Setting::flux);
  const Mesh& mesh = discrete.domain().mesh;
  if (formulation.flux == Family::lagrange && !formulation.solves_u_alone() &&
      (mesh.codimension > 0 || mesh.radial || (mesh.periodicity && mesh.periodicity->is_rotated())))
    throw input_error("{} nodal does not go with {}; drop it", Setting::flux,
                      mesh.radial            ? spelled(Setting::axisymmetric)
                      : mesh.codimension > 0 ? "a curve or surface in space"
                                             : fmt::format("a {} rotation", Setting::periodic));
  EssentialConditions essential = {.pinned = std::vector<int>(problem.is_pinned ? 1 : 0),
                                   .are_moving = problem.is_transient()};
  for (const BoundaryCondition& part : problem.conditions) {
    if (part.condition.is_dirichlet) essential.fixed[0].push_back({part.sides, part.condition.value});
    if (!part.condition.is_dirichlet)
      add_flux_condition(*this, part, discrete.batching(), equations.integrals, essential);
  }
  for (const BoundaryCondition& contact : problem.contacts)
    equations.integrals.push_back(contact_integral(*this, contact, discrete.batching()));
  if (!problem.contacts.empty()) refuse_flow_through_contacts(problem, discrete, state);
  equations.is_definite =
      formulation.method == Method::ls
          ? std::ranges::all_of(equations.integrals,
                                [](const Integral& integral) { return integral.integrand.weak.is(0); })
          : !problem.has_convection() && !is_nonlinear && !bounds.may_resonate &&
                !(formulation.method == Method::gls && problem.is_transient());
  if (formulation.is_collocated) {
    equations.integrals = {{physics.interior(), 1, {}, collocate(problem, discrete)}};
    equations.is_definite = false;
    equations.model.reset();
  }
  discrete.constrain(essential);
  discrete.pose(std::move(equations));
}

}  // namespace lsfem::detail::balance
