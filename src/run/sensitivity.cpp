#include "run/sensitivity.hpp"

#include "base/error.hpp"
#include "study/adjoint.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

void find_adjoints(const PosedProblem& problem, Result& result) {
  const WeakForm form = problem.strategy->weak_form(result);
  const Communicator& communicator = result.space().communicator();
  Adjoints adjoints(result);
  for (int k = 0; GoalInterval & found : result.goals) {
    const Goal& goal = problem.goals[k++];
    if (communicator.any(!found.adjoint.empty())) continue;
    const auto functional = goal.functional(problem, form, *result.problem, found.peak);
    if (!functional || !functional->has_adjoint(form, result.problem->space()))
      throw input_error("{} does not go with the goal {}, for {}", Setting::sensitivity, goal.key,
                        !functional ? "it is the force on points or curves"
                        : form.adjoint == WeakForm::Adjoint::none
                            ? "the system has conservation laws or conditions on means"
                            : "it changes with a motion or a level that the conditions on facets leave free");
    std::optional<LocalVector> adjoint = adjoints.solve(*functional);
    if (!adjoint) throw solve_error("{}: the adjoint of {} was not found", Setting::sensitivity, goal.key);
    found.adjoint = std::move(*adjoint);
  }
}

/// Of each goal, for equations that are posed at the result's values.
Vector lagrangians(const PosedProblem& problem, const Result& posed, const Result& result) {
  DiscreteProblem& discrete = *posed.problem;
  LocalVector state = result.state();
  discrete.impose(state);
  discrete.remove_means(state);
  const LocalVector residual = discrete.system().reactions(state);
  const WeakForm form = problem.strategy->weak_form(posed);
  const int owned = discrete.space().owned_size();
  Vector values(problem.goals.size());
  for (int k = 0; k < values.size(); ++k) {
    const GoalInterval& found = result.goals[k];
    const auto functional = problem.goals[k].functional(problem, form, discrete, found.peak);
    values[k] = (functional ? functional->value(discrete, state) : 0) -
                discrete.space().communicator().sum(
                    as_vector(found.adjoint).head(owned).dot(as_vector(residual).head(owned)));
  }
  return values;
}

}  // namespace

// The quotient is one-sided, for a constant may be at the end of its range, as a reaction of 0 is. Small
// problems take a second value, which makes it of second order.
void add_derivatives(const PosedProblem& problem, const std::vector<Sensitivity>& constants, Result& result) {
  if (constants.empty()) return;
  const LogStage stage("Derivatives");
  find_adjoints(problem, result);
  const Space& space = result.problem->space();
  Console silence;
  const auto discrete = std::make_shared<DiscreteProblem>(*problem.domain, space.families(),
                                                          result.problem->settings(), silence);
  const auto for_problem = [&](const PosedProblem& other) {
    use_cut_rules(other, other.strategy->data(), *discrete);
    Result posed(discrete, other.fields);
    posed.values = result.state();
    other.strategy->pose_like(*problem.strategy, posed);
    return lagrangians(other, posed, result);
  };
  // The solver may have changed nonlinear equations, as by smoothing them.
  const Vector here = result.problem->is_nonlinear() ? for_problem(constants[0].pose(constants[0].value))
                                                     : lagrangians(problem, result, result);
  for (const Sensitivity& constant : constants) {
    const double step = policy::difference_step * (constant.value == 0 ? 1 : std::abs(constant.value));
    const auto quotient = [&](double change) -> Vector {
      return in_context(fmt::format("{} {}", Setting::sensitivity, constant.name), [&] {
        return Vector((for_problem(constant.pose(constant.value + change)) - here) / change);
      });
    };
    Vector slopes = quotient(step);
    if (space.global_size() <= policy::small_problem_dofs) slopes = 2 * slopes - quotient(2 * step);
    for (int k = 0; k < slopes.size(); ++k)
      result.run.goals[k].derivatives.emplace_back(constant.name, slopes[k]);
  }
}

}  // namespace lsfem::detail
