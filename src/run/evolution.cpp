#include "run/evolution.hpp"

#include "base/error.hpp"
#include "run/initial_state.hpp"
#include "run/step_meter.hpp"
#include "system/physical.hpp"
#include "time/stepper.hpp"

namespace lsfem::detail {
namespace {

std::vector<PlacedDatum> data_at(std::vector<PlacedDatum> data, double time) {
  for (PlacedDatum& datum : data) datum.value = at_time(datum.value, time);
  return data;
}

bool integrates_flux(const ReportedIntegral& integral) {
  return std::ranges::any_of(physical::jets_in(integral.integrand),
                             [](physical::Jet jet) { return jet.block > 0; });
}

class Evolution {
 public:
  Evolution(const PosedProblem& problem, const TimeSettings& times, Console& console)
      : problem_(problem),
        times_(times),
        strategy_(*problem.strategy),
        console_(console),
        discrete_(std::make_shared<DiscreteProblem>(*problem.domain, strategy_.first_blocks(),
                                                    problem.settings, console)),
        data_(strategy_.data()) {}

  Result run(BlockFunctions start, const std::function<void(Result&)>& at_output) {
    const Space& space = discrete_->space();
    const bool is_stored = !start.empty() || !problem_.start_file.empty();
    const double first_time = just_after(times_.start, times_.end - times_.start);
    const PosedProblem first = at_time(problem_, first_time);
    check_problem(first);
    InitialState initial = initial_state(problem_, std::move(start), space, first_time);
    use_cut_rules(first, data_at(data_, first_time), *discrete_);
    dynamics_ = strategy_.dynamics(*discrete_, {first_time, times_.end}, initial.guess);
    for (const Dynamics::Blocks& field : dynamics_.fields) {
      if (is_stored && space.families()[field.begin] != Family::lagrange)
        throw input_error("a run cannot start from an earlier one, for {} is in H(div) and under dt()",
                          problem_.fields.block_name(field.begin));
    }
    if (initial.remap)
      initial.data.data[physical::Jet{0, false, 0}.number()] = dynamics_.keep_energy(*initial.remap);
    initial.remap.reset();
    if (times_.bounds) initial.data.bounds = times_.bounds;
    const Schedule schedule(times_, dynamics_.data, problem_.domain->mesh);
    has_moving_features_ = schedule.has_moving_features();
    Stepper stepper(
        *discrete_, times_, dynamics_, schedule,
        [this](const Stage& stage, LocalVector& state) { return solve_stage(stage, state); }, console_);
    std::unique_ptr<Result> latest;
    const auto history = problem_.earlier_steps ? problem_.earlier_steps : std::make_shared<StepHistory>();
    StepMeter meter(problem_, space, dynamics_.true_range, *history);
    const auto after_restart = [&](double time, const LocalVector& state) {
      meter.note_restart(time, state);
      is_checked_ = false;
    };
    const auto measure = [&](double time, const LocalVector& state) {
      latest.reset();
      latest = std::make_unique<Result>(result_at(time, state, stepper));
      meter.conclude(latest->run);
      at_output(*latest);
    };
    try {
      stepper.run(initial.data, std::move(initial.guess),
                  {after_restart, std::bind_front(&StepMeter::note_step, &meter), measure});
    } catch (const Error& error) {
      console_.set_progress("");
      if (error.status() == ExitStatus::not_solved && failed_time_) check_at(*failed_time_);
      throw;
    }
    if (!stepper.doubt().empty()) keep_latest(warnings_, {Warning::Kind::long_steps, stepper.doubt()});
    latest->warnings = warnings_;
    latest->run.steps = history;
    return std::move(*latest);
  }

 private:
  /// Data may be bad at a later time alone.
  void check_at(double time) const {
    in_context(fmt::format("at t = {:.7g}", time), [&] { check_problem(at_time(problem_, time)); });
  }

  // With t left open, the features that are found are those that stay in place.
  void choose_cut_rules(const Stage& stage) {
    const bool is_projection =
        !stage.base.values && !dynamics_.needs_earlier_states;  // else the strategy sees to it
    if (has_lasting_rules_ && !is_projection) return;
    std::vector<PlacedDatum> data = has_moving_features_ ? data_at(data_, stage.time) : data_;
    for (const auto& [variable, value] : is_projection ? stage.base.data : std::map<int, Expression>())
      data.push_back({problem_.fields.pull_back(value), {}, true});
    discrete_->use(subdivide(problem_.domain->mesh, data, problem_.settings.basis.degree));
    has_lasting_rules_ = !has_moving_features_ && !is_projection;
  }

  std::string solve_stage(const Stage& stage, LocalVector& state) {
    const LogStage log("Solve");
    choose_cut_rules(stage);
    stage_ = stage;
    std::string failure = strategy_.solve_stage(stage, *discrete_, state);
    if (!failure.empty() && !stage.is_trial) failed_time_ = stage.time;
    return failure;
  }

  Result result_at(double time, const LocalVector& state, const Stepper& stepper) {
    const LogStage log("Results");
    Result result(discrete_, problem_.fields);
    // The mesh is hardest pressed just after the start or a switch, so the first time there is checked.
    result.is_brief = times_.lists_only && is_checked_ && time < times_.end && strategy_.may_be_brief() &&
                      std::ranges::none_of(problem_.integrals, integrates_flux);
    is_checked_ = time > times_.start;
    result.values = state;
    result.fields.bind(bindings_at(stage_, discrete_->space(), problem_.fields, dynamics_.fields));
    Run& run = result.run;
    run.time = time;
    run.time_steps = stepper.steps();
    result.step_size = stepper.step_size();
    result.bounds = dynamics_.bounds();
    if (times_.step > 0) run.time_step = times_.step;
    run.stepping = fmt::format(
        "{}, {}{}; the solver was set up {} times", stepper.scheme().name(),
        stepper.scheme().is_adaptive() ? "adaptive" : "fixed",
        stepper.scheme().rejections() > 0 ? fmt::format(", {} rejected", stepper.scheme().rejections()) : "",
        discrete_->work.set_ups);
    in_context(fmt::format("at t = {:.7g}", time), [&] {
      strategy_.conclude_stage(stepper.scale(), result);
      measure_result(at_time(problem_, stage_.time), data_at(data_, stage_.time), result, !result.is_brief);
    });
    if (time == times_.start) result.warnings.clear();  // the flux of a hard start is infinite
    for (Warning warning : result.warnings) {
      if (time < times_.end) warning.text = fmt::format("at t = {:.7g}, {}", time, warning.text);
      keep_latest(warnings_, warning);
    }
    return result;
  }

  const PosedProblem& problem_;
  const TimeSettings& times_;
  Strategy& strategy_;
  Console& console_;
  std::shared_ptr<DiscreteProblem> discrete_;
  std::vector<PlacedDatum> data_;
  Dynamics dynamics_;
  bool has_moving_features_ = false;
  bool has_lasting_rules_ = false;
  bool is_checked_ = false;  // an output time since the last switch
  Stage stage_ = {};         // the last
  std::optional<double> failed_time_;
  std::vector<Warning> warnings_;
};

}  // namespace

Result evolve_problem(const PosedProblem& problem, BlockFunctions start, Console& console,
                      const std::function<void(Result&)>& at_output) {
  const TimeSettings times = problem.time.value_or(TimeSettings());
  return Evolution(problem, times, console).run(std::move(start), at_output);
}

}  // namespace lsfem::detail
