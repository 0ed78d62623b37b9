#include "solver/solve.hpp"

#include "base/error.hpp"
#include "solver/auxiliary.hpp"
#include "solver/first_guess.hpp"
#include "solver/floating.hpp"
#include "solver/nonlinear.hpp"

namespace lsfem {
namespace {

// Near a resonance, every method's error is amplified beyond what the functional shows.
void compare_with_galerkin(const Solution& solution, Console& console) {
  const Discretisation& main = *solution.discretisation;
  Auxiliary galerkin(main.problem(), main.settings(), *solution.space, solution.values);
  galerkin.solve();
  const double difference = galerkin.difference(solution.values);
  if (difference > 0.3) {
    throw solve_error(
        "no solution was found: the negative reaction or transfer is at a resonance, or the mesh is far too "
        "coarse for it (two methods differ by {:.0f} %); raise -degree or -refine to tell which",
        100 * difference);
  }
  if (difference > 0.01) {
    console.warning(
        fmt::format("the negative reaction or transfer is not resolved: two methods differ by {:.0f} %; "
                    "raise -degree or -refine",
                    100 * difference));
  }
}

void solve_linear_problem(Problem problem, Settings settings, Console& console, Solution& solution) {
  const Space& space = *solution.space;
  const Survey survey(problem, space, equation_rule(space.mesh(), settings), solution.values);
  settings.formulation.method = choose_method(settings.formulation, survey);
  if (is_floating(problem, survey)) problem = balanced(problem, settings, space, console);
  solution.discretisation =
      std::make_unique<Discretisation>(problem, settings, space, solution.values, console);
  // Starting from the level of the data keeps the tolerance from being spent on it, as with kelvins.
  if (survey.reaction.magnitude() == 0 && problem.has_dirichlet())
    set_level(space, typical_level(problem, space), solution.values);
  solution.discretisation->solve(solution.values);
  solution.linear_iterations = solution.discretisation->solver().iterations();
  if (problem.is_pinned) remove_mean(space, solution.values);
  if (survey.may_resonate && settings.formulation.method != Method::galerkin)
    compare_with_galerkin(solution, console);
}

}  // namespace

Solution solve(const Problem& problem, const Settings& settings, Console& console, const Guess& guess) {
  const Domain& domain = *problem.domain;
  Solution solution;
  solution.space = std::make_unique<Space>(
      domain.mesh, domain.topology, ConvectionDiffusion::blocks(domain.mesh.dimension, settings.formulation),
      settings.formulation.basis());
  solution.values.resize(solution.space->local_size());
  if (problem.is_nonlinear()) {
    solve_nonlinear_problem(problem, settings, guess, console, solution);
  } else {
    solve_linear_problem(problem, settings, console, solution);
  }
  return solution;
}

}  // namespace lsfem
