#include "solver/newton.hpp"

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "solver/nonlinear_equations.hpp"
#include "solver/petsc_method.hpp"
#include "space/sampler.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {
namespace {

double largest_entry(Vec vector) {
  double largest = 0;
  check(VecNorm(vector, NORM_INFINITY, &largest));
  return largest;
}

class Newton {
 public:
  Newton(LinearSolver& solver, LocalVector& state, Console& console, NewtonSettings settings,
         const std::vector<Barrier>& barriers)
      : solver_(solver),
        system_(solver.jacobian().system()),
        space_(system_.space()),
        console_(console),
        settings_(settings),
        barriers_(barriers),
        equations_(system_, state, settings.is_stage) {
    if (!solver.is_direct() && !has_petsc_option("ksp_rtol"))
      solver.set_tolerance(policy::newton_linear_tolerance);
    check(SNESSetKSP(snes_, solver.ksp()));
    check(SNESSetJacobian(snes_, solver.matrix(), solver.matrix(), on_jacobian, this));
    check(SNESSetConvergenceTest(snes_, on_test, this, nullptr));
    SNESLineSearch search = nullptr;
    check(SNESGetLineSearch(snes_, &search));
    check(SNESLineSearchSetType(search, SNESLINESEARCHNONE));
    check(SNESLineSearchSetPreCheck(search, on_step, this));
    equations_.read_options(settings.most_steps);
  }

  // SNES resets its KSP when it is destroyed, and flexible CG crashes in its next solve after a reset. So it
  // gets a blank one first.
  ~Newton() {
    Owned<KSP> blank;
    if (KSPCreate(space_.communicator().handle(), blank.out()) == 0)
      static_cast<void>(SNESSetKSP(snes_, blank));
  }

  NewtonResult run() {
    SNESConvergedReason reason{};
    do {
      is_unconfirmed_ = false;
      reason = equations_.solve();
    } while (reason == SNES_DIVERGED_LINEAR_SOLVE && (distrust_hessian() || solver_.fall_back()));
    if (reason < 0) result_.failure = explain(reason);
    return result_;
  }

 private:
  static Newton& self(void* context) { return *static_cast<Newton*>(context); }

  static PetscErrorCode on_jacobian(SNES /*snes*/, Vec x, Mat /*matrix*/, Mat /*same*/, void* context) {
    return guarded([&] {
      Newton& newton = self(context);
      note_gauss_newton(newton.system_, newton.linearisation_, newton.console_);
      newton.solver_.linearise(newton.load(x), newton.linearisation_);
      if (newton.settings_.is_inexact) newton.choose_forcing(x);
    });
  }

  static PetscErrorCode on_step(SNESLineSearch /*search*/, Vec x, Vec step, PetscBool* changed,
                                void* context) {
    *changed = PETSC_TRUE;
    return guarded([&] { check(VecScale(step, self(context).choose_damping(x, step))); });
  }

  static PetscErrorCode on_test(SNES /*snes*/, PetscInt iteration, PetscReal x, PetscReal step,
                                PetscReal norm, SNESConvergedReason* reason, void* context) {
    return guarded([&] {
      const Newton& newton = self(context);
      *reason = newton.judge(iteration, norm);
      if (*reason != SNES_CONVERGED_ITERATING) return;
      // The user's tolerances may end the solve sooner, but a shortened step says nothing of the error.
      const SNESConvergedReason users = newton.equations_.users_test(iteration, x, step, norm);
      if (users < 0 || newton.damping_ == 1) *reason = users;
    });
  }

  const LocalVector& load(Vec x) { return equations_.load(x); }
  Vec residual_at(Vec x) { return equations_.residual_at(x); }

  double residual_norm(Vec x) {
    return solver_.jacobian().residual_norm(Entries<const double>(residual_at(x)));
  }

  // If the last step cut the residual by a factor q, the next will cut it by about q^2 however well it is
  // solved for. Nor need it leave less than the error that may stay. After a shortened step the direction
  // matters, and is found well.
  void choose_forcing(Vec x) {
    const double before = std::exchange(last_residual_norm_, residual_norm(x));
    const double fall = last_residual_norm_ / before;
    forcing_ = policy::forcing_term;
    if (!result_.steps.empty()) {
      const double enough = policy::newton_error_share * settings_.tolerance / (fall * result_.steps.back());
      forcing_ = std::clamp(std::max(fall * fall, enough), policy::newton_linear_tolerance, forcing_);
    }
    if (damping_ < 1 || !std::isfinite(forcing_)) forcing_ = policy::newton_linear_tolerance;
    solver_.set_tolerance(forcing_);
  }

  double norm(Vec vector) { return solver_.jacobian().norm(Entries<const double>(vector)); }

  bool distrust_hessian() {
    const bool was_used = linearisation_ == Linearisation::exact;
    if (was_used) trusted_below_ /= 10;
    linearisation_ = Linearisation::gauss_newton;
    return was_used;
  }

  /// The fraction of the step to take: the new state is x - damping * step.
  double choose_damping(Vec x, Vec step) {
    Vec right = nullptr;
    check(KSPGetRhs(solver_.ksp(), &right));
    is_unconfirmed_ = !solver_.confirms(right, step);
    if (is_unconfirmed_) return 0;
    Owned<Vec> trial;
    check(VecDuplicate(x, trial.out()));
    check(VecWAXPY(trial, -1, step, x));
    if (result_.steps.empty()) first_size_ = norm(x);
    const double length = norm(step);
    // A linear solver that -ksp_atol has stopped before its first step shows nothing of the error.
    if (length == 0 && has_petsc_option("ksp_atol")) {
      is_unconfirmed_ = !solver_.solves_by_default(solver_.jacobian(), right, step, policy::forcing_term) ||
                        norm(step) > policy::stalled_error * norm(x);
      if (is_unconfirmed_) return 0;
    }
    const double relative =
        length == 0 ? 0 : length / std::max(norm(trial), policy::least_share_of_guess * first_size_);
    result_.steps.push_back(relative);
    console_.progress(fmt::format("Newton step {}, of relative size {:.1e}", result_.steps.size(), relative));
    const bool minimises = system_.is_minimisation();
    const double functional = minimises ? system_.functional(load(x)) : 0;
    for (damping_ = 1; damping_ >= policy::shortest_damping; damping_ /= 2) {
      check(VecWAXPY(trial, -damping_, step, x));
      if (crosses_barrier(x, trial)) continue;
      if (relative < policy::least_accuracy ||
          (minimises ? system_.functional(load(trial)) <= functional * (1 + policy::rounding)
                     : (settings_.is_inexact && damping_ == 1 &&
                        residual_norm(trial) <= policy::convincing_fall * last_residual_norm_) ||
                           next_step_length(trial) <= (1 - damping_ / 4) * length)) {
        const bool is_near = damping_ == 1 && relative < trusted_below_;
        linearisation_ = is_near ? Linearisation::exact : Linearisation::gauss_newton;
        return damping_;
      }
    }
    is_stuck_ = !distrust_hessian() && forcing_ <= policy::newton_linear_tolerance;
    return damping_ = 0;
  }

  bool crosses_barrier(Vec from, Vec to) {
    if (barriers_.empty()) return false;
    const LocalVector before = load(from);
    Sampler sampler(space_, rules_of(system_.quadrature()), {&load(to), &before});
    return std::ranges::any_of(barriers_, [&](const Barrier& barrier) {
      return sampler.range(barrier.batches, barrier.value * frozen(barrier.value)).least < 0;
    });
  }

  /// Of the step from `x` with the Jacobian at hand; infinite if there is none.
  double next_step_length(Vec x) {
    Owned<Vec> step;
    check(VecDuplicate(x, step.out()));
    Vec residual = residual_at(x);
    if (!std::isfinite(norm(residual))) return HUGE_VAL;
    return solves(solver_.ksp(), residual, step) ? norm(step) : HUGE_VAL;
  }

  [[nodiscard]] SNESConvergedReason judge(PetscInt iteration, double residual_norm) const {
    if (residual_norm == 0 || (settings_.is_stage && residual_norm < policy::least_size))
      return SNES_CONVERGED_FNORM_ABS;
    if (is_unconfirmed_) return SNES_DIVERGED_LINEAR_SOLVE;
    if (is_stuck_) return SNES_DIVERGED_LINE_SEARCH;
    const std::vector<double>& steps = result_.steps;
    if (iteration == 0 || steps.empty() || damping_ < 1) return SNES_CONVERGED_ITERATING;
    // The error that is left is about the next step. That is the square of this one if convergence is
    // quadratic, and at most this one times the last ratio.
    const double ratio = steps.size() > 1 ? std::min(1.0, steps.back() / steps[steps.size() - 2]) : 1;
    const bool is_noise =
        steps.size() > 1 && steps.back() < policy::least_accuracy && ratio > policy::stalled_ratio;
    const bool is_done = steps.back() < std::sqrt(settings_.tolerance) &&
                         std::max(ratio, forcing_) * steps.back() <= settings_.tolerance;
    return is_done || is_noise ? SNES_CONVERGED_SNORM_RELATIVE : SNES_CONVERGED_ITERATING;
  }

  std::string explain(SNESConvergedReason reason) {
    if (reason == SNES_DIVERGED_LINEAR_SOLVE) return solver_.failure();
    if (reason == SNES_DIVERGED_LINE_SEARCH) return "no part of Newton's step brings the solution closer";
    if (reason == SNES_DIVERGED_MAX_IT)
      return fmt::format("Newton's method has not converged after {} steps", result_.steps.size());
    double norm = 0;
    check(VecNorm(residual_at(equations_.solution()), NORM_2, &norm));
    if (!std::isfinite(norm)) return "the data are not finite for values that u takes";
    return fmt::format("Newton's method stopped with {}", equations_.reason());
  }

  LinearSolver& solver_;
  DiscreteSystem& system_;
  const Space& space_;
  Console& console_;
  NewtonSettings settings_;
  const std::vector<Barrier>& barriers_;
  NonlinearEquations equations_;
  SNES snes_ = equations_.snes();

  NewtonResult result_;
  Linearisation linearisation_ = Linearisation::gauss_newton;
  double trusted_below_ = policy::near_solution;
  double first_size_ = 0;
  double damping_ = 1;
  double forcing_ = 0;  // the tolerance of an inexact step
  double last_residual_norm_ = 0;
  bool is_stuck_ = false;
  bool is_unconfirmed_ = false;  // the last linear solve
};

}  // namespace

void refuse_beyond_range(double size) {
  if (size == 0 || !std::isfinite(size) || (size > policy::least_size && size < policy::largest_size)) return;
  throw input_error(
      "in these units the equations or their solution have the size {:.0e}, whose square double precision "
      "cannot hold; choose other units for the data or the domain",
      size);
}

void solve_linear(LinearSolver& solver, LocalVector& state, bool is_set_up, bool is_stage,
                  const std::function<void(Vec, Vec)>& solve) {
  DiscreteSystem& system = solver.jacobian().system();
  const Space& space = system.space();
  const Owned<Vec> residual = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> step = make_vector(space.communicator(), space.owned_size());
  system.residual(state, Entries<double>(residual));
  if (is_stage && space.communicator().any(!std::ranges::all_of(
                      Entries<const double>(residual), [](double entry) { return std::isfinite(entry); })))
    throw solve_error("the data are not finite");
  if (!is_stage) refuse_beyond_range(largest_entry(residual));
  if (!is_set_up) solver.linearise(state, Linearisation::exact);
  const double load = largest_entry(residual);
  if (is_stage && load < policy::least_size) return;
  solve(residual, step);
  if (!is_stage) refuse_beyond_range(largest_entry(step));
  if (largest_entry(step) == 0 && load > 0)
    throw solve_error(
        "the linear solver stopped before its first step; lower -ksp_rtol or -ksp_atol, or choose other "
        "units");
  const Entries<const double> change(step);
  for (int k = 0; k < count(change); ++k) state[k] -= change[k];
  space.update_ghosts(state);
  system.constraints().impose(state);
}

NewtonResult solve_nonlinear(LinearSolver& solver, LocalVector& state, Console& console,
                             NewtonSettings settings, const std::vector<Barrier>& barriers) {
  refuse_unusable_nonlinear_options();
  if (!user_chooses_nonlinear_method()) return Newton(solver, state, console, settings, barriers).run();
  return solve_by_petsc_method(solver, state, console, settings);
}

}  // namespace lsfem::detail
