// The KSP for a Jacobian: a matrix-free Krylov method (CG or GMRES) where a preconditioner pays, and else
// iterative refinement of the direct solver, with a fall-back from the first to the second.
#pragma once

#include <petscksp.h>

#include <memory>
#include <optional>
#include <string>

#include "base/console.hpp"
#include "operator/jacobian.hpp"
#include "preconditioner/choice.hpp"
#include "solver/cell_means.hpp"
#include "solver/policy.hpp"
#include "solver/settings.hpp"
#include "solver/solver_options.hpp"
#include "solver/stopping_test.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

/// The user's -ksp_* and -pc_* options override the choice. All but the accessors are collective.
class LinearSolver : NonCopyable {
 public:
  LinearSolver(Jacobian& jacobian, const PreconditionerChoice& iterative, SolverChoice choice,
               Console& console);

  /// Linearises at `state`, and prepares to solve there. If it `may_lag`, a preconditioner that was made for
  /// a similar matrix stays.
  void linearise(const LocalVector& state, Linearisation linearisation);
  /// For a Jacobian that has changed, or is about to. The next solve or `linearise` prepares for it, if need
  /// be with a new preconditioner of this choice.
  void follow(const PreconditionerChoice& iterative);
  /// From now on. A factorisation lags only on request, for it then takes inexact steps.
  void allow_lag(bool of_factorisation) {
    allows_lag_ = true;
    refines_old_factors_ = of_factorisation;
  }
  [[nodiscard]] bool may_lag() const {
    return allows_lag_ && (is_first_iteration_ || (is_refinement_ && refines_old_factors_));
  }
  /// Whether each solve ends at rounding, whatever the tolerance.
  [[nodiscard]] bool is_exact() const { return is_refinement_ && !may_lag(); }
  /// How often `follow` has led to a set-up.
  [[nodiscard]] int renewals() const { return renewals_; }
  /// Whether the user has left the method and its tolerance to us.
  [[nodiscard]] bool is_ours() const;
  /// Solves, if need be after `fall_back`; throws if that fails too. `right` is zero at the constrained dofs.
  void solve(Vec right, Vec solution);
  /// The same, but a factorisation that was accurate enough for a stage is not refined again.
  void solve_again(Vec right, Vec solution);
  /// The same to a tolerance for this once, for a check. Returns whether it succeeded. That is to tell of the
  /// matrix, so where the user's solver fails, the default one decides.
  bool try_solve(Vec right, Vec solution, double tolerance);
  /// The same by the default solver, which is set up for this once, for a Jacobian of the same system.
  bool solves_by_default(Jacobian& jacobian, Vec right, Vec solution, double tolerance) const;
  /// Whether the last solve, which the KSP calls converged, has left a small residual. Some of the methods
  /// that users can choose never look.
  bool confirms(Vec right, Vec solution);
  /// Relative, in the energy norm.
  void set_tolerance(double tolerance, double absolute = 0);
  /// The same for an iteration with one of our preconditioners alone, unless the user has set it.
  void suggest_tolerance(double tolerance);
  /// About the energy norm of the error that the last solve has left if a suggested tolerance ended it, and
  /// else zero.
  [[nodiscard]] double error_left() const;
  /// Moves into a KSP that belongs to a SNES, which may change it at will; or, with null, into a new one.
  void work_in(KSP lent);
  /// Undoes a trust region's early end of the iteration.
  void solve_fully() { stopping_test_->reclaim(); }
  /// After a failed solve: changes to a more robust solver, if one is left, allowed and fits in memory.
  bool fall_back();
  /// What went wrong in the last solve, with the remedy.
  [[nodiscard]] std::string failure() const;

  [[nodiscard]] Jacobian& jacobian() const { return jacobian_; }
  [[nodiscard]] bool has_fallen_back() const { return has_fallen_back_; }
  /// Whether the factorisation has been too inexact to be used on its own.
  [[nodiscard]] bool is_rescue() const { return is_rescue_; }
  [[nodiscard]] bool is_direct() const { return is_refinement_; }
  [[nodiscard]] KSP ksp() const { return ksp_; }
  [[nodiscard]] Mat matrix() const { return matrix_; }
  [[nodiscard]] int iterations() const;
  [[nodiscard]] std::string description() const;

 private:
  void prepare();
  [[nodiscard]] bool is_limited() const;
  [[nodiscard]] double relative_residual(Vec right, Vec solution) const;
  /// The residual, and the preconditioner's correction for it.
  [[nodiscard]] std::pair<Owned<Vec>, Owned<Vec>> error_of(Vec right, Vec solution) const;

  // In krylov_method.cpp:
  [[nodiscard]] PC pc() const;
  void attach(KSP lent);
  void make_operator();
  void set_method(KSPType method);
  void suit_users_preconditioner();
  void weigh_blocks();
  void scale(std::span<double> values, int power) const;
  void use(std::unique_ptr<Preconditioner> preconditioner, bool is_direct);
  void precondition(Vec residual, Vec correction);

  Jacobian& jacobian_;
  Console& console_;
  PreconditionerChoice default_choice_;
  std::unique_ptr<Preconditioner> preconditioner_;
  std::optional<DofSubset> assembled_rows_;
  LinearMap product_;
  Owned<Mat> matrix_;
  std::optional<StoppingTest> stopping_test_;
  Owned<KSP> ksp_;
  double tolerance_ = policy::linear_tolerance;
  bool is_users_ = user_chooses_linear_solver();
  bool is_lent_ = false;
  KSPType suited_method_ = nullptr;  // to the user's preconditioner, once that has been probed
  double unmet_residual_ = 0;        // relative, if `confirms` has rejected the last solve
  bool is_loosened_ = false;
  bool tries_bicgstab_ = false;
  bool may_fall_back_ = false;
  bool has_fallen_back_ = false;
  bool is_refinement_ = false;
  bool is_rescue_ = false;
  std::vector<double> scales_;       // of each block, if the Krylov method weighs them
  bool is_scaled_ = false;           // the KSP is at work on scaled unknowns
  bool skips_refinement_ = false;    // the factorisation alone has met the tolerance of a stage
  int other_iterations_ = 0;         // which the present KSP has not counted
  bool is_first_iteration_ = false;  // an iteration with one of our preconditioners, which has not failed
  bool allows_lag_ = false;
  bool refines_old_factors_ = false;
  bool is_due_ = false;      // the Jacobian has changed since `prepare`
  bool is_lagging_ = false;  // the preconditioner was made for another one
  std::optional<PreconditionerChoice> next_choice_;
  std::optional<CellMeans> prepared_for_;
  int iterations_at_set_up_ = 0;
  int renewals_ = 0;
};

}  // namespace lsfem::detail
