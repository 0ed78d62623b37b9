#include "app/equation_run.hpp"

#include "app/plan.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "projection/projector.hpp"
#include "study/condition.hpp"
#include "study/measure.hpp"

namespace lsfem::detail {

EquationRun::EquationRun(Setup setup, PosedProblem posed, const Settings& settings, bool may_depend_on_u)
    : SingleRun(std::move(setup)),
      settings_(settings),
      posed_(inputs(), domain(), std::move(posed), may_depend_on_u) {
  if (settings.formulation.plain && !posed_.problem().equation.diffusion.constant()) {
    throw input_error("-functional plain needs a constant -diffusion; use the default, scaled");
  }
  const Quadrature rule = equation_rule(domain().mesh, settings);
  const int degree = settings.formulation.degree;
  try {
    posed_.check_data(rules_of(rule), rules_of(rule));
  } catch (const Error& error) {
    blame_options(error, rules_of(rule));
    throw;
  }
  posed_.check_data({}, projection_rules(domain().mesh, degree, settings.lifting));
}

Guess EquationRun::first_guess() const {
  const int dimension = domain().mesh.dimension;
  if (const auto path = inputs().text("initial_file")) {
    if (inputs().has("initial"))
      throw input_error("-initial and -initial_file both give a first guess; drop one");
    const std::string option = "-initial_file " + *path;
    CellFunction stored = in_context(
        option, [&] { return read_field(domain().mesh.communicator, *path, posed_.posed().name); });
    if (stored.mesh.dimension != dimension)
      throw input_error("{}: it is {}D, but the domain is {}D", option, stored.mesh.dimension, dimension);
    return guess_from({{0, std::move(stored)}}, option);
  }
  const bool is_given = inputs().has("initial");
  const std::optional<Expression> initial =
      is_given ? inputs().expression("initial", dimension) : posed_.posed().guess;
  if (!initial) return {};
  return [value = *initial, is_given](const Space& space, LocalVector& values) {
    approximate(space, 0, value, values);
    if (space.communicator().any(!as_vector(values).allFinite()))
      throw input_error("{} is not a finite number at every node", is_given ? "-initial" : "the guess");
  };
}

void EquationRun::solve(const Guess& guess, Console& console) {
  std::optional<LogStage> stage("Solve");
  solution_ = detail::solve(posed_.problem(), settings_, console, guess ? guess : first_guess());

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
  measure_integrals();
  stage.reset();
  if (!has_petsc_option("mat_view") && !inputs().flag("condition")) return;
  study_matrix({solution_.discretisation->system(), values(), discretisation.iteration(),
                discretisation.settings().solver},
               inputs(), console, run_);
}

std::vector<Item> EquationRun::result_items() const {
  const std::string& name = posed_.posed().name;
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
        fmt::format("{}{} = {:.10g}", name, format_point(points_[k], run_.dimension), run_.probes[k]));
  items.push_back({"outflow", {}});
  for (const auto& [name, flux] : run_.boundary_flux)
    items.back().lines.push_back(fmt::format("{:<17.10g} through {}", flux, name));
  items.push_back(
      {"balance",
       {fmt::format("outflow {:.7g}, net source {:.7g}; imbalance {:.1e}", run_.outflow.value_or(0),
                    run_.net_source.value_or(0), run_.imbalance.value_or(0))}});
  items.push_back(integral_item());
  return items;
}

std::vector<Warning> EquationRun::doubts() const {
  std::vector<Warning> found = find_doubts(run_, solution_);
  const std::vector<std::string> unseen =
      posed_.unseen_data(rules_of(equation_rule(domain().mesh, settings_)));
  if (!unseen.empty()) {
    found.push_back(
        {Warning::Kind::unseen_data,
         fmt::format(
             "a small feature of {} may fall between the quadrature points, unseen by the estimate too, for "
             "it has one value or a test that fails at all of them; refine, or give it cells of its own",
             join(unseen, ", "))});
  }
  return found;
}

SolutionRecord EquationRun::record() const {
  const ConvectionDiffusion& physics = solution_.discretisation->physics();
  const VectorExpression& flux = physics.flux().value;
  return {space(),
          values(),
          physics.fields().renamed(0, posed_.posed().name),
          {{posed_.posed().name, {physics.u().value}},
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
