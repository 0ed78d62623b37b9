#include "study/condition.hpp"

#include <slepceps.h>

#include <random>

#include "base/error.hpp"
#include "operator/cell_matrices.hpp"
#include "study/eigenpairs.hpp"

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

/// From the Krylov space of one solve with a random right-hand side.
Run::Number preconditioned_condition(LinearSolver& solver, const DofSubset& free) {
  const Space& space = free.space();
  const Owned<Vec> right = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> solution = make_vector(space.communicator(), space.owned_size());
  std::mt19937 random(space.communicator().rank());  // NOLINT(cert-msc51-cpp): repeatable on purpose
  {
    const Entries<double> entries(right);
    for (const int unknown : free.owned()) entries[unknown] = std::normal_distribution()(random);
  }
  if (!has_petsc_option("ksp_type") && has_type(reinterpret_cast<PetscObject>(solver.ksp()), KSPBCGS))
    check(KSPSetType(solver.ksp(), KSPGMRES));
  check(KSPSetComputeSingularValues(solver.ksp(), PETSC_TRUE));
  if (solver.is_direct()) return 1;
  // A restart would forget the Krylov space.
  KSPType method = nullptr;
  check(KSPGetType(solver.ksp(), &method));
  if (std::string_view(method) == KSPGMRES) {
    const double vectors = space.communicator().memory() / 32 / static_cast<double>(space.global_size());
    const auto steps = static_cast<PetscInt>(std::clamp(vectors, 30.0, 1000.0));
    check(KSPGMRESSetRestart(solver.ksp(), steps));
    check(KSPSetTolerances(solver.ksp(), 1e-10, 0, 1e30, steps));
  }
  if (!solves(solver.ksp(), right, solution) && std::string_view(method) != KSPCG) return std::nullopt;
  double largest = -1;
  double smallest = -1;
  check(KSPComputeExtremeSingularValues(solver.ksp(), &largest, &smallest));
  return smallest > 0 ? Run::Number(largest / smallest) : std::nullopt;
}

}  // namespace

void measure_condition(const PetscOptionValues& petsc_options, Result& result) {
  const LogStage stage("Condition number");
  Run& run = result.run;
  const DofSubset free = free_unknowns(result.problem->system());
  if (free.global_size() == 0) return;
  const auto options_with = [&](std::initializer_list<std::string_view> prefixes) {
    PetscOptionValues kept = petsc_options;
    std::erase_if(kept, [&](const auto& entry) {
      return std::none_of(prefixes.begin(), prefixes.end(),
                          [&](std::string_view prefix) { return entry.first.starts_with(prefix); });
    });
    return kept;
  };
  {
    const OwnOptions chosen(options_with({"pc_", "sub_", "mg_"}));
    Invertible users(result, Jacobian::Orientation::plain);
    run.preconditioned_condition = preconditioned_condition(users.solver, free);
  }
  const OwnOptions defaults(options_with({"eps_"}));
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

void view_matrix(const Result& result) {
  if (!has_petsc_option("mat_view")) return;
  Jacobian jacobian(result.problem->system());
  jacobian.linearise(result.state(), Linearisation::exact);
  const DofSubset free = free_unknowns(jacobian.system());
  const Owned<Mat> matrix = make_matrix(free, nullptr);
  check(MatSetOption(matrix, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  assemble(jacobian, free, matrix);
}

}  // namespace lsfem::detail
