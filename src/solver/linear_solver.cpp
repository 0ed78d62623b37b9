#include "solver/linear_solver.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "operator/cell_matrices.hpp"
#include "solver/condensation.hpp"

namespace lsfem::detail {
namespace {

constexpr int iterations_before_fall_back = 250;
constexpr int most_iterations = 10000;

bool has_any_option(std::initializer_list<const char*> names) {
  return std::any_of(names.begin(), names.end(), has_petsc_option);
}

bool has_type(PetscObject object, const char* type) {
  PetscBool same = PETSC_FALSE;
  check(PetscObjectTypeCompare(object, type, &same));
  return same == PETSC_TRUE;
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

LinearSolver::LinearSolver(Jacobian& jacobian, const Iteration& iteration, SolverChoice choice,
                           Console& console)
    : jacobian_(jacobian), console_(console) {
  const Space& space = jacobian.space();
  check(KSPCreate(space.communicator().handle(), ksp_.out()));
  check(KSPMonitorSet(
      ksp_,
      [](KSP /*ksp*/, PetscInt step, PetscReal norm, void* context) {
        return guarded([&] {
          static_cast<Console*>(context)->progress(
              fmt::format("linear iteration {}, residual {:.1e}", step, norm));
        });
      },
      &console, nullptr));
  void* test = nullptr;
  check(KSPConvergedDefaultCreate(&test));
  default_test_.reset(test, destroy_default_test);
  check(KSPSetConvergenceTest(
      ksp_,
      [](KSP /*ksp*/, PetscInt step, PetscReal norm, KSPConvergedReason* reason, void* context) {
        return guarded([&] { *reason = static_cast<LinearSolver*>(context)->judge(step, norm); });
      },
      this, nullptr));
  if (has_petsc_option("pc_type")) {
    use(nullptr, false);
  } else {
    const double needed = Condensation::memory_needed(space, jacobian.system().is_definite());
    const double available = space.communicator().memory();
    if (choice == SolverChoice::iterative && !iteration.make) {
      throw input_error(
          "-solver iterative has no method for this space and these equations; drop it, or choose one with "
          "-pc_type");
    }
    if (iteration.make && choice != SolverChoice::direct &&
        (choice == SolverChoice::iterative || iteration.pays || needed > available / 2)) {
      may_fall_back_ = choice == SolverChoice::automatic && needed < available &&
                       !has_any_option({"ksp_type", "ksp_max_it"});
      use(iteration.make(jacobian), false);
    } else if (needed < available) {
      use(std::make_unique<Condensation>(jacobian), true);
    } else {
      throw input_error(
          "the direct solver would need about {:.0f} GB for {} unknowns, but there are {:.0f} GB; lower "
          "-degree or "
          "the number of cells, or choose an iterative solver with -pc_type",
          needed / 1e9, space.global_size(), available / 1e9);
    }
  }
  make_operator();
}

void LinearSolver::make_operator() {
  const Space& space = jacobian_.space();
  auto* const pc = reinterpret_cast<PetscObject>(preconditioner_of(ksp_));
  if ((!preconditioner_ && !has_type(pc, PCNONE)) || has_any_option({"ksp_view_mat", "ksp_view_pmat"})) {
    matrix_ = make_matrix(assembled_rows_.emplace(space, [](int /*unknown*/) { return true; }), "operator_");
  } else {
    product_ = [this](Vec x, Vec y) {
      const LogEvent event("Operator");
      jacobian_.apply(Entries<const double>(x), Entries<double>(y));
    };
    matrix_ = make_shell(space.communicator(), space.owned_size(), &product_);
    if (jacobian_.system().is_definite()) check(MatSetOption(matrix_, MAT_SYMMETRIC, PETSC_TRUE));
  }
  check(KSPSetOperators(ksp_, matrix_, matrix_));
}

void LinearSolver::use(std::unique_ptr<Preconditioner> preconditioner, bool is_direct) {
  preconditioner_ = std::move(preconditioner);
  is_refinement_ = is_direct && !has_petsc_option("ksp_type");
  check(KSPSetType(ksp_, is_refinement_                     ? KSPRICHARDSON
                         : jacobian_.system().is_definite() ? KSPCG
                                                            : KSPGMRES));
  check(KSPGMRESSetRestart(ksp_, 60));
  check(KSPSetTolerances(ksp_, tolerance_, 0, 1e30,
                         may_fall_back_ ? iterations_before_fall_back : most_iterations));
  Owned<PC> pc;  // a new one, for scaling cannot be taken off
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
    check(KSPSetNormType(ksp_, KSP_NORM_PRECONDITIONED));  // which `judge_refinement` relies on
  // Each rank would fail on its own, and SNES would leave the others waiting.
  if (has_type(ksp_.object(), KSPPREONLY) &&
      (has_type(pc.object(), PCBJACOBI) || has_type(pc.object(), PCASM)) &&
      jacobian_.space().communicator().size() > 1)
    throw input_error(
        "-ksp_type preonly cannot solve the equations with a preconditioner for each rank; drop it, or use "
        "-pc_type lu");
  if (has_type(pc.object(), PCFIELDSPLIT)) split_fields(pc, jacobian_.space());
  // CG's natural norm is the energy norm of the error, which does not depend on units.
  if (has_type(ksp_.object(), KSPCG) && !has_petsc_option("ksp_norm_type"))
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
  if (is_refinement_) corrections_.latest = jacobian_.norm(out);
}

// Each correction estimates the error of the iterate that it corrects. They shrink until rounding stops them.
KSPConvergedReason LinearSolver::judge_refinement(int iteration) {
  const double least_accuracy = std::max(1e-7, 1e3 * tolerance_);
  auto& [first, previous, latest] = corrections_;
  if (!std::isfinite(latest)) return KSP_DIVERGED_NANORINF;
  if (iteration == 0) first = latest;
  const bool stalled = iteration > 0 && latest > 0.7 * previous;
  previous = latest;
  if (latest == 0 || (iteration > (tolerance_ < 1e-10 ? 1 : 0) && latest <= tolerance_ * first))
    return KSP_CONVERGED_RTOL;
  if (!stalled) return KSP_CONVERGED_ITERATING;
  return latest <= least_accuracy * first ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN;
}

// The residual that a Krylov method watches can fall while the true one stays, if the preconditioner is
// unstable or changes from step to step.
KSPConvergedReason LinearSolver::judge(PetscInt iteration, double norm) {
  if (is_refinement_) return judge_refinement(static_cast<int>(iteration));
  KSPConvergedReason reason{};
  check(KSPConvergedDefault(ksp_, iteration, norm, &reason, default_test_.get()));
  if (reason != KSP_CONVERGED_RTOL || has_type(ksp_.object(), KSPCG)) return reason;
  double tolerance = 0;
  Vec right = nullptr;
  Vec residual = nullptr;
  const Owned<Vec> room = make_vector(jacobian_.space().communicator(), jacobian_.space().owned_size());
  check(KSPGetTolerances(ksp_, &tolerance, nullptr, nullptr, nullptr));
  check(KSPGetRhs(ksp_, &right));
  check(KSPBuildResidual(ksp_, nullptr, room, &residual));
  const double left = jacobian_.residual_norm(Entries<const double>(residual));
  const double allowed =
      std::max(1e-6, 1e3 * tolerance) * jacobian_.residual_norm(Entries<const double>(right));
  return left <= allowed ? reason : KSP_DIVERGED_BREAKDOWN;
}

void LinearSolver::linearise(const LocalVector& state, Linearisation linearisation) {
  const LogStage stage("Solver set-up");
  jacobian_.linearise(state, linearisation);
  if (assembled_rows_) assemble(jacobian_, *assembled_rows_, matrix_);
  if (!preconditioner_) return;
  if (has_type(ksp_.object(), KSPGMRES) && !has_any_option({"ksp_pc_side", "ksp_norm_type"})) weigh_blocks();
  console_.progress("preparing " + preconditioner_->name());
  try {
    preconditioner_->update();
  } catch (const Error&) {
    if (!may_fall_back_) throw;
    fall_back();
    preconditioner_->update();
  }
}

// Otherwise GMRES neglects a field whose numbers are small.
void LinearSolver::weigh_blocks() {
  const Space& space = jacobian_.space();
  const Owned<Vec> scales = make_vector(space.communicator(), space.owned_size());
  for (int b = 0; b < space.blocks(); ++b) {
    const Entries<double> entries(scales);
    std::fill(entries.begin() + space.block_begin(b), entries.begin() + space.block_begin(b + 1),
              std::sqrt(jacobian_.block_weight(b)));
  }
  if (space.blocks() > 1) check(PCSetDiagonalScale(preconditioner_of(ksp_), scales));
}

void LinearSolver::set_tolerance(double tolerance) {
  PetscInt most = 0;
  check(KSPGetTolerances(ksp_, nullptr, nullptr, nullptr, &most));
  check(KSPSetTolerances(ksp_, tolerance_ = tolerance, 0, 1e30, most));
}

bool LinearSolver::fall_back() {
  if (std::exchange(may_fall_back_, false)) {
    has_fallen_back_ = true;
    console_.line("note: the iteration is slow on this problem, so the direct solver takes over");
    preconditioner_.reset();
    use(std::make_unique<Condensation>(jacobian_), true);
    return true;
  }
  if (!is_refinement_ || !jacobian_.system().is_definite()) return false;
  // On very thin or small cells the matrix loses the flux's mass to rounding beside its divergence. The
  // matrix-free operator does not, so CG can restore what a shifted factorisation lacks.
  constexpr double shift = 1e-14;
  constexpr int most_rescue_iterations = 1000;
  preconditioner_.reset();
  use(std::make_unique<Condensation>(jacobian_, shift), false);
  check(KSPSetTolerances(ksp_, tolerance_, 0, 1e30, most_rescue_iterations));
  is_rescue_ = true;
  return true;
}

void LinearSolver::solve(Vec right, Vec solution) {
  if (solves(ksp_, right, solution)) return refuse_inexact_single_step(right, solution);
  if (!fall_back()) throw solve_error("{}", failure());
  preconditioner_->update();
  solve(right, solution);
}

// -ksp_type preonly calls any preconditioner's answer converged.
void LinearSolver::refuse_inexact_single_step(Vec right, Vec solution) {
  if (!has_type(ksp_.object(), KSPPREONLY)) return;
  Owned<Vec> residual;
  Owned<Vec> correction;
  check(VecDuplicate(right, residual.out()));
  check(VecDuplicate(right, correction.out()));
  check(MatResidual(matrix_, right, solution, residual));
  check(PCApply(preconditioner_of(ksp_), residual, correction));
  const double error = jacobian_.norm(Entries<const double>(correction));
  if (!(error <= 1e-7 * jacobian_.norm(Entries<const double>(solution)))) {
    throw solve_error(
        "-ksp_type preonly leaves the equations unsolved with this preconditioner; drop it, or add -pc_type "
        "lu");
  }
}

std::string LinearSolver::failure() const {
  if (is_rescue_) {
    return "the linear system is singular, or too ill-conditioned for double precision; check that the "
           "conditions determine the solution on every part of the domain. For convection-diffusion on very "
           "thin or small cells, use -method gls";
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
  return fmt::format(
      "the linear solver ({}) failed after {} iterations with {}; {}", description(), steps, reason,
      has_any_option({"ksp_type", "pc_type", "ksp_max_it"}) ? "try without the -ksp and -pc options"
                                                            : "try -solver direct, or raise -ksp_max_it");
}

int LinearSolver::iterations() const {
  PetscInt total = 0;
  check(KSPGetTotalIterations(ksp_, &total));
  return static_cast<int>(total);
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
