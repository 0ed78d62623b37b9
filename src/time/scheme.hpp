// PETSc's TS, for equations that are solved a stage at a time. TS knows only F = dU/dt - R(t, U), and asks a
// shell SNES for each implicit stage; that reads the stage's shift and base from F, and hands them on. So the
// scheme and its error estimate are PETSc's, and weak forms, functionals and their solvers need not know
// them.
#pragma once

#include <petscts.h>

#include "space/space.hpp"
#include "time/scheme_options.hpp"

namespace lsfem::detail {

/// BDF2 unless -ts_* options say otherwise. Its clock starts anew at each `restart`, so that a step after a
/// late switch can be as short as one at the start. Everything but the accessors is collective.
class Scheme : NonCopyable {
 public:
  /// Solves dU/dt = shift (U - base) at a time on that clock, from the guess in `state`, or returns false.
  using StageSolver = std::function<bool(double clock, double shift, LocalVector base, LocalVector& state)>;

  /// The options must outlast it. Steps are counted on from `earlier_steps`.
  Scheme(const Space& space, const SchemeOptions& options, int earlier_steps, StageSolver solver);

  [[nodiscard]] std::string name() const;
  [[nodiscard]] bool is_backward_difference() const;
  /// Whether it may leave fast modes undamped, with a change of sign in each step.
  [[nodiscard]] bool may_ring() const;
  [[nodiscard]] bool is_adaptive() const { return options_.fixed_step == 0; }
  /// Whether it knows the error of the step after a restart.
  [[nodiscard]] bool estimates_first_step() const;
  [[nodiscard]] int order() const;
  [[nodiscard]] int rejections() const;
  /// The share of its size at which TS tries a step again if a stage has failed.
  [[nodiscard]] double retry_share() const;

  /// Forgets the earlier states. `origin` is the time at which the clock shows zero.
  void restart(const LocalVector& state, double origin, double clock);
  /// A step of at most this size is accepted whatever its error.
  void set_least_step(double size);
  /// The error that a step may make at each dof; zero for those that do not count.
  void set_tolerances(const std::vector<double>& errors);

  struct Step {
    double size;
    double next;  // that its error suggests
  };
  /// One step of this size, or a shorter one if that is rejected. It ends on its last stage.
  Step step(double size);
  /// Ends a run, for -ts_monitor and -ts_view.
  void finish(double next_size);

 private:
  void follow_options();
  void monitor(double next_size);
  [[noreturn]] void explain_failure(TSConvergedReason reason) const;
  void solve_stage(Vec x);
  void subtract_rate(double clock, Vec x, Vec result);
  [[nodiscard]] bool is_last_stage(Vec x) const;

  const Space& space_;
  const SchemeOptions& options_;
  StageSolver solver_;
  Owned<Vec> solution_;
  Owned<Vec> tolerances_;
  Owned<Vec> rate_;  // at the last stage
  LinearMap no_product_;
  Owned<Mat> matrix_;
  Owned<TS> ts_;
  TSAdapt adapt_ = nullptr;
  SNES snes_ = nullptr;
  LocalVector last_stage_;
  LocalVector first_rate_;  // of the step that is being tried, if it has asked for that
  bool is_in_stage_ = false;
  double origin_ = 0;
  double stage_clock_ = 0;
  double shift_ = 0;
  double time_ = NAN;  // at which the last step ended, or the run started
};

}  // namespace lsfem::detail
