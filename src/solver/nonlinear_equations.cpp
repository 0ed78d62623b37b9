#include "solver/nonlinear_equations.hpp"

#include <algorithm>
#include <limits>

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "solver/newton.hpp"

namespace lsfem::detail {

NonlinearEquations::NonlinearEquations(DiscreteSystem& system, LocalVector& state, bool is_stage)
    : system_(system), state_(state), checks_range_(!is_stage) {
  const Space& space = system.space();
  solution_ = make_vector(space.communicator(), space.owned_size());
  residual_ = make_vector(space.communicator(), space.owned_size());
  std::copy_n(state.begin(), space.owned_size(), Entries<double>(solution_).begin());
  const auto note = [&](int dof) {
    if (dof < space.owned_size()) first_values_.push_back({dof, state[dof]});
  };
  for (const FixedValue& fixed : system.constraints().fixed()) note(fixed.dof);
  for (const ConstraintEntry& entry : system.constraints().entries()) note(entry.dof);
  check(SNESCreate(space.communicator().handle(), snes_.out()));
  check(SNESSetFunction(
      snes_, residual_,
      [](SNES /*snes*/, Vec x, Vec residual, void* context) {
        return guarded([&] {
          auto& equations = *static_cast<NonlinearEquations*>(context);
          check(VecCopy(equations.residual_at(x), residual));
          if (!std::exchange(equations.checks_range_, false)) return;
          double largest = 0;
          check(VecNorm(residual, NORM_INFINITY, &largest));
          refuse_beyond_range(std::min(1.0, largest));
        });
      },
      this));
}

void NonlinearEquations::read_options(std::optional<int> most_steps) {
  check(SNESSetFromOptions(snes_));
  double absolute = 0;
  double relative = 0;
  double of_step = 0;
  PetscInt steps = 0;
  PetscInt evaluations = 0;
  check(SNESGetTolerances(snes_, &absolute, &relative, &of_step, &steps, &evaluations));
  check(SNESSetTolerances(
      snes_, has_petsc_option("snes_atol") ? absolute : 0, has_petsc_option("snes_rtol") ? relative : 0,
      has_petsc_option("snes_stol") ? of_step : 0,
      most_steps && !has_petsc_option("snes_max_it") ? *most_steps : steps,
      has_petsc_option("snes_max_funcs") ? evaluations : std::numeric_limits<PetscInt>::max()));
  // Our own steps may well raise the residual's norm by more than PETSc allows by default.
  if (!user_chooses_nonlinear_method() && !has_petsc_option("snes_divergence_tolerance"))
    check(SNESSetDivergenceTolerance(snes_, std::numeric_limits<double>::max()));
  // A failure is an error anyway, and ours has a status and a remedy.
  KSP ksp = nullptr;
  check(SNESGetKSP(snes_, &ksp));
  check(KSPSetErrorIfNotConverged(ksp, PETSC_FALSE));
  check(SNESSetErrorIfNotConverged(snes_, PETSC_FALSE));
}

SNESConvergedReason NonlinearEquations::solve() {
  SNESConvergedReason reason{};
  const PetscErrorCode code = SNESSolve(snes_, nullptr, solution_);
  try {
    check(code);
  } catch (const std::exception& fault) {
    if (code != PETSC_ERR_LIB && code != PETSC_ERR_FP && code != PETSC_ERR_NOT_CONVERGED) throw;
    throw solve_error("the nonlinear solver has broken down: {}; try without the options for PETSc's solvers",
                      fault.what());
  }
  check(SNESGetConvergedReason(snes_, &reason));
  load(solution_);
  return reason;
}

SNESConvergedReason NonlinearEquations::users_test(PetscInt iteration, double solution_norm, double step_norm,
                                                   double residual_norm) const {
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  check(SNESConvergedDefault(snes_, iteration, solution_norm, step_norm, residual_norm, &reason, nullptr));
  return reason;
}

std::string NonlinearEquations::reason() const {
  const char* name = nullptr;
  check(SNESGetConvergedReasonString(snes_, &name));
  return name;
}

const LocalVector& NonlinearEquations::load(Vec x) {
  system_.space().to_local(Entries<const double>(x), state_);
  system_.constraints().impose(state_);
  return state_;
}

Vec NonlinearEquations::residual_at(Vec x) {
  PetscBool is_known = PETSC_FALSE;
  if (last_point_ != nullptr) {
    check(VecEqual(x, last_point_, &is_known));
  } else {
    check(VecDuplicate(x, last_point_.out()));
    check(VecDuplicate(x, last_residual_.out()));
  }
  if (is_known == PETSC_TRUE) return last_residual_;
  check(VecCopy(x, last_point_));
  const Entries<const double> point(x);
  const Entries<double> residual(last_residual_);
  system_.residual(load(x), residual);
  for (const auto& [dof, value] : first_values_) residual[dof] = point[dof] - value;
  return last_residual_;
}

void note_gauss_newton(const DiscreteSystem& system, Linearisation linearisation, Console& console) {
  const auto has_squares = [](const Integral& integral) { return !integral.integrand.functional().is(0); };
  if (linearisation == Linearisation::gauss_newton && has_petsc_option("snes_test_jacobian") &&
      std::ranges::any_of(system.integrals(), has_squares))
    console.line("note: the next Jacobian is Gauss-Newton's, which lacks the residuals' second derivatives");
}

}  // namespace lsfem::detail
