#include "study/adjoint.hpp"

#include "study/policy.hpp"

namespace lsfem::detail {

double Adjoints::tolerance() const {
  if (discrete_.space().global_size() <= policy::small_problem_dofs) return policy::relaxed_tolerance;
  return std::clamp(policy::algebraic_share * result_.run.relative_estimate.value_or(1),
                    policy::linear_tolerance, policy::adjoint_tolerance);
}

LinearSolver& Adjoints::solver() {
  if (discrete_.system().is_definite() && !discrete_.is_nonlinear()) return discrete_.solver();
  if (solver_) return *solver_;
  if (!discrete_.settings().may_be_reused) discrete_.release_solver();
  solver_.emplace(transposed_.emplace(discrete_.system(), Jacobian::Orientation::transposed),
                  discrete_.preconditioner(), discrete_.settings().solver, discrete_.console());
  solver_->linearise(state_, Linearisation::exact);
  return *solver_;
}

// A block whose level is free is reported less its mean, and so that mean is part of the goal.
LocalVector Adjoints::load_of(const GoalFunctional& goal) const {
  const Space& space = discrete_.space();
  LocalVector load = goal.gradient(discrete_, state_);
  load.resize(space.owned_size());
  if (goal.psi) {
    DiscreteSystem& system = discrete_.system();
    DiscreteSystem unconstrained(space, system.quadrature(), system.integrals(), Constraints(space), false);
    if (const LocalVector* weights = system.frozen_state()) unconstrained.freeze(*weights);
    Jacobian transposed(unconstrained, Jacobian::Orientation::transposed);
    transposed.linearise(state_, Linearisation::exact);
    LocalVector image(load.size());
    transposed.apply(std::span(*goal.psi).first(load.size()), image);
    load = minus(std::move(load), image);
  }
  for (int block = 0; block < space.blocks(); ++block) {
    if (!discrete_.is_pinned(block)) continue;
    const LocalVector volumes =
        GoalFunctional{true, {{block_value(space.mesh().dimension, block)}}}.gradient(discrete_, state_);
    const auto total = [&](const LocalVector& values) {
      const int begin = space.block_begin(block);
      return space.communicator().sum(
          as_vector(values).segment(begin, space.block_begin(block + 1) - begin).sum());
    };
    const double mean = total(load) / total(volumes);
    load = minus(std::move(load), volumes, mean);
  }
  discrete_.system().constraints().reduce(load);
  return load;
}

std::optional<LocalVector> Adjoints::solve(const GoalFunctional& goal) {
  const Space& space = discrete_.space();
  const LocalVector load = load_of(goal);
  if (space.communicator().any(!as_vector(load).allFinite())) return std::nullopt;
  const Owned<Vec> right = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> answer = make_vector(space.communicator(), space.owned_size());
  std::ranges::copy(load, Entries<double>(right).begin());
  if (space.communicator().any(!as_vector(load).isZero(0)) && !solver().try_solve(right, answer, tolerance()))
    return std::nullopt;
  LocalVector adjoint;
  space.to_local(Entries<const double>(answer), adjoint);
  discrete_.system().constraints().expand(adjoint);
  space.update_ghosts(adjoint);
  return goal.psi ? minus(std::move(adjoint), *goal.psi, -1) : adjoint;
}

}  // namespace lsfem::detail
