#include "solver/linear_solver.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/interpreter.hpp"
#include "base/petsc_options.hpp"
#include "operator/cell_matrices.hpp"
#include "preconditioner/static_condensation.hpp"

namespace lsfem::detail {
namespace {

constexpr int most_iterations = 10000;
constexpr int gmres_restart = 60;

bool has_any_option(std::initializer_list<const char*> names) {
  return std::any_of(names.begin(), names.end(), has_petsc_option);
}

PC preconditioner_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  return pc;
}

/// The splits 0, 1, ... are the blocks.
void split_fields(PC pc, const Space& space) {
  if (space.blocks() == 1) throw input_error("-pc_type fieldsplit needs more than one field");
  const GlobalIndex first = space.communicator().offset(space.owned_size());
  for (int b = 0; b < space.blocks(); ++b) {
    Owned<IS> rows;
    check(ISCreateStride(space.communicator().handle(), space.block_begin(b + 1) - space.block_begin(b),
                         static_cast<PetscInt>(first + space.block_begin(b)), 1, rows.out()));
    check(PCFieldSplitSetIS(pc, std::to_string(b).c_str(), rows));
  }
}

}  // namespace

LinearSolver::LinearSolver(Jacobian& jacobian, const PreconditionerChoice& iterative, SolverChoice choice,
                           Console& console)
    : jacobian_(jacobian), console_(console) {
  const Space& space = jacobian.space();
  check(KSPCreate(space.communicator().handle(), ksp_.out()));
  stopping_test_.emplace(jacobian, ksp_);
  check(KSPMonitorSet(
      ksp_,
      [](KSP /*ksp*/, PetscInt step, PetscReal norm, void* context) {
        return guarded([&] {
          auto& solver = *static_cast<LinearSolver*>(context);
          stop_if_interrupted(solver.jacobian_.space().communicator());
          solver.console_.progress(fmt::format("linear iteration {}, residual {:.1e}", step, norm));
        });
      },
      this, nullptr));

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
                       !has_any_option({"ksp_type", "ksp_max_it"});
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

void LinearSolver::make_operator() {
  const Space& space = jacobian_.space();
  auto* const pc = reinterpret_cast<PetscObject>(preconditioner_of(ksp_));
  if ((!preconditioner_ && !has_type(pc, PCNONE)) || has_any_option({"ksp_view_mat", "ksp_view_pmat"})) {
    matrix_ = make_matrix(assembled_rows_.emplace(
                              space, [](int /*unknown*/) { return true; }, &jacobian_.system().constraints()),
                          "operator_");
  } else {
    product_ = [this](Vec x, Vec y) {
      const LogEvent event("Operator");
      const Entries<const double> in(x);
      if (!is_scaled_ || scales_.empty()) return jacobian_.apply(in, Entries<double>(y));
      std::vector<double> unscaled(in.begin(), in.end());
      scale(unscaled, -1);
      jacobian_.apply(unscaled, Entries<double>(y));
    };
    matrix_ = make_shell(space.communicator(), space.owned_size(), &product_);
    if (jacobian_.system().is_definite()) check(MatSetOption(matrix_, MAT_SYMMETRIC, PETSC_TRUE));
  }
  check(KSPSetOperators(ksp_, matrix_, matrix_));
}

void LinearSolver::use(std::unique_ptr<Preconditioner> preconditioner, bool is_direct) {
  preconditioner_ = std::move(preconditioner);
  is_refinement_ = is_direct && !has_petsc_option("ksp_type");
  stopping_test_->set_refinement(is_refinement_);
  scales_.clear();
  tries_bicgstab_ =
      preconditioner_ && preconditioner_->is_weak() && !preconditioner_->is_nonlinear() &&
      jacobian_.space().global_size() >= policy::least_bicgstab_dofs &&
      !has_any_option({"ksp_type", "ksp_gmres_restart", "ksp_pc_side", "ksp_norm_type", "ksp_max_it"});
  const bool suits_cg =
      jacobian_.system().is_definite() && (!preconditioner_ || preconditioner_->is_symmetric());
  const bool varies = preconditioner_ && preconditioner_->is_nonlinear();
  // A weak preconditioner is for convection, on which CG diverges.
  const bool is_flexible = varies && !preconditioner_->is_weak();
  check(KSPSetType(ksp_, is_refinement_    ? KSPRICHARDSON
                         : is_flexible     ? KSPFCG
                         : varies          ? KSPFGMRES
                         : suits_cg        ? KSPCG
                         : tries_bicgstab_ ? KSPBCGS
                                           : KSPGMRES));
  if (is_flexible) {  // one direction is enough, and keeps the memory of CG
    check(KSPFCGSetMmax(ksp_, 1));
    check(KSPFCGSetNprealloc(ksp_, 1));
    check(KSPFCGSetTruncationType(ksp_, KSP_FCD_TRUNC_TYPE_STANDARD));
  }
  check(KSPGMRESSetRestart(ksp_, gmres_restart));
  check(KSPSetTolerances(ksp_, tolerance_, 0, 1e30,
                         may_fall_back_ ? policy::iterations_before_fall_back : most_iterations));
  Owned<PC> pc;  // a new one, with nothing left of the last
  check(PCCreate(jacobian_.space().communicator().handle(), pc.out()));
  check(KSPSetPC(ksp_, pc));
  if (matrix_ != nullptr) check(KSPSetOperators(ksp_, matrix_, matrix_));
  if (preconditioner_) {
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetName(pc, preconditioner_->name().c_str()));
    check(PCShellSetContext(pc, this));
    check(PCShellSetApply(pc, [](PC shell, Vec residual, Vec correction) {
      return guarded([&] {
        LinearSolver* solver = nullptr;
        check(PCShellGetContext(shell, &solver));
        solver->precondition(residual, correction);
      });
    }));
  }
  check(KSPSetFromOptions(ksp_));
  if (is_refinement_)
    check(KSPSetNormType(ksp_, KSP_NORM_PRECONDITIONED));  // which the stopping test relies on
  // Each rank would fail on its own, and SNES would leave the others waiting.
  if (has_type(ksp_.object(), KSPPREONLY) &&
      (has_type(pc.object(), PCBJACOBI) || has_type(pc.object(), PCASM)) &&
      jacobian_.space().communicator().size() > 1)
    throw input_error(
        "-ksp_type preonly cannot solve the equations with a preconditioner for each rank; drop it, or use "
        "-pc_type lu");
  if (has_type(pc.object(), PCFIELDSPLIT)) split_fields(pc, jacobian_.space());
  // CG's natural norm is the energy norm of the error, which does not depend on units.
  if ((is_flexible || has_type(ksp_.object(), KSPCG)) && !has_petsc_option("ksp_norm_type"))
    check(KSPSetNormType(ksp_, KSP_NORM_NATURAL));
  if ((has_type(pc.object(), PCLU) || has_type(pc.object(), PCCHOLESKY)) &&
      !has_petsc_option("pc_factor_mat_solver_type")) {
    check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  }
}

void LinearSolver::precondition(Vec residual, Vec correction) {
  const Entries<const double> in(residual);
  const Entries<double> out(correction);
  preconditioner_->apply(in, out);
  jacobian_.system().constraints().copy(in, out);
  scale(out, 1);
  if (is_refinement_) stopping_test_->note_correction(out);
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
  next_choice_ = iterative;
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
  if (!preconditioner_) return;
  if ((tries_bicgstab_ || has_type(ksp_.object(), KSPGMRES)) &&
      !has_any_option({"ksp_pc_side", "ksp_norm_type"}))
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

// GMRES and BiCGStab would neglect a field whose numbers are small. So they solve D M A D^-1 y = D M b for
// y = D x, where D scales each block to the energy norm.
void LinearSolver::weigh_blocks() {
  const Space& space = jacobian_.space();
  if (!scales_.empty() || space.blocks() == 1 || assembled_rows_) return;
  for (int b = 0; b < space.blocks(); ++b) scales_.push_back(std::sqrt(jacobian_.block_weight(b)));
  check(KSPSetPreSolve(
      ksp_,
      [](KSP /*ksp*/, Vec /*right*/, Vec /*solution*/, void* context) {
        return guarded([&] { static_cast<LinearSolver*>(context)->is_scaled_ = true; });
      },
      this));
  check(KSPSetPostSolve(
      ksp_,
      [](KSP /*ksp*/, Vec /*right*/, Vec solution, void* context) {
        return guarded([&] {
          auto& solver = *static_cast<LinearSolver*>(context);
          solver.scale(Entries<double>(solution), -1);
          solver.is_scaled_ = false;
        });
      },
      this));
}

void LinearSolver::scale(std::span<double> values, int power) const {
  const Space& space = jacobian_.space();
  for (int b = 0; b < count(scales_) && is_scaled_; ++b) {
    const double factor = std::pow(scales_[b], power);
    for (int k = space.block_begin(b); k < space.block_begin(b + 1); ++k) values[k] *= factor;
  }
}

void LinearSolver::restore_operator() { check(KSPSetOperators(ksp_, matrix_, matrix_)); }

void LinearSolver::set_tolerance(double tolerance, double absolute) {
  PetscInt most = 0;
  check(KSPGetTolerances(ksp_, nullptr, nullptr, nullptr, &most));
  check(KSPSetTolerances(ksp_, tolerance_ = tolerance, absolute, 1e30, most));
}

bool LinearSolver::is_ours() const {
  return preconditioner_ && !has_any_option({"ksp_rtol", "ksp_atol", "ksp_type", "ksp_norm_type"});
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
  if (std::exchange(is_lagging_, false)) return true;  // the caller updates the preconditioner
  if (std::exchange(tries_bicgstab_, false)) {
    check(KSPSetType(ksp_, KSPGMRES));
    check(KSPGMRESSetRestart(ksp_, gmres_restart));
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
  if (!is_refinement_ || !jacobian_.system().is_definite()) return false;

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
  if (solves(ksp_, right, solution)) return refuse_inexact_single_step(right, solution);
  if (!fall_back()) throw solve_error("{}", failure());
  preconditioner_->update();
  solve(right, solution);
}

void LinearSolver::solve_again(Vec right, Vec solution) {
  if (skips_refinement_ && !is_due_) {
    stop_if_interrupted(jacobian_.space().communicator());
    ++unchecked_solves_;
    return precondition(right, solution);
  }
  solve(right, solution);
  skips_refinement_ = is_refinement_ && stopping_test_->contraction() < policy::relaxed_tolerance &&
                      !has_any_option({"ksp_rtol", "ksp_monitor", "ksp_monitor_true_residual",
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
  return is_solved;
}

std::pair<Owned<Vec>, Owned<Vec>> LinearSolver::error_of(Vec right, Vec solution) const {
  Owned<Vec> residual;
  Owned<Vec> correction;
  check(VecDuplicate(right, residual.out()));
  check(VecDuplicate(right, correction.out()));
  check(MatResidual(matrix_, right, solution, residual));
  check(PCApply(preconditioner_of(ksp_), residual, correction));
  return {std::move(residual), std::move(correction)};
}

// -ksp_type preonly calls any preconditioner's answer converged.
void LinearSolver::refuse_inexact_single_step(Vec right, Vec solution) {
  if (!has_type(ksp_.object(), KSPPREONLY)) return;
  const Owned<Vec> correction = error_of(right, solution).second;
  const double error = jacobian_.norm(Entries<const double>(correction));
  if (!(error <= policy::least_accuracy * jacobian_.norm(Entries<const double>(solution)))) {
    throw solve_error(
        "-ksp_type preonly leaves the equations unsolved with this preconditioner; drop it, or add -pc_type "
        "lu");
  }
}

std::string LinearSolver::failure() const {
  if (is_rescue_) {
    return fmt::format(
        "the linear system is singular, or too ill-conditioned for double precision; check that the "
        "conditions determine the solution on every part of the domain. For convection-diffusion on very "
        "thin or small cells, use {} gls",
        Setting::method);
  }
  if (is_refinement_) {
    return "the linear system is singular, or too ill-conditioned for double precision; check that the "
           "conditions determine the solution on every part of the domain, and that a negative reaction is "
           "no resonance";
  }
  const char* reason = nullptr;
  PetscInt steps = 0;
  check(KSPGetConvergedReasonString(ksp_, &reason));
  check(KSPGetIterationNumber(ksp_, &steps));
  return fmt::format("the linear solver ({}) failed after {} iterations with {}; {}", description(), steps,
                     reason,
                     has_any_option({"ksp_type", "pc_type", "ksp_max_it"})
                         ? "try without the -ksp and -pc options"
                         : fmt::format("try {} direct, or raise -ksp_max_it", Setting::solver));
}

int LinearSolver::iterations() const {
  PetscInt total = 0;
  check(KSPGetTotalIterations(ksp_, &total));
  return static_cast<int>(total) + unchecked_solves_;
}

std::string LinearSolver::description() const {
  if (is_refinement_) return preconditioner_->name();
  KSPType method = nullptr;
  PCType pc = nullptr;
  check(KSPGetType(ksp_, &method));
  check(PCGetType(preconditioner_of(ksp_), &pc));
  return fmt::format("{}{} with {}", assembled_rows_ ? "" : "matrix-free ", method,
                     preconditioner_ ? preconditioner_->name() : fmt::format("-pc_type {}", pc));
}

}  // namespace lsfem::detail
