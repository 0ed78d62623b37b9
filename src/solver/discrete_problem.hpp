// A problem on a finite element space, with all that solving it needs: find u = P x + g with P^T r(u) = 0.
// Every solve goes through it, whatever the strategy, and so do continuation and sweeps over the data.
#pragma once

#include <map>

#include "cut_cell/cut_rules.hpp"
#include "projection/lifting.hpp"
#include "solver/earlier_steps.hpp"
#include "solver/newton.hpp"

namespace lsfem::detail {

/// What gives P and g.
struct EssentialConditions {
  std::map<int, std::vector<FacetData>> fixed = {};  // by block; those of one block do not overlap
  std::vector<int> pinned = {};  // blocks in H1 whose level is free, and so is fixed at one vertex
  bool are_moving = false;       // they are those of the last stage of a time step, a little later
  std::function<void(const Space&, FixedValues&)> adjust = {};  // may change the lifted values
};

/// What gives r.
struct Equations {
  std::vector<Integral> integrals;  // the first is over the cells
  bool is_definite = true;          // the Jacobian is symmetric, and positive definite at the solution
  bool is_nonlinear = false;
  LocalVector frozen = {};  // the state that weights are taken from, if any
  std::vector<Barrier> barriers = {};
  std::optional<BoxModel> model = {};   // helps to choose a preconditioner
  std::vector<FieldModel> fields = {};  // likewise
  bool iterates_slowly = false;         // so that an iteration is chosen only for want of memory
};

/// Owns the space, the constraints, the integrals, the Jacobian and the solver. It can be given new
/// conditions and equations, and solved again. It then keeps the dof map; the lifting operators, where the
/// facets are the same; and the factorisation or preconditioner, if a linear problem's matrix is. That is
/// found from the matrix's quadrature data, so it works for callables too. Everything but the accessors is
/// collective.
class DiscreteProblem {
 public:
  /// The work of all solves since this was last cleared.
  struct Work {
    int newton_iterations = 0;
    int linear_iterations = 0;
    int set_ups = 0;  // of a linear solver
  };

  /// Refuses a quadrature rule with a point at which the geometry is singular. The domain and the console
  /// must outlast all solves.
  DiscreteProblem(const Domain& domain, const std::vector<Family>& blocks, const Settings& settings,
                  Console& console);

  [[nodiscard]] const Domain& domain() const { return domain_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] Console& console() const { return console_; }
  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] Quadrature quadrature() const { return system_.quadrature(); }
  [[nodiscard]] DiscreteSystem& system() { return system_; }
  [[nodiscard]] Jacobian& jacobian() { return jacobian_; }
  [[nodiscard]] bool is_nonlinear() const { return is_nonlinear_; }
  [[nodiscard]] bool is_pinned(int block) const { return pins_.contains(block); }
  [[nodiscard]] PreconditionerChoice preconditioner() const;
  /// Made on first use.
  LinearSolver& solver();
  /// Frees the solver and the Jacobian's data. Another solve would set them up again.
  void release_solver();
  /// Of the last solver.
  [[nodiscard]] std::string solver_description() const {
    return solver_ ? solver_->description() : released_solver_;
  }

  /// The batches for integrals of the data.
  [[nodiscard]] const Batching& batching() const { return batching_; }
  /// Takes the cut-cell rules for the equations that are posed next. Not collective.
  void use(std::shared_ptr<const CutRules> cut_rules) {
    batching_ = {domain_, std::move(cut_rules), space_.degree()};
  }

  void constrain(const EssentialConditions& conditions);
  void pose(Equations equations);

  /// Makes a state meet the constraints. A pinned block is shifted as a whole, so that it gets no spike.
  void impose(LocalVector& state) const;
  /// Solves from `state`, after `impose`. A linear problem takes no Newton step, and throws if it fails. If
  /// it is solved by iteration, that may stop at a relative `tolerance`.
  NewtonResult solve(LocalVector& state, NewtonSettings newton = {},
                     double tolerance = policy::linear_tolerance);
  /// The same for a stage of a time step, from a state that is close. A residual too small to square counts
  /// as zero. `keeps_matrix` promises that the matrix is that of the last stage. Returns why it failed, or
  /// nothing.
  std::string solve_stage(LocalVector& state, double tolerance, bool keeps_matrix);
  /// Shifts the pinned blocks to mean zero.
  void remove_means(LocalVector& state) const;

  Work work;

 private:
  void drop_solver();
  /// For another matrix. Keeps what can serve it.
  void renew_solver(bool may_lag);
  /// Only there are Newton's steps inexact, and set-ups used again; and with one field, corrections too.
  [[nodiscard]] bool is_weak_form() const { return is_scalar_form() || !fields_.empty(); }
  [[nodiscard]] bool is_scalar_form() const { return space_.blocks() == 1 && !system_.is_minimisation(); }
  NewtonResult run_solver(LocalVector& state, NewtonSettings newton, double tolerance, bool keeps_matrix);
  void shift(int block, double level, LocalVector& state) const;

  const Domain& domain_;
  Settings settings_;
  Console& console_;
  Space space_;
  Batching batching_ = {domain_, nullptr, space_.degree()};
  DiscreteSystem system_;
  Jacobian jacobian_;
  std::optional<Constraints> hanging_;  // of the hanging nodes alone, if there are any
  std::map<int, Lifting> liftings_;
  std::map<int, int> pins_;  // the local dof that fixes each pinned block, or -1
  bool is_nonlinear_ = false;
  bool iterates_slowly_ = false;
  bool has_failed_ = false;  // in the last Newton solve, so that its solver may be unfit
  std::vector<Barrier> barriers_;
  std::optional<BoxModel> model_;
  std::vector<FieldModel> fields_;
  std::optional<LinearSolver> solver_;
  EarlierSteps earlier_steps_;
  std::string released_solver_;
};

}  // namespace lsfem::detail
