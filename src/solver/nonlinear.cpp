#include "solver/nonlinear.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "solver/auxiliary.hpp"
#include "solver/continuation.hpp"
#include "solver/first_guess.hpp"
#include "solver/floating.hpp"

namespace lsfem::detail {
namespace {

constexpr const char* inadmissible =
    "u reaches values at which the diffusion is not positive, or the data or their slopes are not finite";

/// An attempt returns why it failed, or nothing.
class Strategy {
 public:
  Strategy(const Problem& problem, const Settings& settings, Console& console, Solution& solution)
      : problem_(problem),
        settings_(settings),
        console_(console),
        solution_(solution),
        space_(*solution.space) {}

  void run(const Guess& guess) {
    level_ = typical_level(problem_, space_);
    if (guess) {
      guess(space_, solution_.values);
    } else {
      solution_.values = first_guess(problem_, settings_, space_, level_);
    }
    const CoefficientBounds start = survey(problem_);
    refuse_floating_parts(problem_, space_, solution_.values);
    if (is_floating(problem_, start)) {
      throw input_error(
          "with only Neumann data, and no reaction or source that depends on u, this nonlinear problem does "
          "not determine u; give a -dirichlet or -robin condition");
    }
    if (!start.is_admissible()) {
      throw input_error(
          "at the first guess, -diffusion is not positive or a coefficient is not finite; give a guess with "
          "-initial");
    }
    const LocalVector first = solution_.values;
    std::string failure = attempt(problem_, {});
    if (!failure.empty() && !has_petsc_option("snes_max_it") && !has_petsc_option("ksp_max_it")) {
      console_.line(continuation_note);
      solution_.values = first;
      failure = continue_from_linear();
    }
    if (!failure.empty()) throw solve_error("no solution was found: {}", failure);
    const CoefficientBounds end = survey(problem_);
    if (end.may_resonate || (is_disputed_ && end.peclet <= convective_peclet))
      ask_second_opinion(*solution_.discretisation, space_, solution_.values, console_);
  }

 private:
  [[nodiscard]] CoefficientBounds survey(const Problem& problem) const {
    return {problem, space_, equation_rule(space_.mesh(), settings_), solution_.values};
  }

  [[nodiscard]] Method method_for(const Problem& problem) const {
    const CoefficientBounds sizes = survey(problem);
    return sizes.is_admissible() ? choose_method(problem, settings_, space_, solution_.values, sizes)
                                 : Method::ls;
  }

  /// One Newton solve, with the weights frozen where it starts.
  std::string newton(const Problem& problem, Method method, const NewtonSettings& limits) {
    Settings settings = settings_;
    settings.formulation.method = method;
    if (!survey(problem).is_admissible()) return inadmissible;
    solution_.discretisation.reset();
    solution_.discretisation =
        std::make_unique<Discretisation>(problem, settings, space_, solution_.values, console_);
    const NewtonResult result = solution_.discretisation->solve(solution_.values, limits);
    solution_.newton_iterations += count(result.steps);
    solution_.linear_iterations += solution_.discretisation->solver().iterations();
    solution_.newton_steps = result.steps;
    if (solution_.discretisation->solver().has_fallen_back()) settings_.solver = SolverChoice::direct;
    if (result.converged() && !survey(problem).is_admissible()) return inadmissible;
    return result.failure;
  }

  std::string attempt(const Problem& problem, const NewtonSettings& limits) {
    is_disputed_ = false;
    const Method first_method = method_for(problem);
    std::string failure = newton(problem, first_method, limits);
    if (!failure.empty()) return failure;
    // Method and weights came from the guess. Taken from the solution, they leave no trace of it.
    const Method method = method_for(problem);
    if (method != first_method || solution_.discretisation->system().has_frozen_weights())
      failure = newton(problem, method, limits);
    return failure.empty() && method == Method::ls ? confirm(problem, limits) : failure;
  }

  /// A minimiser of the functional is a solution only if Galerkin's equations have a root beside it.
  std::string confirm(const Problem& problem, const NewtonSettings& limits) {
    Auxiliary galerkin(problem, settings_, space_, solution_.values);
    if (!galerkin.solve(on_the_way).converged())
      return "the least-squares functional has a minimum, but it does not solve the equation";
    constexpr double nearby = 0.05;
    if (galerkin.difference(solution_.values) < nearby) return "";
    galerkin.copy_u(solution_.values);
    std::string failure = newton(problem, Method::ls, limits);
    is_disputed_ = failure.empty() && galerkin.difference(solution_.values) >= nearby;
    return failure;
  }

  /// At 0 all data are taken at the typical level of u, and the diffusion is `boost_` times as large.
  [[nodiscard]] Problem on_path(double position) const {
    if (position == 1) return problem_;
    const Expression u = level_ + position * (Expression::variable(symbol::unknown) - level_);
    Problem stage =
        problem_.transformed([&](const Expression& data) { return substitute(data, symbol::unknown, u); });
    stage.equation.diffusion = std::pow(boost_, 1 - position) * stage.equation.diffusion;
    return stage;
  }

  std::string continue_from_linear() {
    constexpr double start = 1e-3;  // not 0, where data that fix the level of u may be lost
    const LocalVector first = solution_.values;
    const CoefficientBounds sizes = survey(problem_);
    for (double excess = std::max({sizes.peclet / 2, sizes.damkohler.most, sizes.biot}); boost_ < 1e30;
         solution_.values = first) {
      boost_ *= std::max(1.0, excess);
      const std::string failure = attempt(on_path(start), on_the_way);
      if (!failure.empty())
        return "even with the nonlinearity almost removed, " + failure + ". A guess with -initial may help";
      excess = std::sqrt(survey(problem_).peclet / boost_ / 2);
      if (!(excess > 2)) break;
    }
    return follow_path(
        solution_.values, start,
        [&](double position, NewtonSettings limits) { return attempt(on_path(position), limits); }, console_);
  }

  const Problem& problem_;
  Settings settings_;
  Console& console_;
  Solution& solution_;
  const Space& space_;
  double level_ = 0;
  double boost_ = 1;
  bool is_disputed_ = false;  // least squares and Galerkin disagree on the last solution
};

}  // namespace

void solve_nonlinear_problem(const Problem& problem, const Settings& settings, const Guess& guess,
                             Console& console, Solution& solution) {
  Strategy(problem, settings, console, solution).run(guess);
}

}  // namespace lsfem::detail
