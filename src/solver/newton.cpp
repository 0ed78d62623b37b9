#include "solver/newton.hpp"

#include <petscsnes.h>

#include "base/error.hpp"
#include "base/petsc_options.hpp"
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
        state_(state),
        solution_(make_vector(space_.communicator(), space_.owned_size())),
        residual_(make_vector(space_.communicator(), space_.owned_size())) {
    if (!solver.is_direct() && !has_petsc_option("ksp_rtol"))
      solver.set_tolerance(policy::newton_linear_tolerance);
    check(SNESCreate(space_.communicator().handle(), snes_.out()));
    check(SNESSetKSP(snes_, solver.ksp()));
    check(SNESSetFunction(snes_, residual_, on_residual, this));
    check(SNESSetJacobian(snes_, solver.matrix(), solver.matrix(), on_jacobian, this));
    check(SNESSetTolerances(snes_, 0, 0, 0, settings.most_steps, PETSC_DEFAULT));
    check(SNESSetConvergenceTest(snes_, on_test, this, nullptr));
    SNESLineSearch search = nullptr;
    check(SNESGetLineSearch(snes_, &search));
    check(SNESLineSearchSetType(search, SNESLINESEARCHNONE));
    check(SNESLineSearchSetPreCheck(search, on_step, this));
    check(SNESSetFromOptions(snes_));
    SNESType type = nullptr;
    check(SNESGetType(snes_, &type));
    if (std::string_view(type).starts_with("ksp"))
      throw input_error("-snes_type {} takes one step and calls it a solution; drop it", type);
  }

  // SNES resets its KSP when it is destroyed, and flexible CG crashes in its next solve after a reset. So it
  // gets a blank one first.
  ~Newton() {
    Owned<KSP> blank;
    if (KSPCreate(space_.communicator().handle(), blank.out()) == 0)
      static_cast<void>(SNESSetKSP(snes_, blank));
  }

  NewtonResult run() {
    std::copy_n(state_.begin(), space_.owned_size(), Entries<double>(solution_).begin());
    SNESConvergedReason reason{};
    do {
      check(SNESSolve(snes_, nullptr, solution_));
      check(SNESGetConvergedReason(snes_, &reason));
    } while (reason == SNES_DIVERGED_LINEAR_SOLVE && (distrust_hessian() || solver_.fall_back()));
    load(solution_);
    if (reason < 0) result_.failure = explain(reason);
    return result_;
  }

 private:
  static Newton& self(void* context) { return *static_cast<Newton*>(context); }

  static PetscErrorCode on_residual(SNES /*snes*/, Vec x, Vec residual, void* context) {
    return guarded([&] {
      check(VecCopy(self(context).residual_at(x), residual));
      if (self(context).result_.steps.empty() && !self(context).settings_.is_stage)
        refuse_beyond_range(std::min(1.0, largest_entry(residual)));
    });
  }

  static PetscErrorCode on_jacobian(SNES /*snes*/, Vec x, Mat matrix, Mat /*same*/, void* context) {
    return guarded([&] {
      Newton& newton = self(context);
      newton.solver_.linearise(newton.load(x), newton.linearisation_);
      if (newton.settings_.is_inexact) newton.choose_forcing(x);
      if (matrix != newton.solver_.matrix()) finish_assembly(matrix);  // -snes_mf_operator
    });
  }

  static PetscErrorCode on_step(SNESLineSearch /*search*/, Vec x, Vec step, PetscBool* changed,
                                void* context) {
    *changed = PETSC_TRUE;
    return guarded([&] { check(VecScale(step, self(context).choose_damping(x, step))); });
  }

  static PetscErrorCode on_test(SNES snes, PetscInt iteration, PetscReal x, PetscReal step, PetscReal norm,
                                SNESConvergedReason* reason, void* context) {
    return guarded([&] {
      const Newton& newton = self(context);
      *reason = newton.judge(iteration, norm);
      // The user's tolerances may end the solve sooner, but a shortened step says nothing of the error.
      if (*reason == SNES_CONVERGED_ITERATING && newton.has_users_tolerance_ && newton.damping_ == 1)
        check(SNESConvergedDefault(snes, iteration, x, step, norm, reason, nullptr));
    });
  }

  const LocalVector& load(Vec x) {
    space_.to_local(Entries<const double>(x), state_);
    system_.constraints().impose(state_);
    return state_;
  }

  /// The residual at a step's trial point is kept, for SNES asks for it again.
  Vec residual_at(Vec x) {
    PetscBool is_known = PETSC_FALSE;
    if (last_point_ != nullptr) {
      check(VecEqual(x, last_point_, &is_known));
    } else {
      check(VecDuplicate(x, last_point_.out()));
      check(VecDuplicate(x, last_residual_.out()));
    }
    if (is_known == PETSC_TRUE) return last_residual_;
    check(VecCopy(x, last_point_));
    system_.residual(load(x), Entries<double>(last_residual_));
    return last_residual_;
  }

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
    if (!solver_.is_direct()) solver_.set_tolerance(forcing_);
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
    Owned<Vec> trial;
    check(VecDuplicate(x, trial.out()));
    check(VecWAXPY(trial, -1, step, x));
    if (result_.steps.empty()) first_size_ = norm(x);
    const double length = norm(step);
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

  [[nodiscard]] std::string explain(SNESConvergedReason reason) const {
    if (reason == SNES_DIVERGED_LINEAR_SOLVE) return solver_.failure();
    if (reason == SNES_DIVERGED_LINE_SEARCH) return "no part of Newton's step brings the solution closer";
    if (reason == SNES_DIVERGED_MAX_IT)
      return fmt::format("Newton's method has not converged after {} steps", result_.steps.size());
    double norm = 0;
    check(VecNorm(residual_, NORM_2, &norm));
    if (!std::isfinite(norm)) return "the data are not finite for values that u takes";
    const char* name = nullptr;
    check(SNESGetConvergedReasonString(snes_, &name));
    return fmt::format("Newton's method stopped with {}", name);
  }

  LinearSolver& solver_;
  DiscreteSystem& system_;
  const Space& space_;
  Console& console_;
  NewtonSettings settings_;
  const std::vector<Barrier>& barriers_;
  LocalVector& state_;
  Owned<Vec> solution_;
  Owned<Vec> residual_;
  Owned<Vec> last_point_;
  Owned<Vec> last_residual_;
  Owned<SNES> snes_;

  NewtonResult result_;
  Linearisation linearisation_ = Linearisation::gauss_newton;
  double trusted_below_ = policy::near_solution;
  double first_size_ = 0;
  double damping_ = 1;
  double forcing_ = 0;  // the tolerance of an inexact step
  double last_residual_norm_ = 0;
  bool is_stuck_ = false;
  bool has_users_tolerance_ =
      has_petsc_option("snes_rtol") || has_petsc_option("snes_atol") || has_petsc_option("snes_stol");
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
  NewtonResult result = Newton(solver, state, console, settings, barriers).run();
  solver.restore_operator();
  return result;
}

}  // namespace lsfem::detail
