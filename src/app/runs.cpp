#include "app/runs.hpp"

#include "app/domain_options.hpp"
#include "app/outputs.hpp"
#include "app/plan.hpp"
#include "app/problem_options.hpp"
#include "app/report.hpp"
#include "base/error.hpp"
#include "io/summary.hpp"
#include "study/measure.hpp"

namespace lsfem {
namespace {

class Runner {
 public:
  Runner(const Driver& driver, const Options& options, const Communicator& communicator, Console& console)
      : driver_(driver),
        inputs_(options),
        communicator_(communicator),
        console_(console),
        plan_(plan_runs(inputs_)),
        domains_(inputs_, communicator),
        probes_(probe_points(inputs_, domains_.dimension())) {
    check_output_paths(inputs_, communicator);
    for (const auto& [settings, refine] : plan_) {
      domains_.check_size(refine, settings.formulation.degree,
                          settings.formulation.method == Method::galerkin ? 1 : domains_.dimension() + 1);
    }
  }

  std::vector<Run> run_all() {
    for (const PlannedRun& planned : plan_) {
      run_one(planned);
      if (const auto path = inputs_.text("summary")) write_summary(communicator_, *path, runs_);
    }
    return runs_;
  }

 private:
  void introduce(const ProblemOptions& posed) {
    const int ranks = communicator_.size();
    print_item(console_, "problem",
               {fmt::format("{}{}", driver_.equation, ranks > 1 ? fmt::format(", on {} ranks", ranks) : "")});
    print_item(console_, "domain", {domains_.description()});
    print_item(console_, "data", posed.data_lines());
    print_item(console_, "boundary", posed.condition_lines());
  }

  [[nodiscard]] Guess guess() const {
    if (!inputs_.has("initial")) return {};
    return [initial = inputs_.expression("initial", domains_.dimension())](const Space& space,
                                                                           LocalVector& values) {
      interpolate(space, 0, initial, values);
      if (space.communicator().any(!as_vector(values).allFinite()))
        throw input_error("-initial is not a finite number at every node");
    };
  }

  void run_one(const PlannedRun& planned) {
    const Stopwatch stopwatch;
    const Settings& settings = planned.settings;
    std::optional<LogStage> stage("Mesh and data");
    const std::unique_ptr<Domain> domain = domains_.make(planned.refine);
    const ProblemOptions posed(inputs_, *domain, driver_.is_nonlinear);
    if (settings.formulation.plain && !posed.problem().equation.diffusion.constant()) {
      throw input_error("-functional plain needs a constant -diffusion; use the default, scaled");
    }
    const Quadrature rule = equation_rule(domain->mesh, settings);
    posed.check_data(rule, settings.lifting == Lifting::interpolate
                               ? Quadrature{Quadrature::lobatto, settings.formulation.degree + 1}
                               : rule);
    const auto locations = in_context("-probe", [&] { return locate(domain->mesh, probes_); });
    const Guess first_guess = guess();
    if (runs_.empty()) introduce(posed);

    stage.emplace("Solve");
    const Solution solution = solve(posed.problem(), settings, console_, first_guess);

    stage.emplace("Results");
    const Discretisation& discretisation = *solution.discretisation;
    const Method method = discretisation.settings().formulation.method;
    Run run;
    run.method = word_for(method);
    run.lifting = word_for(settings.lifting);
    run.degree = settings.formulation.degree;
    run.refine = planned.refine;
    measure(solution, posed.exact(), run);
    run.probes =
        probe(*solution.space, {&solution.values}, {discretisation.physics().u().value}, locations)[0];
    Discretisation::Estimate estimate{};
    if (method != Method::galerkin) {
      estimate = discretisation.estimate(solution.values);
      run.flux = word_for(settings.formulation.flux);
      run.estimate = estimate.total;
      run.relative_estimate = estimate.relative;
    }
    if (!std::isfinite(run.integral_u + run.net_source + run.outflow + run.estimate.value_or(0) +
                       run.error_flux.value_or(0) + run.error_l2.value_or(0))) {
      for (const int extra : {0, 1, 3})
        posed.check_data(finer_rule(*solution.space, extra), finer_rule(*solution.space, extra));
      throw solve_error(
          "the result is not finite: the data are too large, or not defined for all values that u takes");
    }
    run.seconds = communicator_.max(stopwatch.seconds());
    print_run(console_, run, solution, probes_);
    print_doubts(console_, run, solution);
    if (inputs_.has("output") && &planned == &plan_.back()) {
      write_output(inputs_, solution, run, std::move(estimate.cell_squares));
      print_item(console_, "output", {inputs_.values().at("output")});
    }
    runs_.push_back(std::move(run));
  }

  const Driver& driver_;
  Inputs inputs_;
  Communicator communicator_;
  Console& console_;
  std::vector<PlannedRun> plan_;
  DomainOptions domains_;
  std::vector<Point> probes_;
  std::vector<Run> runs_;
};

}  // namespace

std::vector<Run> run_all(const Driver& driver, const Options& options, const Communicator& communicator,
                         Console& console) {
  return Runner(driver, options, communicator, console).run_all();
}

}  // namespace lsfem
