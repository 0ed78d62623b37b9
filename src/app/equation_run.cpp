#include "app/equation_run.hpp"

#include "app/plan.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "projection/projector.hpp"
#include "study/condition.hpp"
#include "study/measure.hpp"

namespace lsfem::detail {

EquationRun::EquationRun(const Inputs& inputs, std::shared_ptr<const Domain> place, const Settings& settings,
                         bool may_depend_on_u)
    : SingleRun(std::move(place)),
      inputs_(inputs),
      settings_(settings),
      posed_(inputs, domain(), may_depend_on_u) {
  if (settings.formulation.plain && !posed_.problem().equation.diffusion.constant()) {
    throw input_error("-functional plain needs a constant -diffusion; use the default, scaled");
  }
  const Quadrature rule = equation_rule(domain().mesh, settings);
  const int degree = settings.formulation.degree;
  posed_.check_data(rules_of(rule), rules_of(rule));
  posed_.check_data({}, projection_rules(domain().mesh, degree, settings.lifting));
  points_ = probe_points(inputs, domain().mesh.dimension);
  probes_ = in_context("-probe", [&] { return locate(domain().mesh, points_); });
}

void EquationRun::solve(const Guess& guess, Console& console) {
  std::optional<LogStage> stage("Solve");
  solution_ = detail::solve(posed_.problem(), settings_, console, guess);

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
  stage.reset();
  if (!has_petsc_option("mat_view") && !inputs_.flag("condition")) return;
  study_matrix({solution_.discretisation->system(), values(), discretisation.iteration(),
                discretisation.settings().solver},
               inputs_, console, run_);
}

std::vector<Item> EquationRun::result_items() const {
  std::vector<Item> items;
  if (run_.error_l2 && run_.error_h1 && run_.error_flux) {
    items.push_back({"error",
                     {fmt::format("u {:.3e}, grad u {:.3e}, flux {:.3e} (L2 norms)", *run_.error_l2,
                                  *run_.error_h1, *run_.error_flux)}});
  }
  const bool is_pinned = solution_.discretisation->problem().is_pinned;
  items.push_back(
      {"u",
       {fmt::format("from {:.7g} to {:.7g}, integral {:.10g}{}", run_.min_u, run_.max_u, run_.integral_u,
                    is_pinned ? " (nothing fixes the level of u, so its mean is set to 0)" : "")}});
  items.push_back({"probes", {}});
  for (int k = 0; k < count(points_); ++k)
    items.back().lines.push_back(
        fmt::format("u{} = {:.10g}", format_point(points_[k], run_.dimension), run_.probes[k]));
  items.push_back({"outflow", {}});
  for (const auto& [name, flux] : run_.boundary_flux)
    items.back().lines.push_back(fmt::format("{:<17.10g} through {}", flux, name));
  items.push_back(
      {"balance",
       {fmt::format("outflow {:.7g}, net source {:.7g}; imbalance {:.1e}", run_.outflow.value_or(0),
                    run_.net_source.value_or(0), run_.imbalance.value_or(0))}});
  return items;
}

SolutionRecord EquationRun::record() const {
  const ConvectionDiffusion& physics = solution_.discretisation->physics();
  const VectorExpression& flux = physics.flux().value;
  return {space(),
          values(),
          physics.fields(),
          {{"u", {physics.u().value}},
           {"flux", zero_where_singular(physics.fields().map(), {flux.begin(), flux.end()})}}};
}

void EquationRun::refuse_results_that_are_not_finite() const {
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

}  // namespace lsfem::detail
