#include "app/runs.hpp"

#include <algorithm>

#include "app/domain_options.hpp"
#include "app/evolution.hpp"
#include "app/fit.hpp"

#include "app/adaptivity.hpp"
#include "app/outputs.hpp"
#include "app/plan.hpp"
#include "app/report.hpp"
#include "app/time_options.hpp"
#include "base/error.hpp"
#include "base/session.hpp"
#include "io/summary.hpp"
#include "study/rates.hpp"

namespace lsfem::detail {
namespace {

Site first_site(const Driver& driver, const Options& options, const std::shared_ptr<const Session>& session,
                Console& console) {
  auto inputs = std::make_shared<Inputs>(options, driver.options);
  inputs->read_tables(session->communicator());
  const auto source =
      std::make_shared<MeshSource>(read_mesh_source(*inputs, session->communicator(), console));
  inputs->codimension = source->file_mesh.codimension;
  return {session, inputs, source};
}

class Runner {
 public:
  Runner(const Driver& driver, const Options& options, const std::shared_ptr<const Session>& session,
         Console& console, const std::vector<std::string>& options_files)
      : driver_(driver),
        site_(first_site(driver, options, session, console)),
        inputs_(*site_.inputs),
        communicator_(session->communicator()),
        console_(console),
        domains_(*site_.source),
        plan_(plan_runs(inputs_, domains_.has_splines, read_time_settings(driver, inputs_, communicator_))),
        goal_(adaptive_goal(inputs_, plan_)),
        report_(console, inputs_, plan_, goal_ && !plan_[0].time, domains_.space_dimension(), driver.kind) {
    check_output_paths(inputs_, domains_, options_files);
    warn_of_later_series(inputs_, communicator_, console);
    if (const auto& time = plan_.back().time; time && inputs_.has("output"))
      series_.emplace(inputs_, communicator_, time->start, console);
    if (const auto path = inputs_.text("summary"); path && plan_.back().time && !report_.is_table())
      unfinished_.emplace(communicator_, *path);
    for (PlannedRun& planned : plan_) {
      planned.goal = goal_;
      planned.is_in_refinement_study = plan_.front().refine != plan_.back().refine;
      domains_.check_size(planned.refine, planned.settings.basis,
                          driver.kind == Driver::Kind::system
                              ? std::vector{Family::lagrange}
                              : ConvectionDiffusion::blocks(domains_.dimension(), planned.formulation));
    }
  }

  /// A run that the solver fails on does not stop the others.
  std::vector<Run> run_all() {
    std::optional<Error> failure;
    for (const PlannedRun& planned : plan_) {
      try {
        stopwatch_ = {};
        Solved solved = run_one(planned);
        if (&planned != &plan_.back()) continue;
        if (!planned.time) write_output(solved.result);
        if (driver_.keep) driver_.keep(solved.problem, std::move(solved.result));
      } catch (const Error& error) {
        if (!report_.is_table() || error.status() != ExitStatus::not_solved) {
          failure = error;
          break;
        }
        const std::string which = fmt::format(
            "-method {}{} -degree {} -refine {}{}", balance::word_for(planned.formulation),
            inputs_.has("lifting") ? " -lifting " + word_for(planned.settings.lifting) : "",
            planned.settings.basis.degree, planned.refine,
            planned.time && planned.time->step > 0 ? fmt::format(" -time_step {}", planned.time->step) : "");
        console_.line("  failed: " + which);
        if (!failure) failure = solve_error("with {}: {}", which, error.what());
      }
    }
    if (functions_.size() > 1 && functions_.size() == runs_.size()) compare_with_finest();
    report_.finish(runs_);
    if (failure) throw Error(*failure);
    return runs_;
  }

 private:
  PosedProblem pose(const PlannedRun& planned, Mesh mesh) {
    Site site = site_;
    site.refinements = planned.refine;
    site.domain = make_domain(inputs_, std::move(mesh));
    PosedProblem problem = driver_.pose(site, planned);
    domains_.check_size(planned.refine, planned.settings.basis, problem.strategy->blocks());
    return problem;
  }

  /// With the finest run, for want of an exact solution.
  [[nodiscard]] bool is_compared(const Result& result) const {
    return report_.is_table() && !result.run.error_l2 && result.space().families()[0] == Family::lagrange;
  }
  /// Then the last mesh carries all earlier solutions.
  [[nodiscard]] bool is_one_adaptive_run() const { return goal_ && plan_.size() == 1; }

  Poser poser(PlannedRun planned, const PosedProblem& first) {
    planned.balls = first.balls;
    return [this, planned](Mesh mesh) {
      if (!planned.time) stopwatch_ = {};
      return pose(planned, std::move(mesh));
    };
  }

  Solved run_one(const PlannedRun& planned) {
    PosedProblem problem = pose(planned, domains_.make_mesh(planned.refine, planned.settings.basis));
    if (goal_) refuse_unless_adaptable(problem, *goal_);
    report_.introduce(driver_.equation, domains_.description(), problem);
    const ResultObserver record_step = [&](const PosedProblem& posed, Result& result) {
      record(planned, posed, result);
    };
    if (goal_ && !planned.time) {
      const Poser on_mesh = poser(planned, problem);
      Solved solved = solve_adaptively(std::move(problem), on_mesh, *goal_, {}, console_, record_step);
      if (is_one_adaptive_run() && is_compared(solved.result)) {
        for (int k = 0;
             const double distance : distances_from_carried(solved.result.space(), solved.result.values))
          runs_[k++].change_l2 = distance;
        write_summary();
      }
      solved.result.warnings.clear();
      warn_of_tolerance(*goal_, solved.result);
      for (const Warning& warning : solved.result.warnings) report_.add_warning(warning);
      return solved;
    }
    Solved solved = planned.time ? evolve(planned, *planned.time, problem)
                                 : Solved{problem, solve_problem(problem, {}, console_)};
    record(planned, solved.problem, solved.result);
    if (unfinished_) unfinished_->finish();
    return solved;
  }

  void record(const PlannedRun& planned, const PosedProblem& problem, Result& result) {
    Run& run = result.run;
    label(planned, run);
    add_rates(runs_, run);
    report_.add(problem, result);
    runs_.push_back(run);
    if (is_compared(result) && !is_one_adaptive_run())
      functions_.push_back(cell_function(result.space(), 0, result.values));
    write_summary();
  }

  void label(const PlannedRun& planned, Run& run) const {
    run.series = planned.series;
    run.refine = planned.refine;
    run.seconds = communicator_.max(stopwatch_.seconds());
  }

  /// A run that fails or is killed leaves its history so far.
  Solved evolve(const PlannedRun& planned, const TimeSettings& times, const PosedProblem& problem) {
    TimeOutput* const series = series_ && &planned == &plan_.back() ? &*series_ : nullptr;
    std::vector<Run> history;
    const auto save_history = [&] {
      if (!unfinished_ || history.empty()) return;
      Run latest = history.back();
      latest.history = history;
      unfinished_->write(latest);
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
      if (times.outputs.size() > 1) report_.add_moment(problem, moment.run);
      constexpr double saving_share =
          0.1;  // of the run so far, so that saving takes time in proportion to it
      if (moment.run.seconds - unsaved_since < saving_share * moment.run.seconds) return;
      unsaved_since = moment.run.seconds;
      save_history();
    };
    try {
      Solved solved =
          goal_ ? evolve_adaptively(problem, poser(planned, problem), *goal_, {}, console_, at_output)
                : Solved{problem, evolve_problem(problem, {}, console_,
                                                 [&](Result& moment) { at_output(problem, moment); })};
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
      if (goal_)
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
    if (const auto path = inputs_.text("summary")) detail::write_summary(communicator_, *path, runs_);
  }

  void write_output(const Result& result) {
    if (!inputs_.has("output")) return;
    const LogStage stage("Output");
    detail::write_output(inputs_.values().at("output"), inputs_, result);
    report_.note_output(inputs_.values().at("output"));
  }

  const Driver& driver_;
  Site site_;
  const Inputs& inputs_;
  Communicator communicator_;
  Console& console_;
  const MeshSource& domains_;
  std::vector<PlannedRun> plan_;
  std::optional<AdaptiveGoal> goal_;
  Report report_;
  std::optional<TimeOutput> series_;  // of the last run
  std::optional<UnfinishedSummary> unfinished_;
  Stopwatch stopwatch_;
  std::vector<Run> runs_;
  std::vector<CellFunction> functions_;  // u of each run, where there is no exact solution to compare with
};

}  // namespace

std::vector<Run> run_all(const Driver& driver, const Options& options,
                         const std::shared_ptr<const Session>& session, Console& console,
                         const std::vector<std::string>& options_files) {
  if (driver.kind == Driver::Kind::fit)
    return fit_all(options, session->communicator(), console, options_files);
  return Runner(driver, options, session, console, options_files).run_all();
}

}  // namespace lsfem::detail
