#include "balance/problem.hpp"

#include "balance/policy.hpp"
#include "base/error.hpp"

namespace lsfem::detail::balance {

Problem Problem::transformed(const std::function<Expression(const Expression&)>& change) const {
  Problem result = *this;
  result.equation = equation.transformed(change);
  for (auto& [condition, sides, part, is_interface_source] : result.conditions) {
    condition.value = change(condition.value);
    condition.transfer = change(condition.transfer);
  }
  for (BoundaryCondition& contact : result.contacts)
    contact.condition.transfer = change(contact.condition.transfer);
  return result;
}

std::vector<PlacedDatum> Problem::data() const {
  std::vector<PlacedDatum> all = {{equation.velocity[0]}, {equation.velocity[1]},      {equation.velocity[2]},
                                  {equation.reaction},    {equation.source, {}, true}, {equation.capacity}};
  for (const Expression& entry : equation.diffusion.entries()) all.push_back({entry});
  for (const auto& [condition, sides, part, is_interface_source] : conditions)
    all.insert(all.end(), {{condition.value, sides, !condition.is_dirichlet}, {condition.transfer, sides}});
  for (const BoundaryCondition& contact : contacts)
    all.push_back({contact.condition.transfer, contact.sides});
  return all;
}

bool Problem::is_nonlinear() const {
  return equation.is_nonlinear() ||
         std::ranges::any_of(conditions, &Condition::is_nonlinear, &BoundaryCondition::condition);
}

bool Problem::is_pure_neumann() const {
  return std::ranges::all_of(conditions, &Condition::fixes_flux, &BoundaryCondition::condition);
}

std::vector<FacetData> Problem::dirichlet_data() const {
  std::vector<FacetData> data;
  for (const auto& [condition, sides, part, is_interface_source] : conditions) {
    if (condition.is_dirichlet) data.push_back({sides, condition.value});
  }
  return data;
}

std::vector<Problem::PlacedPole> Problem::poles() const {
  std::vector<PlacedPole> found;
  const auto add = [&](const char* name, const Expression& datum, const Sides& sides) {
    for (const Pole& pole : poles_in(datum, symbol::unknown)) found.push_back({pole, name, sides});
  };
  for (const Expression& entry : equation.diffusion.entries()) add("diffusion", entry, {});
  add("velocity", square(equation.velocity), {});
  add("reaction", equation.reaction, {});
  add("source", equation.source, {});
  add("capacity", equation.capacity, {});
  for (const BoundaryCondition& part : conditions) add("boundary data", part.condition.outflow(), part.sides);
  return found;
}

CoefficientBounds::CoefficientBounds(const Problem& problem, const DiscreteProblem& discrete,
                                     const LocalVector& state) {
  const Domain& domain = discrete.domain();
  const Equation data = problem.equation.transformed(at_u);
  const Expression& mu = data.diffusion.size();
  const Expression velocity = norm(data.velocity);
  const Expression slope = at_u(problem.equation.reaction_slope());
  Expression other_slopes = derivative(problem.equation.diffusion.size(), symbol::unknown);
  for (const Expression& component : problem.equation.velocity)
    other_slopes += derivative(component, symbol::unknown);
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  const Expression source = holds_unknown(problem.equation.source) ? data.source : 0;
  const auto ranges =
      sampler.ranges(discrete.batching().cells(),
                     {mu, slope, velocity, velocity / mu, slope * (domain.length * domain.length) / mu,
                      source, at_u(other_slopes), data.capacity, data.inertia, slope + data.inertia,
                      (slope + data.inertia) * (domain.length * domain.length) / mu,
                      select(data.capacity, data.capacity, std::numeric_limits<double>::max())});
  diffusion = ranges[0];
  reaction = ranges[1];
  speed = ranges[2].most;
  peclet = ranges[3].most * domain.length;
  damkohler = {ranges[10].least, ranges[4].most,
               ranges[4].finite};  // inertia quells waves, but makes no layers
  capacity = ranges[7];
  inertia = ranges[8];
  least_capacity = ranges[11].least;
  is_finite = std::all_of(ranges.begin(), ranges.end(), [](const Range& range) { return range.finite; });
  may_resonate = ranges[9].least < 0;
  for (const BoundaryCondition& contact : problem.contacts) {
    const Range conductance =
        sampler.range(discrete.batching().on(contact.sides), contact.condition.transfer);
    is_finite &= conductance.finite && conductance.least > 0;
  }
  for (const auto& [condition, sides, part, is_interface_source] : problem.conditions) {
    if (condition.is_dirichlet || condition.fixes_flux()) continue;
    const Range transfer =
        sampler.range(discrete.batching().on(sides), at_u(derivative(condition.outflow(), symbol::unknown)));
    may_resonate |= transfer.least < 0;
    biot = std::max(biot, transfer.most * domain.length / diffusion.least);
  }
}

Problem without_idle_transfers(Problem problem, const DiscreteProblem& discrete) {
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  for (auto& [condition, sides, part, is_interface_source] : problem.conditions) {
    if (condition.is_dirichlet || condition.transfer.constant() || holds_unknown(condition.transfer))
      continue;
    if (sampler.range(discrete.batching().on(sides), condition.transfer).magnitude() == 0)
      condition.transfer = 0;
  }
  return problem;
}

double largest_cell_peclet(const Problem& problem, const DiscreteProblem& discrete,
                           const LocalVector& state) {
  if (!problem.has_convection()) return 0;
  const Space& space = discrete.space();
  const ConvectionDiffusion physics(fields_on(space.mesh()), problem.equation, {Method::galerkin},
                                    space.basis(), {});
  return Sampler(space, rules_of(finer_rule(space, 0)), {&state, &state})
      .range(discrete.batching().cells(), physics.cell_peclet())
      .most;
}

void refuse_flow_through_contacts(const Problem& problem, const DiscreteProblem& discrete,
                                  const LocalVector& state) {
  if (!problem.has_convection()) return;
  const CellMap map = map_of(discrete.domain().mesh);
  const VectorExpression velocity = problem.equation.transformed(at_u).velocity;
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()), {&state});
  const double speed = sampler.range(discrete.batching().cells(), norm(velocity)).most;
  for (const BoundaryCondition& contact : problem.contacts) {
    const auto sums =
        sampler.integrals(discrete.batching().on(contact.sides),
                          {abs(dot(velocity, map.normal)) * map.facet_measure, map.facet_measure});
    if (sums[0] > policy::crossing_speed * speed * sums[1])
      throw input_error(
          "the velocity crosses a contact, where u has two values, so what it carries would be lost; it may "
          "only run along one");
  }
}

}  // namespace lsfem::detail::balance
