#include "solver/solve.hpp"

#include "base/error.hpp"
#include "solver/auxiliary.hpp"
#include "solver/first_guess.hpp"
#include "solver/floating.hpp"
#include "solver/nonlinear.hpp"

namespace lsfem::detail {
namespace {

/// Robin data whose coefficient is zero at every point are Neumann data, and do not fix the level of u.
Problem without_idle_transfers(Problem problem, const Settings& settings, const Space& space) {
  for (auto& [condition, sides] : problem.conditions) {
    if (condition.is_dirichlet || condition.transfer.is(0) || depends_on(condition.transfer, symbol::unknown))
      continue;
    const Range transfer = Sampler(space, rules_of(equation_rule(space.mesh(), settings)))
                               .range(make_batches(space.mesh(), sides), condition.transfer);
    if (transfer.magnitude() == 0) condition.transfer = 0;
  }
  return problem;
}

void solve_linear_problem(Problem problem, Settings settings, Console& console, Solution& solution) {
  const Space& space = *solution.space;
  const CoefficientBounds survey(problem, space, equation_rule(space.mesh(), settings), solution.values);
  refuse_floating_parts(problem, space, solution.values);
  const bool is_doubtful = survey.may_resonate ||
                           (settings.formulation.method == Method::ls && survey.peclet <= convective_peclet &&
                            is_nearly_singular(problem, settings, space, solution.values, survey));
  settings.formulation.method = choose_method(problem, settings, space, solution.values, survey);
  if (is_floating(problem, survey)) problem = balanced(problem, settings, space, console);
  solution.discretisation =
      std::make_unique<Discretisation>(problem, settings, space, solution.values, console);
  // Starting from the level of the data keeps the tolerance from being spent on it, as with kelvins.
  if (survey.reaction.magnitude() == 0 && problem.has_dirichlet())
    set_level(space, typical_level(problem, space), solution.values);
  solution.discretisation->solve(solution.values);
  solution.linear_iterations = solution.discretisation->solver().iterations();
  if (is_doubtful) ask_second_opinion(*solution.discretisation, space, solution.values, console);
  if (problem.is_pinned) remove_mean(space, 0, solution.discretisation->physics().u().value, solution.values);
}

}  // namespace

Guess guess_from(BlockFunctions functions, const std::string& origin) {
  return [shared = std::make_shared<BlockFunctions>(std::move(functions)), origin](const Space& space,
                                                                                   LocalVector& values) {
    for (const auto& [block, function] : *shared) approximate(space, block, function, values);
    if (space.communicator().any(!as_vector(values).allFinite()))
      throw input_error("{}: the solution there does not cover this domain", origin);
  };
}

Solution solve(const Problem& problem, const Settings& settings, Console& console, const Guess& guess) {
  const Domain& domain = *problem.domain;
  Solution solution;
  solution.space = std::make_unique<Space>(
      domain.mesh, domain.topology, ConvectionDiffusion::blocks(domain.mesh.dimension, settings.formulation),
      settings.formulation.basis());
  solution.values.resize(solution.space->local_size());
  refuse_singular_nodes(domain, settings, *solution.space);
  const Problem posed = without_idle_transfers(problem, settings, *solution.space);
  if (posed.is_nonlinear()) {
    solve_nonlinear_problem(posed, settings, guess, console, solution);
  } else {
    solve_linear_problem(posed, settings, console, solution);
  }
  return solution;
}

}  // namespace lsfem::detail
