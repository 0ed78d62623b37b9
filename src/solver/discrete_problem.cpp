#include "solver/discrete_problem.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "space/fixed_masters.hpp"
#include "space/hanging_nodes.hpp"
#include "space/sampler.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {
namespace {

/// A block's dof at the first vertex of the cell with the least id, or -1 if this rank does not have it.
int pinned_dof(const Space& space, int block) {
  const std::vector<Cell>& cells = space.mesh().cells;
  const auto first = std::ranges::min_element(cells, {}, &Cell::id);
  LocalVector marks(space.local_size());
  if (space.communicator().rank_of_min(first == cells.end() ? HUGE_VAL : static_cast<double>(first->id)) ==
      space.communicator().rank())
    marks[space.cell_dofs(static_cast<int>(first - cells.begin()))[space.cell_offset(first->kind(), block)]] =
        1;
  space.sum_over_ranks(marks);
  const auto marked = std::ranges::find(marks, 1);
  return marked == marks.end() ? -1 : static_cast<int>(marked - marks.begin());
}

}  // namespace

DiscreteProblem::DiscreteProblem(const Domain& domain, const std::vector<Family>& blocks,
                                 const Settings& settings, Console& console)
    : domain_(domain),
      settings_(settings),
      console_(console),
      space_(domain.mesh, domain.topology, blocks, settings.basis),
      system_(space_, equation_rule(domain.mesh, settings), {}, Constraints(space_), true),
      jacobian_(system_) {
  if (domain.topology.has_hanging_nodes()) hanging_.emplace(space_, FixedValues(), hanging_node_constraints);
  const Expression measure =
      map_of(domain.mesh).cell_measure / Expression::variable(symbol::mean_determinant);
  if (settings.quadrature == Quadrature::lobatto &&
      Sampler(space_, rules_of(quadrature())).range(domain.cells, abs(measure)).least < policy::negligible)
    throw input_error("{} gll has points where the geometry is singular, as on a collapsed side; use gauss",
                      Setting::quadrature);
}

void DiscreteProblem::constrain(const EssentialConditions& conditions) {
  FixedValues fixed;
  for (const int dof : space_.vanishing()) fixed.push_back({dof});
  for (const auto& [block, data] : conditions.fixed)
    liftings_.try_emplace(block, space_, block, settings_.lifting)
        .first->second.lift(data, fixed, console_, conditions.are_moving);
  if (conditions.adjust) conditions.adjust(space_, fixed);
  if (hanging_ && domain_.mesh.dimension == 3) fix_masters(space_, *hanging_, fixed);
  pins_.clear();
  for (const int block : conditions.pinned) {
    if (const int dof = pins_[block] = pinned_dof(space_, block); dof >= 0) fixed.push_back({dof});
  }
  const ConstraintRule rule = [this](const Space& space) {
    return &space == &space_ ? hanging_->entries() : hanging_node_constraints(space);
  };
  Constraints constraints(space_, std::move(fixed), hanging_ ? rule : nullptr);
  if (!constraints.has_matrix_of(system_.constraints())) {
    drop_solver();
    earlier_steps_ = {};
  }
  system_.set_constraints(std::move(constraints));
}

void DiscreteProblem::pose(Equations equations) {
  if (is_nonlinear_ != equations.is_nonlinear || (is_nonlinear_ && (has_failed_ || !is_weak_form())) ||
      equations.is_definite != system_.is_definite())
    drop_solver();
  system_.set_integrals(std::move(equations.integrals), equations.is_definite);
  system_.freeze(std::move(equations.frozen));
  is_nonlinear_ = equations.is_nonlinear;
  barriers_ = std::move(equations.barriers);
  model_ = equations.model;
  fields_ = std::move(equations.fields);
  iterates_slowly_ = equations.iterates_slowly;
  if (is_nonlinear_ && solver_) renew_solver(true);
}

PreconditionerChoice DiscreteProblem::preconditioner() const {
  PreconditionerChoice choice = choose_preconditioner(system_, model_, fields_);
  choice.pays &= !iterates_slowly_;
  return choice;
}

// An iteration that has failed is not tried again on the next matrix, which is much like it.
void DiscreteProblem::drop_solver() {
  if (solver_ && solver_->has_fallen_back()) settings_.solver = SolverChoice::direct;
  solver_.reset();
}

void DiscreteProblem::release_solver() {
  released_solver_ = solver_description();
  drop_solver();
  jacobian_.adopt({});
}

// The direct solver keeps its pattern and its ordering.
void DiscreteProblem::renew_solver(bool may_lag) {
  const PreconditionerChoice choice = preconditioner();
  const bool iterates = choice.make && settings_.solver != SolverChoice::direct &&
                        (choice.pays || settings_.solver == SolverChoice::iterative);
  const bool stays = solver_->is_direct() ? !iterates && !solver_->has_fallen_back()
                                          : iterates && may_lag && solver_->may_lag();
  stays ? solver_->follow(choice) : drop_solver();
}

LinearSolver& DiscreteProblem::solver() {
  if (solver_) return *solver_;
  ++work.set_ups;
  return solver_.emplace(jacobian_, preconditioner(), settings_.solver, console_);
}

void DiscreteProblem::shift(int block, double level, LocalVector& state) const {
  for (int k = space_.block_begin(block); k < space_.block_begin(block + 1); ++k) state[k] -= level;
  space_.update_ghosts(state);
}

void DiscreteProblem::impose(LocalVector& state) const {
  for (const auto& [block, dof] : pins_)
    shift(block, space_.communicator().sum(dof >= 0 && dof < space_.owned_size() ? state[dof] : 0), state);
  system_.constraints().impose(state);
}

NewtonResult DiscreteProblem::solve(LocalVector& state, NewtonSettings newton, double tolerance) {
  return run_solver(state, newton, tolerance, false);
}

std::string DiscreteProblem::solve_stage(LocalVector& state, double tolerance, bool keeps_matrix) {
  std::string failure;
  try {
    failure = run_solver(state,
                         {.tolerance = fields_.empty() ? policy::relaxed_tolerance : policy::last_stage_step,
                          .is_stage = true},
                         tolerance, keeps_matrix)
                  .failure;
  } catch (const Error& error) {
    if (error.status() != ExitStatus::not_solved) throw;
    failure = error.what();
  }
  // Shorter steps help Newton's method. Another would crawl on in steps whose first guess is the solution.
  if (!failure.empty() && is_nonlinear_ && user_replaces_newton()) throw solve_error("{}", failure);
  return failure;
}

NewtonResult DiscreteProblem::run_solver(LocalVector& state, NewtonSettings newton, double tolerance,
                                         bool keeps_matrix) {
  impose(state);
  const bool has_changed =
      !is_nonlinear_ && solver_ && !keeps_matrix && jacobian_.linearise(state, Linearisation::exact);
  if (has_changed) renew_solver(newton.is_stage);
  if (has_changed || !solver_) earlier_steps_.note_new_matrix();
  const bool is_set_up = solver_.has_value();
  const int earlier = solver().iterations();
  const int renewals = solver().renewals();
  if (is_weak_form() && (is_nonlinear_ || newton.is_stage))
    solver().allow_lag(is_nonlinear_ && newton.is_stage && !fields_.empty() && solver().is_ours());
  newton.is_inexact = is_weak_form() && !solver().is_exact() && solver().is_ours();
  const auto solve = [&](Vec right, Vec step) {
    if (!newton.is_stage) return solver().solve(right, step);
    if (!is_scalar_form() || tolerance <= policy::linear_tolerance || !solver().is_ours())
      return solver().solve_again(right, step);
    earlier_steps_.solve(solver(), right, step, tolerance);
  };
  if (!is_nonlinear_) solver().suggest_tolerance(tolerance);
  NewtonResult result;
  try {
    if (is_nonlinear_) result = solve_nonlinear(solver(), state, console_, newton, barriers_);
    if (!is_nonlinear_) solve_linear(solver(), state, is_set_up, newton.is_stage, solve);
  } catch (const Error&) {
    newton.is_stage ? drop_solver() : solver_.reset();  // it may be half set up
    throw;
  }
  work.newton_iterations += count(result.steps);
  work.linear_iterations += solver().iterations() - earlier;
  work.set_ups += solver().renewals() - renewals;
  has_failed_ = !result.converged();
  return result;
}

void DiscreteProblem::remove_means(LocalVector& state) const {
  const Expression dx = map_of(domain_.mesh).cell_measure;
  for (const auto& [block, dof] : pins_) {
    const auto sums = Sampler(space_, rules_of(finer_rule(space_, 1)), {&state})
                          .integrals(domain_.cells, {block_value(domain_.mesh.dimension, block) * dx, dx});
    shift(block, sums[0] / sums[1], state);
  }
}

}  // namespace lsfem::detail
