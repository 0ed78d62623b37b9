#include "run/goal_intervals.hpp"

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "study/adjoint.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

PosedProblem at_higher_degree(PosedProblem problem) {
  const Basis& basis = problem.settings.basis;
  if (basis.degree >= (basis.is_spline ? highest_spline_degree : highest_degree(problem.domain->mesh)))
    throw input_error("there is none; lower {}", Setting::degree);
  problem.strategy = problem.strategy->anew();
  problem.settings = problem.settings.beside(1);
  problem.settings.may_be_reused = false;
  problem.goals.clear();
  return problem;
}

/// The premises of a bound cover the factors of u in an integrand, but not its term without u. So that must
/// be a polynomial which any rule integrates, between the switches that have cut-cell rules.
bool has_rough_term(const Goal& goal) {
  if (goal.kind != Goal::Kind::integral) return false;
  constexpr int exact_degree = 3;  // of two Gauss points
  const Expression term = substitute(goal.quantity, [](int number) {
    return physical::jet_of(number) ? std::optional(Expression(0)) : std::nullopt;
  });
  for (int d = 0; d < 3; ++d) {
    Expression slope = term;
    for (int k = 0; k <= exact_degree; ++k) slope = derivative(slope, symbol::coordinate(d));
    if (!slope.is(0)) return true;
  }
  return false;
}

/// The same problem at the next degree.
class NextDegree : NonCopyable {
 public:
  NextDegree(const PosedProblem& problem, const Result& result)
      : coarse_(*result.problem),
        state_(result.state()),
        problem_(at_higher_degree(problem)),
        result_(solve_problem(
            problem_,
            [&](const Space& space, LocalVector& values) {
              approximate(space, coarse_.space(), state_, values);
            },
            silence_)) {}

  // Where the error falls as 1 / p^2, as at the tip of a crack, what is left after one more degree is less
  // than (p + 1) / 2 times the change. The cells' terms count with their sizes, so that they cannot cancel by
  // chance.
  GoalInterval estimate(const Goal& goal, double first_value) {
    std::optional<Location> peak;
    const double value = goal.value_in(problem_, result_, peak);
    const std::vector<double> errors = weighted_residuals(goal, peak);
    const double change =
        std::max(std::abs(value - first_value), coarse_.space().communicator().sum(as_vector(errors).sum()));
    const double reach =
        (coarse_.space().highest_degree() + 1) / 2.0 * change + policy::rounding * std::abs(value);
    return {{value - reach, value + reach}, errors};
  }

 private:
  /// |r(u) . (y - I y)| on each local cell, where I interpolates at the first degree. Empty if there is no
  /// adjoint y, or no such interpolant.
  std::vector<double> weighted_residuals(const Goal& goal, const std::optional<Location>& peak) {
    DiscreteProblem& fine = *result_.problem;
    const Space& space = fine.space();
    if (space.basis().is_spline || space.is_rational() || space.families() != coarse_.space().families() ||
        std::ranges::count(space.families(), Family::lagrange) < space.blocks())
      return {};
    const WeakForm form = problem_.strategy->weak_form(result_);
    const std::optional<GoalFunctional> functional = goal.functional(problem_, form, fine, peak);
    const auto adjoint =
        functional && functional->has_adjoint(form, space) ? adjoints_.solve(*functional) : std::nullopt;
    if (!adjoint) return {};
    const Space& lower = coarse_.space();
    LocalVector interpolant(lower.local_size());
    approximate(lower, space, *adjoint, interpolant);
    Constraints(lower, {}, coarse_.system().constraints().rule()).expand(interpolant);
    lower.update_ghosts(interpolant);
    LocalVector smooth(space.local_size());
    LocalVector first(space.local_size());
    approximate(space, lower, interpolant, smooth);
    approximate(space, lower, state_, first);
    fine.impose(first);
    LocalVector residual = fine.system().reactions(first);
    Constraints(space, {}, fine.system().constraints().rule()).reduce(residual);
    space.update_ghosts(residual);
    LocalVector cells(space.local_size());
    std::vector<double> errors(space.mesh().cells.size());
    for (int c = 0; c < count(errors); ++c) {
      for (const int dof : space.cell_dofs(c)) ++cells[dof];
    }
    space.sum_over_ranks(cells);
    for (int c = 0; c < count(errors); ++c) {
      for (const int dof : space.cell_dofs(c))
        errors[c] += residual[dof] * ((*adjoint)[dof] - smooth[dof]) / cells[dof];
      errors[c] = std::abs(errors[c]);
    }
    return errors;
  }

  DiscreteProblem& coarse_;
  LocalVector state_;
  OwnOptions none_;
  Console silence_;
  PosedProblem problem_;
  Result result_;
  Adjoints adjoints_ = Adjoints(result_);
};

}  // namespace

void measure_goals(const PosedProblem& problem, Result& result) {
  const LogStage stage("Goals");
  const WeakForm form = problem.strategy->weak_form(result);
  const auto for_each_goal = [&](const std::function<void(const Goal&, int)>& action) {
    for (int k = 0; const Goal& goal : problem.goals)
      in_context(fmt::format("{} {}", Setting::goal, goal.key), [&] { action(goal, k++); });
  };
  std::vector<std::optional<GoalInterval>> bounds(problem.goals.size());
  Adjoints adjoints(result);
  for_each_goal([&](const Goal& goal, int k) {
    const std::optional<GoalFunctional> functional = goal.functional(problem, form, *result.problem, {});
    if (functional && result.run.estimate_is_bound == true && !has_rough_term(goal))
      bounds[k] = problem.strategy->bound_goal(*functional, adjoints, result);
  });
  result.flux_solver.reset();
  std::optional<NextDegree> next;
  for_each_goal([&](const Goal& goal, int k) {
    const bool is_bound = bounds[k].has_value();
    std::optional<Location> peak;
    const double value = is_bound ? 0 : goal.value_in(problem, result, peak);
    if (!is_bound && !next)
      in_context("its error bar takes a solve at the next degree", [&] { next.emplace(problem, result); });
    GoalInterval& found =
        result.goals.emplace_back(is_bound ? std::move(*bounds[k]) : next->estimate(goal, value));
    found.peak = peak;
    result.run.goals.push_back(
        {goal.key, found.values.middle(), found.values.lower, found.values.upper, is_bound});
  });
}

// Each goal counts by how far it is from the tolerance. One without errors of its own has those of the
// estimate.
bool mark_for_goals(double tolerance, Result& result) {
  const Communicator& communicator = result.space().communicator();
  for (const GoalInterval& goal : result.goals) {
    if (tolerance == 0 || goal.values.width() <= 2 * tolerance) continue;
    const bool has_own = communicator.sum(as_vector(goal.cell_errors).sum()) > 0;
    const std::vector<double> errors = has_own ? goal.cell_errors : result.error_squares();
    const double total = communicator.sum(as_vector(errors).sum());
    if (!result.goal_squares) result.goal_squares.emplace(errors.size());
    for (int c = 0; c < count(errors) && total > 0; ++c)
      (*result.goal_squares)[c] += goal.values.width() * errors[c] / total;
  }
  return result.goal_squares.has_value();
}

}  // namespace lsfem::detail
