#include "study/eigenpairs.hpp"

#include <slepceps.h>

#include <random>

#include "base/error.hpp"

namespace lsfem::detail {
namespace {

/// Of a residual. The error of an eigenvalue is about its square, and the solves must be a little better.
constexpr double eigenpair_tolerance = 1e-7;

/// Each search needs a start of its own. What an earlier one has of a multiple eigenvalue's space is just the
/// vector that was found from it.
Owned<Vec> random_start(Mat mass, int round) {
  Owned<Vec> start;
  check(MatCreateVecs(mass, start.out(), nullptr));
  PetscInt first = 0;
  PetscInt end = 0;
  check(VecGetOwnershipRange(start, &first, &end));
  std::seed_seq seed = {static_cast<int>(first), round};
  std::mt19937 random(seed);
  {
    const Entries<double> entries(start);
    for (double& entry : std::span<double>(entries))
      entry = std::uniform_real_distribution(-1.0, 1.0)(random);
  }
  return start;
}

/// The lowest eigenpairs that are orthogonal to the `known` vectors in the product of `mass`.
std::vector<std::pair<double, Owned<Vec>>> search(Mat mass, LinearMap inverse, int wanted,
                                                  std::vector<Vec> known, int round) {
  Owned<EPS> solver;
  ST transform = nullptr;
  KSP inner = nullptr;
  PC pc = nullptr;
  check(EPSCreate(PetscObjectComm(reinterpret_cast<PetscObject>(mass)), solver.out()));
  check(EPSSetOperators(solver, mass, mass));  // of the first, only the inverse is applied
  check(EPSSetProblemType(solver, EPS_GHEP));
  check(EPSGetST(solver, &transform));
  check(STSetType(transform, STSINVERT));
  check(STSetMatMode(transform, ST_MATMODE_SHELL));
  check(STGetKSP(transform, &inner));
  check(KSPSetType(inner, KSPPREONLY));
  check(KSPGetPC(inner, &pc));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetContext(pc, &inverse));
  check(PCShellSetApply(pc, [](PC shell, Vec x, Vec y) {
    return guarded([&] {
      LinearMap* action = nullptr;
      check(PCShellGetContext(shell, &action));
      (*action)(x, y);
    });
  }));
  check(EPSSetTarget(solver, 0));
  check(EPSSetWhichEigenpairs(solver, EPS_TARGET_MAGNITUDE));
  check(EPSSetDimensions(solver, wanted, PETSC_DEFAULT, PETSC_DEFAULT));
  check(EPSSetTolerances(solver, eigenpair_tolerance, PETSC_DEFAULT));
  if (!known.empty()) check(EPSSetDeflationSpace(solver, count(known), known.data()));
  const Owned<Vec> start = random_start(mass, round);
  Vec first = start;
  if (round > 0) check(EPSSetInitialSpace(solver, 1, &first));
  check(EPSSetFromOptions(solver));
  check(EPSSolve(solver));
  PetscInt converged = 0;
  check(EPSGetConverged(solver, &converged));
  if (converged < wanted) throw solve_error("the eigenvalue solver did not converge; raise -eps_max_it");
  std::vector<std::pair<double, Owned<Vec>>> found(wanted);
  for (int k = 0; k < wanted; ++k) {
    check(MatCreateVecs(mass, found[k].second.out(), nullptr));
    check(EPSGetEigenpair(solver, k, &found[k].first, nullptr, found[k].second, nullptr));
  }
  return found;
}

}  // namespace

Slepc::Slepc() {
  check(SlepcInitialized(&was_running_));
  check(SlepcInitializeNoArguments());
}

Slepc::~Slepc() {
  if (was_running_ == PETSC_FALSE) static_cast<void>(SlepcFinalize());
}

std::vector<Eigenpair> lowest_eigenpairs(LinearSolver& stiffness, Jacobian& mass, int wanted) {
  const Slepc slepc;
  const Space& space = mass.space();
  const Constraints& constraints = mass.system().constraints();
  const DofSubset free = DofSubset::free(space, constraints, std::vector(space.local_size(), true));
  if (free.global_size() < 2 * (wanted + 1))
    throw input_error("{} modes need a finer mesh or a higher degree, for there are only {} free unknowns",
                      wanted, free.global_size());
  const Owned<Vec> whole = make_vector(space.communicator(), space.owned_size());
  const Owned<Vec> image = make_vector(space.communicator(), space.owned_size());
  // Both operators are scaled to about 1, whatever the units.
  std::array<double, 2> scales = {};
  const auto restricted = [&](Vec x, Vec y, double& scale, const auto& action) {
    check(VecSet(whole, 0));
    free.place(x, Entries<double>(whole));
    action();
    free.pick(Entries<const double>(image), y);
    std::array<double, 2> norms = {};
    for (int k = 0; k < 2 && scale == 0; ++k) check(VecNorm(k == 0 ? x : y, NORM_2, &norms[k]));
    if (scale == 0) scale = norms[1] / norms[0];
    check(VecScale(y, 1 / scale));
  };
  LinearMap product = [&](Vec x, Vec y) {
    restricted(x, y, scales[0], [&] { mass.apply(Entries<const double>(whole), Entries<double>(image)); });
  };
  stiffness.suggest_tolerance(eigenpair_tolerance / 10);
  const LinearMap inverse = [&](Vec x, Vec y) {
    restricted(x, y, scales[1], [&] { stiffness.solve_again(whole, image); });
  };
  const Owned<Mat> matrix = make_shell(space.communicator(), count(free.owned()), &product);
  auto found = search(matrix, inverse, wanted, {}, 0);
  int round = 0;
  // One Krylov space has a single vector of a multiple eigenvalue, so the search goes on beside those found.
  for (bool is_complete = wanted == 1; !is_complete;) {
    std::vector<Vec> known(found.size());
    std::ranges::transform(found, known.begin(), [](const auto& pair) -> Vec { return pair.second; });
    auto next = std::move(search(matrix, inverse, 1, known, ++round)[0]);
    is_complete = next.first >= (1 - eigenpair_tolerance) * found.back().first;
    if (!is_complete) found.back() = std::move(next);
    std::ranges::sort(found, {}, [](const auto& pair) { return pair.first; });
  }
  std::vector<Eigenpair> pairs;
  for (const auto& [value, vector] : found) {
    LocalVector shape(space.local_size());
    free.place(vector, shape);
    space.update_ghosts(shape);
    constraints.expand(shape);
    pairs.push_back({value / (scales[0] * scales[1]), std::move(shape)});
  }
  return pairs;
}

}  // namespace lsfem::detail
