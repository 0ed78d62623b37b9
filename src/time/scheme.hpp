// PETSc's TS, for equations that are solved a stage at a time. TS knows only F = dU/dt - R(t, U), and asks a
// shell SNES for each implicit stage; that reads the stage's shift and base from F, and hands them on. So the
// scheme and its error estimate are PETSc's, and weak forms, functionals and their solvers need not know
// them.
#pragma once

#include <petscts.h>

#include "space/space.hpp"

namespace lsfem::detail {

/// BDF2 unless -ts_* options say otherwise. Its clock starts anew at each `restart`, so that a step after a
/// late switch can be as short as one at the start. Everything but the accessors is collective.
class Scheme : NonCopyable {
 public:
  /// Solves dU/dt = shift (U - base) at a time on that clock, from the guess in `state`, or returns false.
  using StageSolver = std::function<bool(double clock, double shift, LocalVector base, LocalVector& state)>;

  Scheme(const Space& space, bool is_adaptive, StageSolver solver);

  [[nodiscard]] std::string name() const;
  [[nodiscard]] bool is_backward_difference() const;
  /// Whether it may leave fast modes undamped, with a change of sign in each step.
  [[nodiscard]] bool may_ring() const;
  [[nodiscard]] bool is_adaptive() const;
  [[nodiscard]] int order() const;
  /// Of -ts_dt, or 0.
  [[nodiscard]] double users_step() const { return users_step_; }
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
  /// For -ts_view.
  void view();

 private:
  void read_options(bool is_adaptive);
  void solve_stage(Vec x);
  void subtract_rate(double clock, Vec x, Vec result);
  [[nodiscard]] bool is_last_stage(Vec x) const;

  const Space& space_;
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
  double users_step_ = 0;
  double users_least_step_ = 0;
};

}  // namespace lsfem::detail
