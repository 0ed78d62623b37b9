#include "balance/adjoint_problem.hpp"

namespace lsfem::detail::balance {
namespace {

/// The factor of the value of u in a density, or that of a derivative in space. On a cell that is its own
/// reference cell, these are the factors of the jets.
Expression factor_of(const Expression& density, int jet) {
  return substitute(derivative(density, symbol::jet(symbol::Role::state, jet)),
                    [&](int number) -> std::optional<Expression> {
                      if (number == symbol::inverse_weight) return 1;
                      if (number >= symbol::weight_slope(0) && number <= symbol::weight_slope(2)) return 0;
                      if (jet == 0 || number < symbol::jacobian(0, 0) || number > symbol::jacobian(2, 2))
                        return std::nullopt;
                      return (number - symbol::jacobian(0, 0)) % 4 == 0 ? 1 : 0;
                    });
}

bool holds_slopes(const Expression& density) {
  return std::ranges::any_of(jets_in(density, symbol::Role::state), [](int jet) { return jet > 0; });
}

/// One of the problem's walls, or a part of it, with the goal's gamma there.
struct LoadedWall {
  BalanceLaw::Wall wall;
  BoundaryCondition part;
  Expression gamma = 0;
};

/// Returns the sides that are no walls.
std::vector<Side> add_to_walls(const PlacedDatum& load, const Communicator& communicator,
                               std::vector<LoadedWall>& walls) {
  std::vector<Side> left = load.sides.value_or(std::vector<Side>());
  for (int k = count(walls) - 1; k >= 0; --k) {
    auto [inside, outside] = partition(walls[k].wall.sides, left);
    if (!communicator.any(!inside.empty())) continue;
    left = partition(left, inside)[1];
    if (communicator.any(!outside.empty())) {
      walls.push_back(walls[k]);
      walls.back().wall.sides = std::move(outside);
    }
    walls[k].wall.sides = std::move(inside);
    walls[k].gamma += load.value;
  }
  return left;
}

}  // namespace

std::optional<AdjointProblem> AdjointProblem::of(const Form& form, const BalanceLaw& law,
                                                 const GoalFunctional& goal,
                                                 const DiscreteProblem& discrete) {
  const Mesh& mesh = discrete.domain().mesh;
  const CellMap& map = form.physics.fields().map();
  AdjointProblem adjoint = {.problem = form.problem, .law = law, .primal = law};
  Problem& problem = adjoint.problem;
  std::vector<LoadedWall> walls;
  std::vector<Side> fixed;
  for (const BoundaryCondition& part : form.problem.conditions) {
    if (part.condition.is_dirichlet) fixed.insert(fixed.end(), part.sides.begin(), part.sides.end());
    if (!part.condition.is_dirichlet) walls.push_back({law.walls[walls.size()], part});
  }
  Expression source;
  for (const PlacedDatum& part : goal.parts) {
    if (holds_slopes(part.value) && (part.sides || mesh.codimension > 0)) return std::nullopt;
    const Expression factor = factor_of(part.value, 0);
    if (part.sides) {
      const auto [on_fixed, inner] =
          partition(add_to_walls({factor, part.sides}, mesh.communicator, walls), fixed);
      if (!factor.is(0) && mesh.communicator.any(!inner.empty())) return std::nullopt;
      adjoint.on_fixed.push_back({on_fixed, factor});
      continue;
    }
    source += factor;
    for (int d = 0; d < mesh.dimension; ++d) adjoint.flux_source[d] += factor_of(part.value, 1 + d);
  }
  if (problem.is_pinned) {  // the goal is that of u less its mean
    const Space& space = discrete.space();
    const LocalVector loads = goal.gradient(discrete, LocalVector(space.local_size()));
    source = source - mesh.communicator.sum(as_vector(loads).head(space.owned_size()).sum()) /
                          Sampler(space, rules_of(finer_rule(space, 0)))
                              .integral(discrete.domain().cells, map.cell_measure);
  }

  Equation& equation = problem.equation;
  equation.velocity = Expression(-1) * law.velocity;
  equation.reaction = equation.reaction - law.divergence;
  equation.source = source;
  std::erase_if(problem.conditions,
                [](const BoundaryCondition& part) { return !part.condition.is_dirichlet; });
  for (BoundaryCondition& part : problem.conditions) part.condition.value = 0;
  adjoint.law.walls = adjoint.primal.walls = {};
  for (auto& [wall, part, gamma] : walls) {
    adjoint.primal.walls.push_back(wall);
    part.sides = wall.sides;
    part.condition.value = gamma;
    if (!part.is_interface_source) part.condition.transfer += dot(law.velocity, map.normal);
    problem.conditions.push_back(part);
    wall.outflow = at_u(part.condition.outflow());
    adjoint.law.walls.push_back(wall);
  }
  const ScalarField& z = form.physics.u();
  adjoint.law.flux = law.flux + adjoint.flux_source;
  adjoint.law.net_source = source - dot(equation.velocity, z.gradient) - equation.reaction * z.value;
  adjoint.law.source = source;
  for (const Expression& component : adjoint.flux_source) adjoint.law.factors.push_back(component);
  adjoint.law.dirichlet = problem.dirichlet_data();
  return adjoint;
}

LocalVector AdjointProblem::solve_against_flow(const Form& form, const GoalFunctional& goal,
                                               const DiscreteProblem& main, const Batching& batching,
                                               double tolerance) const {
  DiscreteProblem discrete(main.domain(), {Family::lagrange}, main.settings(), main.console());
  discrete.use(batching.cut_rules());
  LocalVector values(discrete.space().local_size());
  const Form backwards(problem, form.formulation, form.bounds, discrete, values);
  DiscreteSystem& system = discrete.system();
  std::vector<Integral> integrals = system.integrals();
  integrals[0].integrand.weak += -dot(flux_source, tested(backwards.physics.u().gradient));
  system.set_integrals(std::move(integrals), false);
  FixedValues fixed = system.constraints().fixed();
  for (FixedValue& entry : fixed) entry.value = goal.psi ? (*goal.psi)[entry.dof] : 0;
  system.set_constraints(Constraints(discrete.space(), std::move(fixed), system.constraints().rule()));
  discrete.solve(values, {}, tolerance);
  return values;
}

}  // namespace lsfem::detail::balance
