#include "run/pipeline.hpp"

#include "equilibration/equilibrate.hpp"
#include "io/solution_file.hpp"
#include "projection/projector.hpp"
#include "run/free_equations.hpp"
#include "run/goal_intervals.hpp"
#include "study/improper_integral.hpp"
#include "study/integral_check.hpp"
#include "study/measure.hpp"
#include "study/peaks.hpp"

namespace lsfem::detail {
namespace {

/// If `action` finds data that are not finite, and some of the problem's named data are not, those are blamed
/// instead. They are not checked before, for the program may use them on a part of the domain alone.
void blaming_named_data(const PosedProblem& problem, const std::function<void()>& action) {
  try {
    action();
  } catch (const NonFiniteData&) {
    std::vector<Datum> suspects;
    for (const NamedData& named : problem.named_data) {
      suspects.insert(suspects.end(), named.parts.begin(), named.parts.end());
      for (const Expression& value : named.values) suspects.push_back({named.name, value});
    }
    check_data(*problem.domain, suspects, rules_of(equation_rule(problem.domain->mesh, problem.settings)),
               {});
    throw;
  }
}

Guess stored_guess(const PosedProblem& problem, const std::string& path) {
  const Mesh& mesh = problem.domain->mesh;
  const std::string origin = fmt::format("{} {}", Setting::initial_file, path);
  CellFunction stored =
      in_context(origin, [&] { return read_field(mesh.communicator, path, problem.fields.block_name(0)); });
  in_context(origin, [&] { refuse_other_dimension(stored.mesh, mesh); });
  return guess_from({{0, std::move(stored)}}, origin);
}

/// The problem's own guesses, and over them `start` or else the stored one.
Guess first_guess(const PosedProblem& problem, Guess start) {
  if (!problem.start_file.empty() && !start) start = stored_guess(problem, problem.start_file);
  if (problem.guesses.empty()) return start;
  return [&problem, start](const Space& space, LocalVector& values) {
    for (const auto& [block, value] : problem.guesses)
      approximate(space, block, problem.fields.pull_back(value), values);
    if (start) start(space, values);
    if (space.communicator().any(!as_vector(values).allFinite()))
      throw input_error("{} is not a finite number at every node",
                        problem.initial_name.empty() ? "the guess" : problem.initial_name);
  };
}

/// A goal's interval takes the place of this check.
void doubt_sums(const PosedProblem& problem, Result& result) {
  if (!result.at_higher_degree) return;
  const auto doubt = [&](const Expression& quantity, const Sides& sides, const std::string& name) {
    const auto is_goal = [&](const Goal& goal) {
      return goal.kind != Goal::Kind::mean && goal.quantity.identity() == quantity.identity() &&
             goal.sides == sides;
    };
    if (!sides || std::ranges::any_of(problem.goals, [&](const Goal& goal) {
          return !problem.domain->mesh.communicator.any(!is_goal(goal));
        }))
      return;
    if (auto found = doubt_integral(result, quantity, sides, result.integrate(quantity, sides), name))
      result.warnings.push_back(std::move(*found));
  };
  for (const ReportedIntegral& integral : problem.integrals)
    doubt(integral.integrand, integral.sides, "the integral " + integral.name);
  for (const auto& [key, sides] : outward_parts(result.domain().boundary)) {
    for (int d = 0; d < count(problem.force); ++d)
      doubt(problem.force[d], sides, fmt::format("the force along {} on {}", "xyz"[d], key));
  }
}

/// The rules of the results may meet bad data that the solver's missed.
void check_result(const PosedProblem& problem, const Result& result) {
  const Run& run = result.run;
  double sum = run.integral_u;
  for (const Run::Number& number : {run.net_source, run.outflow, run.estimate, run.error_flux, run.error_l2})
    sum += number.value_or(0);
  for (const auto& [name, error] : run.field_errors) sum += error;
  for (const int extra : {0, 1, 3}) {
    const RuleMaker rules = rules_of(finer_rule(result.space(), extra));
    if (!std::isfinite(sum))
      check_data(*problem.domain, problem.data, rules, rules, result.problem->batching().cut_rules());
  }
  refuse_unless_finite(sum);
}

}  // namespace

PosedProblem at_time(PosedProblem problem, double time) {
  problem.time.reset();
  for (Datum& datum : problem.data) datum.value = at_time(datum.value, time);
  for (auto& [variable, value] : problem.exact) value = at_time(value, time);
  for (NamedData& named : problem.named_data) {
    for (Datum& part : named.parts) part.value = at_time(part.value, time);
    for (Expression& value : named.values) value = at_time(value, time);
  }
  return problem;
}

void check_problem(const PosedProblem& problem) {
  if (problem.time) return;  // the stages do it, just inside the start
  const Mesh& mesh = problem.domain->mesh;
  const RuleMaker rules = rules_of(equation_rule(mesh, problem.settings));
  blaming_named_data(problem, [&] { check_data(*problem.domain, problem.data, rules, rules); });
  check_data(*problem.domain, problem.data, {},
             projection_rules(mesh, problem.settings.basis.degree, problem.settings.lifting));
}

void use_cut_rules(const PosedProblem& problem, const std::vector<PlacedDatum>& data,
                   DiscreteProblem& discrete) {
  discrete.use(subdivide(problem.domain->mesh, data, problem.settings.basis.degree));
  if (const auto& cut_rules = discrete.batching().cut_rules()) {
    const RuleMaker rules = rules_of(discrete.quadrature());
    std::vector<Datum> coefficients = problem.data;
    std::erase_if(coefficients, [](const Datum& datum) { return !datum.must_be_positive; });
    check_data(*problem.domain, coefficients, rules, rules, cut_rules);
  }
}

void measure_result(const PosedProblem& problem, const std::vector<PlacedDatum>& data, Result& result,
                    bool has_solved) {
  Strategy& strategy = *problem.strategy;
  Run& run = result.run;
  run.lifting = word_for(problem.settings.lifting);
  run.quadrature = quadrature_words()[problem.settings.quadrature];
  run.newton_iterations = result.problem->work.newton_iterations;
  run.linear_iterations = result.problem->work.linear_iterations;
  const Fields& fields = result.fields;
  const Expression u = fields.pull_back(fields.components(fields.descriptions()[0])[0]);
  measure_field(result.space(), result.values, u, run);
  if (fields.descriptions()[0].is_vector) run.extremes.clear();
  measure_regions(u, result);
  measure_errors(problem.exact, result);
  measure_probes(problem.locations, result);
  strategy.measure(result);
  check_result(problem, result);
  for (const ReportedIntegral& integral : problem.integrals) {
    run.integrals.emplace_back(integral.name, in_context(integral.origin, [&] {
                                 return improper_integral(result, integral.integrand, integral.sides);
                               }));
  }
  for (const auto& [name, flux] : on_each_boundary(problem.outflow, result))
    run.boundary_flux.emplace_back(name, flux[0]);
  if (problem.mean) measure_boundary_means(*problem.mean, result);
  const auto forces = on_each_boundary(problem.force, result);
  run.boundary_force.insert(run.boundary_force.begin(), forces.begin(), forces.end());
  if (has_solved) strategy.judge(result);
  for (const auto& [name, quantity] : problem.maxima) {
    const Peak peak = measure_peaks(name, quantity, result);
    if (const auto doubt = has_solved ? strategy.judge_peak(name, quantity, peak, result) : std::nullopt)
      result.warnings.push_back(*doubt);
  }
  doubt_sums(problem, result);
  // The error of a point source has infinite energy; the estimate is that of its spread load.
  if (!problem.point_sources.empty() && run.estimate_is_bound) run.estimate_is_bound = false;
  std::ranges::copy(problem.warnings, std::back_inserter(result.warnings));
  std::vector<PlacedDatum> read = data;
  for (const auto& [name, integrand, sides, origin] : problem.integrals)
    read.push_back({fields.pull_back(integrand), sides});
  std::ranges::copy(beyond_tables(result.domain(), result.space(), result.values, read),
                    std::back_inserter(result.warnings));
  if (const std::optional<Warning> unseen = unseen_data(*result.problem, data)) {
    result.warnings.push_back(*unseen);
    if (run.estimate_is_bound) run.estimate_is_bound = false;
  }
}

Result solve_problem(const PosedProblem& problem, const Guess& start, Console& console,
                     std::shared_ptr<DiscreteProblem> discrete) {
  Strategy& strategy = *problem.strategy;
  std::optional<LogStage> stage("Solve");
  if (!discrete)
    discrete = std::make_shared<DiscreteProblem>(*problem.domain, strategy.first_blocks(), problem.settings,
                                                 console);
  discrete->work = {};
  const std::vector<PlacedDatum> data = strategy.data();
  use_cut_rules(problem, data, *discrete);
  Result result(std::move(discrete), problem.fields);
  if (!problem.goals.empty()) result.flux_solver = std::make_shared<KeptFluxSolver>();
  blaming_named_data(problem, [&] { strategy.solve(first_guess(problem, start), result); });
  stage.emplace("Results");
  measure_result(problem, data, result);
  stage.reset();
  if (!problem.goals.empty()) measure_goals(problem, result);
  view_free_matrix(result, "matrix");
  return result;
}

}  // namespace lsfem::detail
