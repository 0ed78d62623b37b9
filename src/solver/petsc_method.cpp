#include "solver/petsc_method.hpp"

#include "base/interpreter.hpp"
#include "base/petsc_options.hpp"
#include "solver/nonlinear_equations.hpp"

namespace lsfem::detail {
namespace {

class PetscMethod : NonCopyable {
 public:
  PetscMethod(LinearSolver& solver, LocalVector& state, Console& console, NewtonSettings settings)
      : solver_(solver),
        system_(solver.jacobian().system()),
        console_(console),
        settings_(settings),
        equations_(system_, state, settings.is_stage),
        jacobian_(system_) {
    SNES snes = equations_.snes();
    if (!solver.is_direct()) solver.set_tolerance(policy::newton_linear_tolerance);
    // Finite differences have only half of the digits.
    if (has_petsc_option("snes_mf_operator")) solver.set_tolerance(policy::forcing_term);
    KSP ksp = nullptr;
    check(SNESGetKSP(snes, &ksp));
    solver.work_in(ksp);  // only that one has the hooks of -snes_ksp_ew
    check(SNESSetJacobian(snes, solver.matrix(), solver.matrix(), on_jacobian, this));
    check(SNESSetConvergenceTest(snes, on_test, this, nullptr));
    equations_.read_options(settings.most_steps == 1 ? std::optional(1) : std::nullopt);
  }

  NewtonResult run() {
    SNESConvergedReason reason{};
    do {
      reason = equations_.solve();
    } while (reason == SNES_DIVERGED_LINEAR_SOLVE && (distrust_hessian() || solver_.fall_back()));
    if (!is_accepted(reason)) result_.failure = explain(reason);
    const LocalVector& state = equations_.load(equations_.solution());
    solver_.work_in(nullptr);
    // Later solves need a matrix, which not every method asks for.
    if (!has_linearised_) solver_.linearise(state, Linearisation::gauss_newton);
    return result_;
  }

 private:
  static PetscErrorCode on_jacobian(SNES /*snes*/, Vec x, Mat matrix, Mat /*same*/, void* context) {
    return guarded([&] {
      auto& method = *static_cast<PetscMethod*>(context);
      method.linearisation_ =
          method.expected_ < method.trusted_below_ ? Linearisation::exact : Linearisation::gauss_newton;
      note_gauss_newton(method.system_, method.linearisation_, method.console_);
      method.solver_.linearise(method.equations_.load(x), method.linearisation_);
      method.has_linearised_ = true;
      // A trust region takes the step for Newton's, and a Krylov method's early iterate may lead uphill.
      method.solver_.solve_fully();
      if (matrix != method.solver_.matrix()) finish_assembly(matrix);  // -snes_mf_operator
    });
  }

  static PetscErrorCode on_test(SNES /*snes*/, PetscInt iteration, PetscReal x, PetscReal step,
                                PetscReal norm, SNESConvergedReason* reason, void* context) {
    return guarded([&] { *reason = static_cast<PetscMethod*>(context)->judge(iteration, x, step, norm); });
  }

  SNESConvergedReason judge(PetscInt iteration, double solution_norm, double step_norm, double norm) {
    stop_if_interrupted(system_.space().communicator());
    if (!std::isfinite(norm)) return SNES_DIVERGED_FNORM_NAN;
    if (iteration > 0) expected_ = error_ * norm / norm_at_error_;
    if (iteration == 0 || expected_ <= std::max(settings_.tolerance, policy::forcing_term * error_)) {
      norm_at_error_ = norm;
      expected_ = measure();
    }
    // A trust region also asks after each step that it rejects.
    if (iteration > std::exchange(iteration_, iteration)) result_.steps.push_back(expected_);
    console_.progress(fmt::format("nonlinear iteration {}, residual {:.1e}", iteration, norm));
    if (error_ <= settings_.tolerance) return SNES_CONVERGED_FNORM_RELATIVE;
    // Close to rounding, a method may creep on for ever. It gets as many iterations again as it has taken.
    if (expected_ > policy::stalled_error) last_far_iteration_ = iteration;
    if (iteration > 2 * (last_far_iteration_ + 2)) {
      norm_at_error_ = norm;
      if (measure() <= policy::stalled_error) return SNES_CONVERGED_FNORM_RELATIVE;
    }
    const SNESConvergedReason reason = equations_.users_test(iteration, solution_norm, step_norm, norm);
    if (reason != SNES_CONVERGED_SNORM_RELATIVE) return reason;
    norm_at_error_ = norm;
    return measure() <= step_tolerance() ? reason : SNES_CONVERGED_ITERATING;
  }

  /// The error of the present solution, or 1 if it is larger or unknown.
  double measure() {
    Vec x = equations_.solution();
    Owned<Vec> step;
    check(VecDuplicate(x, step.out()));
    Vec residual = equations_.residual_at(x);
    double size = 0;
    check(VecNorm(residual, NORM_2, &size));
    if (size == 0 || (settings_.is_stage && size < policy::least_size)) return error_ = 0;
    if (!std::isfinite(size)) return error_ = 1;
    jacobian_.linearise(equations_.load(x), Linearisation::gauss_newton);
    if (!solver_.solves_by_default(jacobian_, residual, step, policy::forcing_term)) return error_ = 1;
    size = jacobian_.norm(Entries<const double>(x));
    if (!first_size_) first_size_ = size;
    const double length = jacobian_.norm(Entries<const double>(step));
    return error_ = length / std::max({length, size, policy::least_share_of_guess * *first_size_});
  }

  [[nodiscard]] double step_tolerance() const {
    double tolerance = 0;
    check(SNESGetTolerances(equations_.snes(), nullptr, nullptr, &tolerance, nullptr, nullptr));
    return tolerance;
  }

  /// Rounding may stop a line search or a trust region at the solution, short of our tolerance.
  bool is_accepted(SNESConvergedReason reason) {
    if (error_ <= settings_.tolerance) return true;
    if ((reason == SNES_CONVERGED_FNORM_RELATIVE && has_petsc_option("snes_rtol")) ||
        (reason == SNES_CONVERGED_FNORM_ABS && has_petsc_option("snes_atol")))
      return true;
    const bool is_cut_short =
        reason == SNES_DIVERGED_FUNCTION_COUNT ||
        (reason == SNES_DIVERGED_MAX_IT && (has_petsc_option("snes_max_it") || settings_.most_steps == 1));
    return measure() <= std::max({settings_.tolerance, step_tolerance(), policy::stalled_error}) &&
           !is_cut_short;
  }

  bool distrust_hessian() {
    trusted_below_ = std::min(trusted_below_, expected_) / 10;
    return system_.is_minimisation() && linearisation_ == Linearisation::exact;
  }

  [[nodiscard]] std::string explain(SNESConvergedReason reason) const {
    if (reason == SNES_DIVERGED_LINEAR_SOLVE) return solver_.failure();
    SNESType type = nullptr;
    check(SNESGetType(equations_.snes(), &type));
    return fmt::format(
        "the nonlinear solver ({}) stopped after {} iterations with {}, {}; try without the "
        "-snes options",
        type, result_.steps.size(), equations_.reason(),
        error_ < 1 ? fmt::format("at a relative error of {:.0e}", error_) : "far from a solution");
  }

  LinearSolver& solver_;
  DiscreteSystem& system_;
  Console& console_;
  NewtonSettings settings_;
  NonlinearEquations equations_;
  Jacobian jacobian_;  // for `measure`, since the method's own may lag

  NewtonResult result_;
  PetscInt iteration_ = 0;
  PetscInt last_far_iteration_ = 0;
  double error_ = 1;  // as last measured
  double norm_at_error_ = 0;
  double expected_ = 1;  // the error now, if it is in proportion to the residual
  std::optional<double> first_size_;
  Linearisation linearisation_ = Linearisation::gauss_newton;
  double trusted_below_ = policy::near_solution;
  bool has_linearised_ = false;
};

}  // namespace

NewtonResult solve_by_petsc_method(LinearSolver& solver, LocalVector& state, Console& console,
                                   NewtonSettings settings) {
  return PetscMethod(solver, state, console, settings).run();
}

}  // namespace lsfem::detail
