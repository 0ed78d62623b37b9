#include "solver/linear_solver.hpp"

#include <algorithm>
#include <list>

#include "base/error.hpp"
#include "base/interpreter.hpp"
#include "base/petsc_options.hpp"
#include "base/text.hpp"
#include "basis/flop_count.hpp"
#include "operator/cell_matrices.hpp"
#include "preconditioner/static_condensation.hpp"
#include "solver/preconditioner_probe.hpp"

namespace lsfem::detail {
namespace {

constexpr int most_iterations = 10000;
constexpr int gmres_restart = 60;

/// CG is preconditioned from the left.
bool allows_cg(const DiscreteSystem& system) {
  return system.is_definite() &&
         (!has_petsc_option("ksp_pc_side") || lower_case(petsc_option("ksp_pc_side")) == "left");
}

PC preconditioner_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  return pc;
}

/// The splits 0, 1, ... are the blocks. If there are pressures, they are split 1, and all else is split 0.
void split_fields(PC pc, const Space& space) {
  if (space.blocks() == 1) throw input_error("-pc_type fieldsplit needs more than one field");
  const GlobalIndex first = space.communicator().offset(space.owned_size());
  const auto& pressures = space.basis().lowered;
  std::vector<std::vector<PetscInt>> splits(pressures.any() ? 2 : space.blocks());
  for (int b = 0; b < space.blocks(); ++b) {
    std::vector<PetscInt>& split = splits[pressures.any() ? static_cast<int>(pressures[b]) : b];
    for (int k = space.block_begin(b); k < space.block_begin(b + 1); ++k)
      split.push_back(static_cast<PetscInt>(first + k));
  }
  for (int k = 0; k < count(splits); ++k) {
    Owned<IS> rows;
    check(ISCreateGeneral(space.communicator().handle(), count(splits[k]), splits[k].data(),
                          PETSC_COPY_VALUES, rows.out()));
    check(PCFieldSplitSetIS(pc, std::to_string(k).c_str(), rows));
  }
}

}  // namespace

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

void LinearSolver::attach(KSP lent) {
  is_lent_ = lent != nullptr;
  if (is_lent_) {
    check(PetscObjectReference(reinterpret_cast<PetscObject>(lent)));
    *ksp_.out() = lent;
  } else {
    check(KSPCreate(jacobian_.space().communicator().handle(), ksp_.out()));
  }
  // Some preconditioners add to their parts each time that they read the options.
  check(KSPSetSkipPCSetFromOptions(ksp_, PETSC_TRUE));
  stopping_test_.emplace(jacobian_, ksp_);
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
}

void LinearSolver::work_in(KSP lent) {
  other_iterations_ = iterations();
  attach(lent);
  use(std::move(preconditioner_), is_refinement_);
}

void LinearSolver::make_operator() {
  const Space& space = jacobian_.space();
  auto* const pc = reinterpret_cast<PetscObject>(preconditioner_of(ksp_));
  if ((!preconditioner_ && !has_type(pc, PCNONE)) || user_needs_matrix()) {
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
  is_refinement_ = is_direct && !has_any_petsc_option({"ksp_type", "ksp_pc_side"});
  stopping_test_->set_refinement(is_refinement_);
  scales_.clear();
  tries_bicgstab_ =
      preconditioner_ && preconditioner_->is_weak() && !preconditioner_->is_nonlinear() &&
      jacobian_.space().global_size() >= policy::least_bicgstab_dofs &&
      !has_any_petsc_option({"ksp_type", "ksp_gmres_restart", "ksp_pc_side", "ksp_norm_type", "ksp_max_it"});
  const bool suits_cg =
      allows_cg(jacobian_.system()) && (!preconditioner_ || preconditioner_->is_symmetric());
  const bool varies = preconditioner_ && preconditioner_->is_nonlinear();
  // A weak preconditioner is for convection, on which CG diverges.
  const bool is_flexible = varies && !preconditioner_->is_weak();
  Owned<PC> pc;  // a new one, with nothing left of the last
  check(PCCreate(jacobian_.space().communicator().handle(), pc.out()));
  check(KSPSetPC(ksp_, pc));
  if (matrix_ != nullptr) check(KSPSetOperators(ksp_, matrix_, matrix_));
  if (preconditioner_) {
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetName(pc, preconditioner_->name().c_str()));
    check(PCShellSetContext(pc, this));
    const auto apply = [](PC shell, Vec residual, Vec correction) {
      return guarded([&] {
        LinearSolver* solver = nullptr;
        check(PCShellGetContext(shell, &solver));
        solver->precondition(residual, correction);
      });
    };
    check(PCShellSetApply(pc, apply));
    if (suits_cg && !varies) check(PCShellSetApplyTranspose(pc, apply));
    if (user_needs_transposes() && (!suits_cg || varies))
      throw input_error(
          "-ksp_type {} needs the transpose of the preconditioner, which {} lacks; add a -pc_type",
          petsc_option("ksp_type"), preconditioner_->name());
  }
  std::list<DefaultOption> defaults;  // PETSc's own would rule out CG, or divide by a pressure's diagonal
  if (suits_cg && has_petsc_option("pc_type") &&
      (!has_petsc_option("ksp_type") || lower_case(petsc_option("ksp_type")) == KSPCG))
    defaults.emplace_back("pc_fieldsplit_type", "symmetric_multiplicative");
  if (jacobian_.space().basis().lowered.any() && has_petsc_option("pc_type")) {
    defaults.emplace_back("pc_fieldsplit_type", "schur");
    defaults.emplace_back("pc_fieldsplit_schur_precondition", "selfp");
  }
  check(PCSetFromOptions(pc));
  if (has_type(pc.object(), PCFIELDSPLIT)) split_fields(pc, jacobian_.space());
  if ((has_type(pc.object(), PCLU) || has_type(pc.object(), PCCHOLESKY)) &&
      !has_petsc_option("pc_factor_mat_solver_type")) {
    check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  }
  check(KSPSetTolerances(ksp_, tolerance_, 0, 1e30,
                         may_fall_back_ ? policy::iterations_before_fall_back : most_iterations));
  set_method(suited_method_ != nullptr ? suited_method_
             : is_refinement_          ? KSPRICHARDSON
             : is_flexible             ? KSPFCG
             : varies                  ? KSPFGMRES
             : suits_cg                ? KSPCG
             : tries_bicgstab_         ? KSPBCGS
                                       : KSPGMRES);
}

void LinearSolver::set_method(KSPType method) {
  check(KSPSetNormType(ksp_, KSP_NORM_DEFAULT));
  check(KSPSetType(ksp_, method));
  const bool is_flexible = has_type(ksp_.object(), KSPFCG) && !has_petsc_option("ksp_type");
  if (is_flexible) {  // one direction is enough, and keeps the memory of CG
    check(KSPFCGSetMmax(ksp_, 1));
    check(KSPFCGSetNprealloc(ksp_, 1));
    check(KSPFCGSetTruncationType(ksp_, KSP_FCD_TRUNC_TYPE_STANDARD));
  }
  check(KSPGMRESSetRestart(ksp_, gmres_restart));
  check(KSPSetFromOptions(ksp_));
  check(KSPSetErrorIfNotConverged(ksp_, PETSC_FALSE));  // a failure is an error anyway, and ours has a remedy
  if (is_refinement_)
    check(KSPSetNormType(ksp_, KSP_NORM_PRECONDITIONED));  // which the stopping test relies on
  // CG's natural norm is the energy norm of the error, which does not depend on units.
  if ((is_flexible || has_type(ksp_.object(), KSPCG)) && !has_petsc_option("ksp_norm_type"))
    check(KSPSetNormType(ksp_, KSP_NORM_NATURAL));
  // Eisenstat and Walker's loose tolerances are for the true residual. Only then is the step one of descent.
  const auto is = [&](KSPType type) { return has_type(ksp_.object(), type); };
  if (is_lent_ && (is(KSPCG) || is(KSPGMRES) || is(KSPBCGS) || is(KSPFCG)) &&
      has_petsc_option("snes_ksp_ew") && !has_any_petsc_option({"ksp_norm_type", "ksp_pc_side"}))
    check(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
}

// CG needs a symmetric preconditioner, and GMRES a linear one.
void LinearSolver::suit_users_preconditioner() {
  if (suited_method_ != nullptr || has_petsc_option("ksp_type")) return;
  const Defects defects = probe(preconditioner_of(ksp_), jacobian_);
  const bool suits_cg = allows_cg(jacobian_.system()) && defects.is_symmetric();
  set_method(suited_method_ = defects.of_linearity > policy::least_accuracy ? KSPFGMRES
                              : suits_cg                                    ? KSPCG
                                                                            : KSPGMRES);
}

void LinearSolver::precondition(Vec residual, Vec correction) {
  const LogEvent event("Preconditioner");
  const Entries<const double> in(residual);
  const Entries<double> out(correction);
  sweep_flops = 0;
  preconditioner_->apply(in, out);
  check(PetscLogFlops(lanes * static_cast<double>(sweep_flops)));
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

// GMRES and BiCGStab would neglect a field whose numbers are small. So they solve D M A D^-1 y = D M b for
// y = D x, where D scales each block to the energy norm.
void LinearSolver::weigh_blocks() {
  const Space& space = jacobian_.space();
  if (!scales_.empty() || space.blocks() == 1 || assembled_rows_ || is_lent_) return;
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
  if (std::exchange(is_lagging_, false)) return true;  // the caller updates the preconditioner
  if (std::exchange(tries_bicgstab_, false)) {
    check(KSPSetType(ksp_, KSPGMRES));
    check(KSPGMRESSetRestart(ksp_, gmres_restart));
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
  check(PCApply(preconditioner_of(ksp_), residual, correction));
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
  check(PCGetFailedReason(preconditioner_of(ksp_), &fault));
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
  PCType pc = nullptr;
  check(KSPGetType(ksp_, &method));
  check(PCGetType(preconditioner_of(ksp_), &pc));
  return fmt::format("{}{} with {}", assembled_rows_ ? "" : "matrix-free ", method,
                     preconditioner_ ? preconditioner_->name() : fmt::format("-pc_type {}", pc));
}

}  // namespace lsfem::detail
