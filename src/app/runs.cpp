#include "app/runs.hpp"

#include <algorithm>

#include "app/domain_options.hpp"
#include "app/outputs.hpp"
#include "app/plan.hpp"
#include "app/report.hpp"
#include "app/single_run.hpp"
#include "base/error.hpp"
#include "io/solution_file.hpp"
#include "io/summary.hpp"
#include "study/rates.hpp"

namespace lsfem {
namespace {

Guess guess_from(std::shared_ptr<const CellFunction> function, const std::string& option) {
  return [function = std::move(function), option](const Space& space, LocalVector& values) {
    interpolate(space, 0, *function, values);
    if (space.communicator().any(!as_vector(values).allFinite()))
      throw input_error("{}: the solution there does not cover this domain", option);
  };
}

Guess users_guess(const Inputs& inputs, const Communicator& communicator, int dimension) {
  if (const auto path = inputs.text("initial_file")) {
    if (inputs.has("initial"))
      throw input_error("-initial and -initial_file both give a first guess; drop one");
    const std::string option = "-initial_file " + *path;
    auto stored = std::make_shared<CellFunction>(
        in_context(option, [&] { return read_field(communicator, *path, "u"); }));
    if (stored->mesh.dimension != dimension)
      throw input_error("{}: it is {}D, but the domain is {}D", option, stored->mesh.dimension, dimension);
    return guess_from(std::move(stored), option);
  }
  if (!inputs.has("initial")) return {};
  return [initial = inputs.expression("initial", dimension)](const Space& space, LocalVector& values) {
    interpolate(space, 0, initial, values);
    if (space.communicator().any(!as_vector(values).allFinite()))
      throw input_error("-initial is not a finite number at every node");
  };
}

class Runner {
 public:
  Runner(const Driver& driver, const Options& options, const Communicator& communicator, Console& console)
      : driver_(driver),
        inputs_(options),
        communicator_(communicator),
        console_(console),
        plan_(plan_runs(inputs_)),
        domains_(inputs_, communicator),
        guess_(users_guess(inputs_, communicator, domains_.dimension())),
        report_(console, inputs_, plan_, domains_.dimension(), driver.is_nonlinear) {
    check_output_paths(inputs_, communicator);
    for (const PlannedRun& planned : plan_) {
      const Formulation& formulation = planned.settings.formulation;
      domains_.check_size(planned.refine, formulation.degree,
                          formulation.method == Method::galerkin ? 1 : domains_.dimension() + 1);
    }
  }

  /// A run that the solver fails on does not stop the others.
  std::vector<Run> run_all() {
    std::optional<Error> failure;
    for (const PlannedRun& planned : plan_) {
      try {
        stopwatch_ = {};
        const auto run = run_one(planned, domains_.make(planned.refine), guess_);
        if (&planned == &plan_.back()) write_output(*run);
      } catch (const Error& error) {
        if (!report_.is_table() || error.status() != ExitStatus::not_solved) {
          failure = error;
          break;
        }
        const std::string which =
            fmt::format("-method {} -degree {} -refine {}", word_for(planned.settings.formulation.method),
                        planned.settings.formulation.degree, planned.refine);
        console_.line("  failed: " + which);
        if (!failure) failure = solve_error("with {}: {}", which, error.what());
      }
    }
    if (functions_.size() > 1) compare_with_finest();
    report_.finish(runs_);
    if (failure) throw Error(*failure);
    return runs_;
  }

 private:
  std::unique_ptr<SingleRun> run_one(const PlannedRun& planned, std::unique_ptr<Domain> domain,
                                     const Guess& guess) {
    auto single =
        std::make_unique<SingleRun>(inputs_, std::move(domain), planned.settings, driver_.is_nonlinear);
    report_.introduce(driver_.equation, domains_.description(), single->posed());
    single->solve(guess, console_);
    Run run = single->results();
    run.series = planned.series;
    run.refine = planned.refine;
    run.seconds = communicator_.max(stopwatch_.seconds());
    add_rates(runs_, run);
    report_.add(run, single->solution());
    runs_.push_back(std::move(run));
    if (report_.is_table() && !inputs_.has("exact"))
      functions_.push_back(cell_function(*single->solution().space, 0, single->solution().values));
    write_summary();
    return single;
  }

  void compare_with_finest() {
    const auto resolution = [&](const Run& run) {
      return static_cast<double>(run.cells) * std::pow(run.degree, domains_.dimension());
    };
    int finest = 0;
    for (int k = 0; k < count(runs_); ++k)
      finest = resolution(runs_[k]) >= resolution(runs_[finest]) ? k : finest;
    for (int k = 0; k < count(runs_); ++k) {
      if (k != finest) runs_[k].change_l2 = l2_distance(functions_[k], functions_[finest]);
    }
    write_summary();
  }

  void write_summary() {
    if (const auto path = inputs_.text("summary")) lsfem::write_summary(communicator_, *path, runs_);
  }

  void write_output(const SingleRun& run) {
    if (!inputs_.has("output")) return;
    const LogStage stage("Output");
    lsfem::write_output(inputs_, run.solution(), runs_.back(), run.cell_squares());
    report_.note_output(inputs_.values().at("output"));
  }

  const Driver& driver_;
  Inputs inputs_;
  Communicator communicator_;
  Console& console_;
  std::vector<PlannedRun> plan_;
  DomainOptions domains_;
  Guess guess_;
  Report report_;
  Stopwatch stopwatch_;
  std::vector<Run> runs_;
  std::vector<CellFunction> functions_;  // u of each run, where there is no exact solution to compare with
};

}  // namespace

std::vector<Run> run_all(const Driver& driver, const Options& options, const Communicator& communicator,
                         Console& console) {
  return Runner(driver, options, communicator, console).run_all();
}

}  // namespace lsfem
