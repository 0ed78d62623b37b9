#include "first_order/well_posedness.hpp"

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "first_order/policy.hpp"

namespace lsfem::detail::first_order {
namespace {

/// With all blocks of one size in the Jacobian's norm, and positive, so that it has much of any smooth mode.
Owned<Vec> random_load(const Jacobian& jacobian) {
  const Space& space = jacobian.space();
  Owned<Vec> load = make_vector(space.communicator(), space.owned_size());
  check(VecSetRandom(load, nullptr));
  const Entries<double> entries(load);
  for (int b = 0; b < space.blocks(); ++b) {
    for (int k = space.block_begin(b); k < space.block_begin(b + 1); ++k)
      entries[k] *= std::sqrt(jacobian.block_weight(b));
  }
  jacobian.system().constraints().clear(entries);
  return load;
}

}  // namespace

// Unlike the residual, noise does not lie in the range of a singular matrix.
bool is_singular(LinearSolver& solver) {
  if (has_petsc_option("ksp_max_it")) return false;
  Jacobian& jacobian = solver.jacobian();
  const Space& space = jacobian.space();
  const Owned<Vec> load = random_load(jacobian);
  const Owned<Vec> answer = make_vector(space.communicator(), space.owned_size());
  if (!solver.try_solve(load, answer, policy::probe_tolerance)) return true;
  std::vector<double> miss(space.owned_size());
  const Entries<const double> wanted(load);
  jacobian.apply(Entries<const double>(answer), miss);
  for (int k = 0; k < count(miss); ++k) miss[k] -= wanted[k];
  return !(jacobian.residual_norm(miss) <= policy::singular_residual * jacobian.residual_norm(wanted));
}

// The power method finds the most that the whole curvature exceeds that of Gauss-Newton by.
void refuse_false_minimum(LinearSolver& solver, const LocalVector& state) {
  const Space& space = solver.jacobian().space();
  Jacobian whole(solver.jacobian().system());
  whole.linearise(state, Linearisation::exact);
  const Owned<Vec> load = random_load(whole);
  const Owned<Vec> mode = make_vector(space.communicator(), space.owned_size());
  constexpr int steps = 4;

  for (int step = 0; step < steps && solver.try_solve(load, mode, policy::probe_tolerance); ++step) {
    double plain = 0;
    double all = 0;
    check(VecDot(mode, load, &plain));
    whole.apply(Entries<const double>(mode), Entries<double>(load));
    check(VecDot(mode, load, &all));
    if (all > policy::most_excess_curvature * plain) {
      throw solve_error(
          "no solution was found: the least-squares functional has a minimum, but it does not solve the "
          "equations. The problem may have no solution, or need a finer mesh or another guess");
    }
  }
}

}  // namespace lsfem::detail::first_order
