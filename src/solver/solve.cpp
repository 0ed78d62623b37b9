#include "solver/solve.hpp"

#include "base/error.hpp"
#include "solver/auxiliary.hpp"
#include "solver/first_guess.hpp"
#include "solver/floating.hpp"
#include "solver/nonlinear.hpp"

namespace lsfem {
namespace {

// A nearly singular problem amplifies every method's error beyond what the functional shows.
void ask_second_opinion(const Solution& solution, Console& console) {
  const Discretisation& main = *solution.discretisation;
  Auxiliary richer(main.problem(), main.settings(), *solution.space, solution.values, 1);
  richer.solve();
  const double difference = richer.difference(solution.values);
  const std::string finding =
      fmt::format("Galerkin's method at the next degree differs by {:.0f} %", 100 * difference);
  const char* remedy = main.settings().formulation.method == Method::ls
                           ? "use -method gls, or raise -degree or -refine"
                           : "raise -degree or -refine";
  if (difference > 0.5) {
    throw solve_error(
        "no solution was found: the problem is singular, as at a resonance, or this mesh is far too coarse "
        "for it ({}); {}",
        finding, remedy);
  }
  if (difference > 0.01)
    console.warning(
        fmt::format("the problem amplifies errors, and is not resolved: {}; {}", finding, remedy));
}

void solve_linear_problem(Problem problem, Settings settings, Console& console, Solution& solution) {
  const Space& space = *solution.space;
  const Survey survey(problem, space, equation_rule(space.mesh(), settings), solution.values);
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
  if (is_doubtful) ask_second_opinion(solution, console);
  if (problem.is_pinned) remove_mean(space, solution.values);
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
