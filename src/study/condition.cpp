#include "study/condition.hpp"

#include <slepceps.h>

#include "base/error.hpp"
#include "space/assembler.hpp"
#include "study/eigenpairs.hpp"
#include "study/preconditioned_condition.hpp"

namespace lsfem::detail {
namespace {

DofSubset free_unknowns(const DiscreteSystem& system) {
  return DofSubset::free(system.space(), system.constraints(),
                         std::vector(system.space().local_size(), true));
}

/// Of a symmetric operator, which is given on vectors with all unknowns.
double largest_eigenvalue(const DofSubset& free, const LinearMap& action) {
  const Space& space = free.space();
  const Owned<Vec> in = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> out = make_vector(space.communicator(), space.owned_size());
  double scale = 0;  // keeps the numbers near 1, whatever the units
  LinearMap restricted = [&](Vec x, Vec y) {
    free.place(x, Entries<double>(in));
    action(in, out);
    free.pick(Entries<const double>(out), y);
    if (scale == 0) check(VecNorm(y, NORM_INFINITY, &scale));
    check(VecScale(y, 1 / scale));
  };
  const Owned<Mat> matrix = make_shell(space.communicator(), count(free.owned()), &restricted);
  Owned<EPS> solver;
  check(EPSCreate(space.communicator().handle(), solver.out()));
  check(EPSSetOperators(solver, matrix, nullptr));
  check(EPSSetProblemType(solver, EPS_HEP));
  check(EPSSetWhichEigenpairs(solver, EPS_LARGEST_MAGNITUDE));
  check(EPSSetDimensions(solver, 1, 16, PETSC_DEFAULT));
  check(EPSSetTolerances(solver, 4e-4, 2000));  // a bound on the error, which is usually far smaller
  check(EPSSetFromOptions(solver));
  check(EPSSolve(solver));
  PetscInt found = 0;
  check(EPSGetConverged(solver, &found));
  if (found == 0)
    throw solve_error("{}: the eigenvalue solver did not converge; raise -eps_max_it", Setting::condition);
  double value = 0;
  check(EPSGetEigenvalue(solver, 0, &value, nullptr));
  return std::abs(value) * scale;
}

/// Of A, or of A^T A if `transposed` is given.
double largest_singular_value(const DofSubset& free, const LinearMap& action, const LinearMap& transposed) {
  if (!transposed) return largest_eigenvalue(free, action);
  const Owned<Vec> between = make_vector(free.space().communicator(), free.space().owned_size());
  return std::sqrt(largest_eigenvalue(free, [&](Vec x, Vec y) {
    action(x, between);
    transposed(between, y);
  }));
}

/// A Jacobian with a solver of its own.
struct Invertible {
  Invertible(const Result& result, Jacobian::Orientation orientation)
      : jacobian(result.problem->system(), orientation),
        solver(jacobian, result.problem->preconditioner(), result.problem->settings().solver,
               result.problem->console()) {
    solver.linearise(result.state(), Linearisation::exact);
  }

  LinearMap product() {
    return [this](Vec x, Vec y) { jacobian.apply(Entries<const double>(x), Entries<double>(y)); };
  }
  LinearMap inverse() {
    solver.set_tolerance(1e-7);
    return [this](Vec x, Vec y) { solver.solve(x, y); };
  }

  Jacobian jacobian;
  LinearSolver solver;
};

}  // namespace

void measure_condition(const PetscOptionValues& petsc_options, Result& result) {
  const LogStage stage("Condition number");
  Run& run = result.run;
  const DofSubset free = free_unknowns(result.problem->system());
  if (free.global_size() == 0) return;
  run.preconditioned_condition = preconditioned_condition(result);
  PetscOptionValues for_slepc = petsc_options;
  std::erase_if(for_slepc, [](const auto& entry) {
    return !entry.first.starts_with("eps_") || !has_petsc_option(entry.first);  // asking marks it as used
  });
  const OwnOptions defaults(for_slepc);
  const Slepc slepc;
  Invertible matrix(result, Jacobian::Orientation::plain);
  std::optional<Invertible> transpose;
  if (!result.problem->system().is_definite()) transpose.emplace(result, Jacobian::Orientation::transposed);
  const double largest =
      largest_singular_value(free, matrix.product(), transpose ? transpose->product() : LinearMap());
  const double smallest =
      1 / largest_singular_value(free, matrix.inverse(), transpose ? transpose->inverse() : LinearMap());
  run.largest_singular_value = largest;
  run.smallest_singular_value = smallest;
  run.condition = largest / smallest;
}

}  // namespace lsfem::detail
