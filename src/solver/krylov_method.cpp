// The part of `LinearSolver` that sets up its KSP: the operator, the preconditioner and the Krylov method.
#include <list>

#include "base/error.hpp"
#include "base/interpreter.hpp"
#include "base/petsc_options.hpp"
#include "base/text.hpp"
#include "basis/flop_count.hpp"
#include "solver/linear_solver.hpp"
#include "solver/preconditioner_probe.hpp"

namespace lsfem::detail {
namespace {

constexpr int most_iterations = 10000;

/// CG is preconditioned from the left.
bool allows_cg(const DiscreteSystem& system) {
  return system.is_definite() &&
         (!has_petsc_option("ksp_pc_side") || lower_case(petsc_option("ksp_pc_side")) == "left");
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

PC LinearSolver::pc() const {
  PC own = nullptr;
  check(KSPGetPC(ksp_, &own));
  return own;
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
  if ((!preconditioner_ && !has_type(reinterpret_cast<PetscObject>(pc()), PCNONE)) || user_needs_matrix()) {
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
  check(KSPGMRESSetRestart(ksp_, policy::gmres_restart));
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
  const Defects defects = probe(pc(), jacobian_);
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

}  // namespace lsfem::detail
