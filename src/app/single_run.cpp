#include "app/single_run.hpp"

#include "app/plan.hpp"
#include "base/error.hpp"
#include "projection/projector.hpp"
#include "study/condition.hpp"
#include "study/measure.hpp"

namespace lsfem {

SingleRun::SingleRun(const Inputs& inputs, std::unique_ptr<Domain> domain, const Settings& settings,
                     bool may_depend_on_u)
    : inputs_(inputs),
      domain_(std::move(domain)),
      settings_(settings),
      posed_(inputs, *domain_, may_depend_on_u) {
  if (settings.formulation.plain && !posed_.problem().equation.diffusion.constant()) {
    throw input_error("-functional plain needs a constant -diffusion; use the default, scaled");
  }
  const Quadrature rule = equation_rule(domain_->mesh, settings);
  const int degree = settings.formulation.degree;
  posed_.check_data(rules_of(rule), rules_of(rule));
  posed_.check_data({}, projection_rules(domain_->mesh, degree, settings.lifting));
  const std::vector<Point> points = probe_points(inputs, domain_->mesh.dimension);
  probes_ = in_context("-probe", [&] { return locate(domain_->mesh, points); });
}

void SingleRun::solve(const Guess& guess, Console& console) {
  std::optional<LogStage> stage("Solve");
  solution_ = lsfem::solve(posed_.problem(), settings_, console, guess);

  stage.emplace("Results");
  const Discretisation& discretisation = *solution_.discretisation;
  const Method method = discretisation.settings().formulation.method;
  run_.method = word_for(method);
  run_.lifting = word_for(settings_.lifting);
  describe(settings_.formulation.basis(), run_);
  measure(solution_, posed_.exact(), run_);
  run_.probes =
      probe(*solution_.space, {&solution_.values}, {discretisation.physics().u().value}, probes_)[0];
  if (method != Method::galerkin) {
    Discretisation::Estimate estimate = discretisation.estimate(solution_.values);
    run_.flux = word_for(settings_.formulation.flux);
    run_.estimate = estimate.total;
    run_.relative_estimate = estimate.relative;
    cell_squares_ = std::move(estimate.cell_squares);
  }
  refuse_results_that_are_not_finite();
  if (has_petsc_option("mat_view")) view_matrix(solution_);
  if (inputs_.flag("condition")) {
    stage.emplace("Condition number");
    measure_condition(solution_, inputs_.petsc_values(), console, run_);
  }
}

void SingleRun::refuse_results_that_are_not_finite() const {
  const double sum = run_.integral_u + run_.net_source.value_or(0) + run_.outflow.value_or(0) +
                     run_.estimate.value_or(0) + run_.error_flux.value_or(0) + run_.error_l2.value_or(0);
  if (std::isfinite(sum)) return;
  for (const int extra :
       {0, 1, 3}) {  // the rules of the results, which may meet bad data that the solver missed
    const RuleMaker rules = rules_of(finer_rule(*solution_.space, extra));
    posed_.check_data(rules, rules);
  }
  throw solve_error(
      "the result is not finite: the data are too large, or not defined for all values that u takes");
}

}  // namespace lsfem
