#include "cli/runs.hpp"

#include <algorithm>

#include "cli/domain_options.hpp"
#include "cli/fit.hpp"

#include "api/posed_problem.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/outputs.hpp"
#include "cli/own_options.hpp"
#include "cli/plan.hpp"
#include "cli/problem_options.hpp"
#include "cli/report.hpp"
#include "cli/run_options.hpp"
#include "cli/time_options.hpp"
#include "io/summary.hpp"
#include "run/adaptivity.hpp"
#include "run/sensitivity.hpp"
#include "study/condition.hpp"
#include "study/rates.hpp"

namespace lsfem::detail {
namespace {

class Runner {
  using Written = std::pair<std::shared_ptr<ProgramOptions>, std::shared_ptr<SystemState>>;

 public:
  Runner(const Driver& driver, const Options& options, const MeshState& place,
         const std::shared_ptr<Console>& console, const std::vector<std::string>& options_files)
      : driver_(driver),
        communicator_(place.session->communicator()),
        shared_console_(console),
        options_(split_options(driver, options)),
        inputs_(options_.lsfem, communicator_, driver.data),
        given_place_(place),
        place_(read_domain(place, inputs_, console_)),
        provenance_(provenance_of(options, inputs_, domains_, place.source != nullptr, options_files)),
        stored_(stored_start(inputs_, communicator_)),
        plan_(plan_sweep(
            inputs_, domains_, [&](const Inputs& own) { return read_time_settings(driver, own, stored_); },
            options.petsc_values())),
        run_options_(options.petsc_values(), inputs_.is_transient()),
        report_(console_, inputs_, plan_, driver.kind) {
    if (const Run::Named& last = plan_.back().param; !last.empty()) {  // the files are of the last run
      std::vector<std::string> constants;
      const Inputs own = inputs_.with_constant(last[0].first, last[0].second);
      for (const auto& [name, value] : own.scope().constants)
        constants.push_back(fmt::format("{}={}", name, value));
      provenance_.options["param"] = join(constants, ",");
    }
    check_output_paths(inputs_, communicator_, provenance_);
    warn_of_later_series(inputs_, communicator_, console_);
    if (const auto& time = plan_.back().time; time && inputs_.has("output"))
      series_.emplace(inputs_, provenance_, communicator_, time->start, console_);
    if (const auto path = inputs_.text("summary"); path && plan_.back().time && !report_.is_table())
      unfinished_.emplace(communicator_, *path);
    for (StudyRun& planned : plan_) {
      if (stored_) planned.start_file = stored_->path;
      domains_.check_size(planned.refine, planned.settings.basis,
                          driver.kind == Driver::Kind::system
                              ? std::vector{Family::lagrange}
                              : ConvectionDiffusion::blocks(domains_.dimension(), planned.formulation));
    }
  }

  /// A run that the solver fails on does not stop the others.
  Study run_all() {
    std::optional<Error> failure;
    for (const StudyRun& planned : plan_) {
      try {
        stopwatch_ = {};
        Solved solved = run_one(planned, &planned == &plan_.back());
        if (&planned != &plan_.back()) continue;
        if (!planned.time) write_output(solved.result);
        study_.last.emplace(solution_of(*system_, solved.problem, std::move(solved.result), shared_console_));
      } catch (const Error& error) {
        if (plan_.size() == 1 || error.status() != ExitStatus::not_solved) {
          failure = error;
          break;
        }
        const std::string which = join(planned.choices, " ");
        console_.line("  failed: " + which);
        if (!failure) failure = solve_error("with {}: {}", which, error.what());
      }
    }
    if (functions_.size() > 1 && functions_.size() == runs_.size()) compare_with_finest();
    report_.finish(runs_);
    if (failure) throw Error(*failure);
    return std::move(study_);
  }

 private:
  /// The program writes its equations on a new system, and the options add to them. That is done again on
  /// each adapted mesh, where a boundary that is named by a test may have other facets.
  Written write_system(const Inputs& inputs, MeshState mesh) {
    const auto program =
        std::make_shared<ProgramOptions>(driver_.program, inputs.with(options_.program), provenance_);
    program->finds_modes = plan_[0].modes > 0;
    auto system = Access::make<lsfem::System>(std::make_shared<SystemState>(std::move(mesh), program));
    for (const auto& data : inputs.cell_data()) Access::state(system)->take_data(data);
    communicator_.agree([&] { driver_.pose(system); });
    add_problem_options(inputs, driver_.kind, *program, *Access::state(system));
    study_.options_read.merge(program->names_read);
    return {program, Access::state(system)};
  }

  PosedProblem pose(const PlannedRun& planned, MeshState mesh) {
    std::tie(program_, system_) = write_system(inputs_, std::move(mesh));
    return pose_problem(*system_, planned);
  }

  /// Sets the constant of -sweep, and reads the domain again if that changes it.
  void take_constant(const StudyRun& planned) {
    for (const auto& [name, value] : planned.param) {
      if (inputs_.scope().constants.at(name) == value) continue;
      inputs_ = inputs_.with_constant(name, value);
      if (!inputs_.changing_with(name, domain_options())) continue;
      place_ = read_domain(given_place_, inputs_, console_);
      starts_.clear();
    }
  }

  void differentiate(const PlannedRun& planned, const PosedProblem& problem, Result& result) {
    MeshState place = system_->mesh;
    place.domain = problem.domain;
    std::vector<Sensitivity> constants;
    for (const std::string& name : sensitivities_) {
      constants.push_back({name, inputs_.scope().constants.at(name), [&](double value) {
                             return pose_problem(
                                 *write_system(inputs_.with_constant(name, value), place).second, planned);
                           }});
    }
    add_derivatives(problem, constants, result);
  }

  /// With the finest run, for want of an exact solution.
  [[nodiscard]] bool is_compared(const Result& result) const {
    return report_.is_table() && !inputs_.has("sweep") && !result.run.error_l2 &&
           result.run.eigenvalues.empty() && result.space().families()[0] == Family::lagrange;
  }
  /// Then the last mesh carries all earlier solutions.
  [[nodiscard]] bool is_one_adaptive_run() const { return adaptation_ && plan_.size() == 1; }

  Solved run_one(StudyRun planned, bool is_last) {
    run_options_.use_preconditioner(planned.pc_type);
    take_constant(planned);
    PosedProblem problem = pose(planned, mesh_for_run(place_, planned.refine, planned.settings.basis));
    planned.balls = problem.balls;
    if (adaptation_) refuse_unless_adaptable(problem, *adaptation_);
    report_.introduce(
        planned.modes > 0 ? "-div(mu grad u) + sigma u = lambda c u" : driver_.program.description, domains_,
        describe_problem(*system_, problem, inputs_, *program_, stored_));
    const Poser pose_again = [&](Mesh cells) {
      if (!planned.time) stopwatch_ = {};
      return pose(planned, system_->mesh.with(std::move(cells)));
    };
    // In a sweep, Newton's method starts from the last run that has the same other choices.
    BlockFunctions* const start =
        planned.param.empty() ? nullptr : &starts_[{planned.choices.begin() + 1, planned.choices.end()}];
    Solved solved =
        planned.time
            ? evolve(planned, problem, pose_again, is_last)
            : solve_as_planned(
                  std::move(problem), pose_again, adaptation_, start != nullptr ? *start : BlockFunctions(),
                  console_, [&](const PosedProblem& posed, Result& step) { record(planned, posed, step); });
    Result& result = solved.result;
    if (start != nullptr && result.problem->is_nonlinear() && !planned.time)
      *start = continuous_blocks(result.problem->space(), result.state());
    differentiate(planned, solved.problem, result);
    if (adaptation_ && !planned.time) {
      conclude_adaptation(solved.result);
    } else {
      record(planned, solved.problem, solved.result);
    }
    if (unfinished_) unfinished_->finish();
    return solved;
  }

  void conclude_adaptation(const Result& last) {
    runs_.back().goals = last.run.goals;
    if (!sensitivities_.empty()) write_summary();
    for (const Warning& warning : last.warnings) {
      if (warning.kind == Warning::Kind::tolerance || warning.kind == Warning::Kind::peak)
        report_.add_warning(warning);
    }
    if (!is_one_adaptive_run() || !is_compared(last)) return;
    for (int k = 0; const double distance : distances_from_carried(last.space(), last.values))
      runs_[k++].change_l2 = distance;
    write_summary();
  }

  void record(const StudyRun& planned, const PosedProblem& problem, Result& result) {
    if (inputs_.flag("condition")) measure_condition(run_options_.values(), result);
    run_options_.add_matrix(result);
    Run& run = result.run;
    label(planned, run);
    add_rates(runs_, run);
    report_.add(problem, result);
    runs_.push_back(run);
    if (is_compared(result) && !is_one_adaptive_run())
      functions_.push_back(cell_function(result.space(), 0, result.values));
    write_summary();
  }

  void label(const StudyRun& planned, Run& run) const {
    run.series = planned.series;
    run.refine = planned.refine;
    run.pc_type = planned.pc_type;
    run.param = planned.param;
    run.seconds = communicator_.max(stopwatch_.seconds());
  }

  /// A run that fails or is killed leaves its history so far.
  Solved evolve(const StudyRun& planned, const PosedProblem& problem, const Poser& pose_again, bool is_last) {
    TimeOutput* const series = series_ && is_last ? &*series_ : nullptr;
    std::vector<Run> history;
    const auto save_history = [&] {
      if (!unfinished_ || history.empty()) return;
      Run latest = history.back();
      latest.history = history;
      unfinished_->write(latest, report_.table_for(latest));
    };
    double unsaved_since = 0;
    const auto at_output = [&](const PosedProblem& /*posed*/, Result& moment) {
      if (series) {
        const LogStage stage("Output");
        label(planned, moment.run);
        series->add(moment);
        report_.note_output(series->path());
      }
      label(planned, moment.run);
      history.push_back(moment.run);
      report_.add_moment(moment.run);
      constexpr double saving_share =
          0.1;  // of the run so far, so that saving takes time in proportion to it
      if (moment.run.seconds - unsaved_since < saving_share * moment.run.seconds) return;
      unsaved_since = moment.run.seconds;
      save_history();
    };
    try {
      Solved solved = solve_as_planned(problem, pose_again, adaptation_, {}, console_, at_output);
      if (series) {
        series->finish();
        report_.note_output(series->path());
      }
      solved.result.run.history = std::move(history);
      return solved;
    } catch (const Error& error) {
      if (error.status() != ExitStatus::other) save_history();
      const Error placed = series ? series->explained(error) : error;
      throw unfinished_ ? unfinished_->explained(placed) : placed;
    }
  }

  void compare_with_finest() {
    // An adapted mesh is finest where it matters, so the estimate decides between the last steps.
    const auto resolution = [&](int k) {
      const Run& run = runs_[k];
      if (adaptation_)
        return k + 1 < count(runs_) && runs_[k + 1].adapt_step > 0 ? -HUGE_VAL : -run.estimate.value_or(0);
      return static_cast<double>(run.cells) * std::pow(run.degree, domains_.dimension()) *
             (run.time_step ? run.time_steps.value_or(1) : 1);
    };
    int finest = 0;
    for (int k = 0; k < count(runs_); ++k) finest = resolution(k) >= resolution(finest) ? k : finest;
    for (int k = 0; k < count(runs_); ++k) {
      if (k != finest) runs_[k].change_l2 = l2_distance(functions_[k], functions_[finest]);
    }
    add_rates_of_change(runs_, [&](int a, int b) { return l2_distance(functions_[a], functions_[b]); });
    write_summary();
  }

  void write_summary() {
    if (const auto path = inputs_.text("summary"))
      detail::write_summary(communicator_, *path, runs_, report_.table_for(runs_[0]));
  }

  void write_output(const Result& result) {
    if (!inputs_.has("output")) return;
    const LogStage stage("Output");
    write_result(inputs_.values().at("output"), provenance_, result.run, record_of(result));
    report_.note_output(inputs_.values().at("output"));
  }

  const Driver& driver_;
  Communicator communicator_;
  std::shared_ptr<Console> shared_console_;
  Console& console_ = *shared_console_;
  SplitOptions options_;
  Inputs inputs_;
  MeshState given_place_;
  MeshState place_;  // each run makes its own cells
  std::shared_ptr<const MeshSource> first_source_ = place_.source;
  const MeshSource& domains_ = *first_source_;
  Provenance provenance_;
  std::optional<StoredStart> stored_;
  std::vector<StudyRun> plan_;
  std::optional<Adaptation> adaptation_ = plan_[0].adaptation;
  std::vector<std::string> sensitivities_ = read_sensitivities(inputs_);
  std::map<std::vector<std::string>, BlockFunctions> starts_;
  RunOptions run_options_;
  Report report_;
  std::optional<TimeOutput> series_;  // of the last run
  std::optional<UnfinishedSummary> unfinished_;
  Stopwatch stopwatch_;
  std::shared_ptr<ProgramOptions> program_;  // of the system that was posed last
  std::shared_ptr<SystemState> system_;
  Study study_;
  std::vector<Run>& runs_ = study_.runs;
  std::vector<CellFunction> functions_;  // u of each run, where there is no exact solution to compare with
};

}  // namespace

Study run_all(const Driver& driver, const Options& options, const MeshState& place,
              const std::shared_ptr<Console>& console, const std::vector<std::string>& options_files) {
  if (driver.kind == Driver::Kind::fit)
    return {fit_all(options, place, *console, options_files, driver.data)};
  return Runner(driver, options, place, console, options_files).run_all();
}

}  // namespace lsfem::detail
