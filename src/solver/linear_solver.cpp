#include "solver/linear_solver.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/interpreter.hpp"
#include "base/petsc_options.hpp"
#include "operator/cell_matrices.hpp"
#include "preconditioner/static_condensation.hpp"

namespace lsfem::detail {

LinearSolver::LinearSolver(Jacobian& jacobian, const PreconditionerChoice& iterative, SolverChoice choice,
                           Console& console)
    : jacobian_(jacobian), console_(console), default_choice_(iterative) {
  const Space& space = jacobian.space();
  refuse_unusable_linear_options(space.communicator().size());
  attach(nullptr);
  if (has_petsc_option("pc_type")) {
    use(nullptr, false);
  } else {
    const double needed = StaticCondensation::memory_needed(space, jacobian.system().is_definite());
    const double available = space.communicator().memory();
    if (choice == SolverChoice::iterative && !iterative.make) {
      throw input_error(
          "{} iterative has no method for this space and these equations; drop it, or choose one with "
          "-pc_type",
          Setting::solver);
    }
    if (iterative.make && choice != SolverChoice::direct &&
        (choice == SolverChoice::iterative || iterative.pays ||
         needed > policy::most_factor_memory * available)) {
      may_fall_back_ = choice == SolverChoice::automatic && needed < available &&
                       !has_any_petsc_option({"ksp_type", "ksp_max_it", "ksp_error_if_not_converged"});
      use(iterative.make(jacobian), false);
      is_first_iteration_ = true;
    } else if (needed < available) {
      use(std::make_unique<StaticCondensation>(jacobian), true);
    } else {
      throw input_error(
          "the direct solver would need about {:.0f} GB for {} unknowns, but there are {:.0f} GB; lower {} "
          "or the number of cells, or choose an iterative solver with -pc_type",
          needed / 1e9, space.global_size(), available / 1e9, Setting::degree);
    }
  }
  make_operator();
}

void LinearSolver::linearise(const LocalVector& state, Linearisation linearisation) {
  stop_if_interrupted(jacobian_.space().communicator());
  {
    const LogStage stage("Solver set-up");
    jacobian_.linearise(state, linearisation);
  }
  is_due_ = true;
  prepare();
}

void LinearSolver::follow(const PreconditionerChoice& iterative) {
  is_due_ = true;
  next_choice_ = default_choice_ = iterative;
}

void LinearSolver::prepare() {
  const bool is_stale = iterations() - iterations_at_set_up_ > policy::most_kept_iterations;
  if (!std::exchange(is_due_, false) && !(is_lagging_ && is_stale)) return;
  const LogStage stage("Solver set-up");
  skips_refinement_ = is_lagging_ = false;
  if (assembled_rows_) assemble(jacobian_, *assembled_rows_, matrix_);
  if (may_lag()) {
    CellMeans means(jacobian_);
    is_lagging_ =
        prepared_for_ && !is_stale && !jacobian_.space().communicator().any(!prepared_for_->covers(means));
    if (is_lagging_) return;
    prepared_for_ = std::move(means);
  }
  iterations_at_set_up_ = iterations();
  if (const auto choice = std::exchange(next_choice_, std::nullopt)) {
    ++renewals_;
    if (is_first_iteration_) {
      preconditioner_.reset();
      use(choice->make(jacobian_), false);
    }
  }
  if (!preconditioner_) return suit_users_preconditioner();
  if ((tries_bicgstab_ || has_type(ksp_.object(), KSPGMRES)) &&
      !has_any_petsc_option({"ksp_pc_side", "ksp_norm_type"}))
    weigh_blocks();
  console_.progress("preparing " + preconditioner_->name());
  try {
    preconditioner_->update();
  } catch (const Error&) {
    if (!may_fall_back_) throw;
    fall_back();
    preconditioner_->update();
  }
}

void LinearSolver::set_tolerance(double tolerance, double absolute) {
  PetscInt most = 0;
  check(KSPGetTolerances(ksp_, nullptr, nullptr, nullptr, &most));
  check(KSPSetTolerances(ksp_, tolerance_ = tolerance, absolute, 1e30, most));
}

bool LinearSolver::is_ours() const {
  return preconditioner_ && !has_any_petsc_option({"ksp_rtol", "ksp_atol", "ksp_type", "ksp_norm_type"});
}

void LinearSolver::suggest_tolerance(double tolerance) {
  if (is_refinement_ || !is_ours()) return;
  is_loosened_ = tolerance > policy::linear_tolerance;
  set_tolerance(tolerance);
}

double LinearSolver::error_left() const {
  double norm = 0;
  if (!is_loosened_) return norm;
  check(KSPGetResidualNorm(ksp_, &norm));
  if (!has_type(ksp_.object(), KSPGMRES) || !scales_.empty()) return norm;
  // GMRES watches |M r|. The energy e . A e is about r . M r, which is what CG watches.
  Vec right = nullptr;
  Vec solution = nullptr;
  check(KSPGetRhs(ksp_, &right));
  check(KSPGetSolution(ksp_, &solution));
  const auto [residual, correction] = error_of(right, solution);
  check(VecDot(residual, correction, &norm));
  return std::sqrt(std::abs(norm));
}

bool LinearSolver::fall_back() {
  is_first_iteration_ = false;
  prepared_for_.reset();
  if (std::exchange(is_lagging_, false)) return true;  // the caller updates the preconditioner
  if (std::exchange(tries_bicgstab_, false)) {
    check(KSPSetType(ksp_, KSPGMRES));
    check(KSPGMRESSetRestart(ksp_, policy::gmres_restart));
    return true;
  }
  if (suited_method_ != nullptr && has_type(ksp_.object(), KSPCG) && !is_limited()) {
    set_method(suited_method_ = KSPGMRES);  // the preconditioner may be indefinite
    return true;
  }
  if (std::exchange(is_loosened_, false)) tolerance_ = policy::linear_tolerance;
  if (std::exchange(may_fall_back_, false)) {
    has_fallen_back_ = true;
    console_.line("note: the iteration is slow on this problem, so the direct solver takes over");
    preconditioner_.reset();
    use(std::make_unique<StaticCondensation>(jacobian_), true);
    return true;
  }
  if (!is_refinement_ || !jacobian_.system().is_definite() || is_limited()) return false;

  // On very thin or small cells the matrix loses the flux's mass to rounding beside its divergence. The
  // matrix-free operator does not, so CG can restore what a shifted factorisation lacks.
  preconditioner_.reset();
  use(std::make_unique<StaticCondensation>(jacobian_, policy::local_rounding), false);
  check(KSPSetTolerances(ksp_, tolerance_, 0, 1e30, policy::most_rescue_iterations));
  is_rescue_ = true;
  return true;
}

void LinearSolver::solve(Vec right, Vec solution) {
  prepare();
  unmet_residual_ = 0;
  if (solves(ksp_, right, solution) && confirms(right, solution)) return;
  // Rounding keeps some of the methods that users choose from our tolerance.
  if (is_users_ && !has_any_petsc_option({"ksp_rtol", "ksp_max_it"}) &&
      relative_residual(right, solution) <= policy::stalled_error)
    return;
  if (!fall_back()) throw solve_error("{}", failure());
  if (preconditioner_) preconditioner_->update();
  solve(right, solution);
}

void LinearSolver::solve_again(Vec right, Vec solution) {
  if (skips_refinement_ && !is_due_) {
    stop_if_interrupted(jacobian_.space().communicator());
    ++other_iterations_;
    return precondition(right, solution);
  }
  solve(right, solution);
  skips_refinement_ = is_refinement_ && stopping_test_->contraction() < policy::relaxed_tolerance &&
                      !has_any_petsc_option({"ksp_rtol", "ksp_monitor", "ksp_monitor_true_residual",
                                             "ksp_converged_reason", "ksp_view"});
}

bool LinearSolver::try_solve(Vec right, Vec solution, double tolerance) {
  std::array<double, 2> usual = {};  // relative and absolute; the user may have set them
  check(KSPGetTolerances(ksp_, usual.data(), &usual[1], nullptr, nullptr));
  set_tolerance(tolerance);
  bool is_solved = true;
  try {
    solve(right, solution);
  } catch (const Error& error) {
    if (error.status() != ExitStatus::not_solved) throw;
    is_solved = false;
  }
  set_tolerance(usual[0], usual[1]);
  return is_solved ||
         ((is_users_ || is_limited()) && solves_by_default(jacobian_, right, solution, tolerance));
}

bool LinearSolver::solves_by_default(Jacobian& jacobian, Vec right, Vec solution, double tolerance) const {
  const OwnOptions none;
  Console silence;
  LinearSolver plain(jacobian, default_choice_, SolverChoice::automatic, silence);
  plain.is_due_ = true;
  return plain.try_solve(right, solution, tolerance);
}

std::pair<Owned<Vec>, Owned<Vec>> LinearSolver::error_of(Vec right, Vec solution) const {
  Owned<Vec> residual;
  Owned<Vec> correction;
  check(VecDuplicate(right, residual.out()));
  check(VecDuplicate(right, correction.out()));
  check(MatResidual(matrix_, right, solution, residual));
  check(PCApply(pc(), residual, correction));
  return {std::move(residual), std::move(correction)};
}

// CG watches the energy of the error, and a user's absolute tolerance may be as loose as it likes.
bool LinearSolver::confirms(Vec right, Vec solution) {
  if (!is_users_ || is_refinement_) return true;
  KSPConvergedReason reason{};
  double tolerance = 0;
  check(KSPGetConvergedReason(ksp_, &reason));
  check(KSPGetTolerances(ksp_, &tolerance, nullptr, nullptr, nullptr));
  if ((reason == KSP_CONVERGED_RTOL && has_type(ksp_.object(), KSPCG)) ||
      (reason == KSP_CONVERGED_ATOL && has_petsc_option("ksp_atol")))
    return true;
  if (reason == KSP_CONVERGED_RTOL) tolerance *= policy::tolerance_slack;
  const double left = relative_residual(right, solution);
  unmet_residual_ = left <= std::max(policy::largest_true_residual, tolerance) ? 0 : left;
  return unmet_residual_ == 0;
}

double LinearSolver::relative_residual(Vec right, Vec solution) const {
  const Entries<const double> wanted(right);
  std::vector<double> miss(wanted.size());
  jacobian_.apply(Entries<const double>(solution), miss);
  for (int k = 0; k < count(miss); ++k) miss[k] -= wanted[k];
  const double left = jacobian_.residual_norm(miss);
  return left == 0 ? 0 : left / jacobian_.residual_norm(wanted);
}

/// Whether the user's options, and not the matrix, may be what has ended the last solve.
bool LinearSolver::is_limited() const {
  KSPConvergedReason reason{};
  check(KSPGetConvergedReason(ksp_, &reason));
  return (reason == KSP_DIVERGED_ITS && has_petsc_option("ksp_max_it")) ||
         (is_refinement_ &&
          has_any_petsc_option({"condensed_ksp_type", "condensed_pc_type", "snes_mf_operator"}));
}

std::string LinearSolver::failure() const {
  if (is_rescue_) {
    return fmt::format(
        "the linear system is singular, or too ill-conditioned for double precision; check that the "
        "conditions determine the solution on every part of the domain. For convection-diffusion on very "
        "thin or small cells, use {} gls",
        Setting::method);
  }
  if (is_refinement_ && !is_limited()) {
    return "the linear system is singular, or too ill-conditioned for double precision; check that the "
           "conditions determine the solution on every part of the domain, and that a negative reaction is "
           "no resonance";
  }
  const char* reason = nullptr;
  PetscInt steps = 0;
  check(KSPGetConvergedReasonString(ksp_, &reason));
  check(KSPGetIterationNumber(ksp_, &steps));
  PCFailedReason fault = PC_NOERROR;
  check(PCGetFailedReason(pc(), &fault));
  fault = static_cast<PCFailedReason>(jacobian_.space().communicator().max(static_cast<double>(fault)));
  const std::string detail = unmet_residual_ != 0
                                 ? fmt::format(", but left a relative residual of {:.0e}", unmet_residual_)
                             : fault > PC_NOERROR ? fmt::format(" ({})", PCFailedReasons[fault])
                                                  : "";
  return fmt::format("the linear solver ({}) {} after {} iterations with {}{}; {}", description(),
                     unmet_residual_ != 0 ? "stopped" : "failed", steps, reason, detail,
                     is_users_ || is_limited() || has_petsc_option("ksp_atol")
                         ? "try without the options for PETSc's solvers"
                         : fmt::format("try {} direct, or raise -ksp_max_it", Setting::solver));
}

int LinearSolver::iterations() const {
  PetscInt total = 0;
  check(KSPGetTotalIterations(ksp_, &total));
  return static_cast<int>(total) + other_iterations_;
}

std::string LinearSolver::description() const {
  if (is_refinement_) return preconditioner_->name();
  KSPType method = nullptr;
  PCType kind = nullptr;
  check(KSPGetType(ksp_, &method));
  check(PCGetType(pc(), &kind));
  return fmt::format("{}{} with {}", assembled_rows_ ? "" : "matrix-free ", method,
                     preconditioner_ ? preconditioner_->name() : fmt::format("-pc_type {}", kind));
}

}  // namespace lsfem::detail
