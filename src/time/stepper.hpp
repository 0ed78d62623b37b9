// Takes a problem from its initial data to the end: it makes the state consistent at the start and at each
// switch, sizes the steps so that they meet the output times, pass no feature and seldom change, and names a
// blow-up.
#pragma once

#include "base/console.hpp"
#include "time/feature_check.hpp"
#include "time/past.hpp"
#include "time/scales.hpp"
#include "time/schedule.hpp"
#include "time/scheme.hpp"

namespace lsfem::detail {

/// Everything but the accessors is collective.
class Stepper : NonCopyable {
 public:
  /// Gets the solution of the stage that was solved last.
  using Observer = std::function<void(double time, const LocalVector& state)>;

  /// The arguments must outlast it.
  Stepper(DiscreteProblem& discrete, const TimeSettings& settings, const Dynamics& dynamics,
          const Schedule& schedule, StageSolver solver, Console& console);

  struct Observers {
    Observer after_restart;  // at the start and at each switch
    Observer after_step;
    Observer at_output;
  };

  /// `state` is a first guess of the initial data.
  void run(const PastState& initial, LocalVector state, Observers observers);

  [[nodiscard]] int steps() const { return steps_; }
  [[nodiscard]] double step_size() const { return size_; }
  [[nodiscard]] const Scheme& scheme() const { return scheme_; }
  /// Of the first field under a time derivative.
  [[nodiscard]] double scale() const { return scales_ ? scales_->scale(0) : 0; }
  /// Why the steps are not to be trusted, if they are not, and the remedy.
  [[nodiscard]] const std::string& doubt() const { return doubt_; }

 private:
  [[nodiscard]] double now() const { return origin_ + clock_; }
  [[nodiscard]] double span() const { return settings_.end - settings_.start; }
  /// A step of the implicit Euler method, which ends at a time on the clock.
  [[nodiscard]] Stage euler_stage(double origin, double clock, double size, const PastState& from) const;
  std::string settle(const PastState& from, double size, LocalVector& state);
  void restart(double time, const PastState& from, LocalVector state, double distance);
  void report_start(LocalVector state);
  [[nodiscard]] bool is_too_short(double shift) const;
  bool passes_feature(double earlier_time, const Stage& stage, const LocalVector& state);
  [[nodiscard]] bool overshoots(const LocalVector& state) const;
  bool goes_too_far(const LocalVector& state);
  void take_trial_steps(bool is_from_zero);
  bool solve_stage(double clock, double shift, LocalVector base, LocalVector& state);
  [[noreturn]] void give_up(const std::string& cause) const;
  [[nodiscard]] double stage_tolerance() const;
  [[nodiscard]] StepTolerance step_tolerance() const;
  [[nodiscard]] double even_step(double distance) const;
  void advance_to(double time);
  void take_step(double size);
  /// Just after a step.
  [[nodiscard]] bool pays_to_grow(double size, double grown) const;
  void choose_next_size(const Scheme::Step& step, bool is_cut);
  [[nodiscard]] std::string unchecked_step_remedy() const;
  void judge_steps(const std::string& remedy);

  DiscreteProblem& discrete_;
  const Space& space_;
  const TimeSettings& settings_;
  const Dynamics& dynamics_;
  const Schedule& schedule_;
  StageSolver solver_;
  Console& console_;
  SchemeOptions options_;
  Scheme scheme_;
  double step_error_;  // that an adaptive step may make, relative to the scales
  double fixed_step_;  // or 0
  FeatureCheck features_;

  std::optional<FieldScales> scales_;
  bool has_first_scale_ = false;  // from the initial data or trial steps, to measure growth by
  Past past_;
  Stage stage_ = {};       // the last that was solved, and
  LocalVector solution_;   // its solution
  double correction_ = 1;  // what it added to its guess, relative to the scales
  std::string failure_;    // of the last stage that failed in this step

  double origin_ = 0;  // the last switch, or the start
  double clock_ = 0;   // the time since
  double size_ = 0;    // that the next step may have
  double last_size_ = 0;
  double least_step_ = 0;    // that is accepted whatever its error
  double resumed_step_ = 0;  // the same, just after a change of mesh
  int steps_ = 0;
  int steps_since_switch_ = 0;
  int grows_from_ = 0;  // no step before this one grows
  bool has_front_ = false;
  bool has_cut_steps_ = false;
  Observers observers_;
  std::string doubt_;
};

}  // namespace lsfem::detail
