#include "multigrid/coarse_solver.hpp"

#include <list>

#include "base/petsc_options.hpp"
#include "multigrid/policy.hpp"

namespace lsfem::detail {
namespace {

/// For such small fronts, PETSc's own solves are several times as fast as those of MUMPS.
void factorise_on_each_rank(KSP solver, bool is_definite) {
  PC pc = nullptr;
  KSP copy = nullptr;
  check(KSPGetPC(solver, &pc));
  check(PCRedundantGetKSP(pc, &copy));
  check(KSPGetPC(copy, &pc));
  check(PCSetType(pc, is_definite ? PCCHOLESKY : PCLU));
  check(PCFactorSetMatSolverType(pc, MATSOLVERPETSC));
  check(PCFactorSetMatOrderingType(pc, best_ordering));
}

}  // namespace

Owned<KSP> make_coarse_solver(Mat matrix, KSPType method, bool is_definite, int most_factorised,
                              const std::string& prefix) {
  PetscInt rows = 0;
  check(MatGetSize(matrix, &rows, nullptr));
  const bool is_small = rows <= most_factorised;
  Owned<KSP> solver =
      make_internal_solver(matrix, matrix, is_small ? KSPPREONLY : method, is_small ? PCREDUNDANT : PCHYPRE);
  check(KSPSetOptionsPrefix(solver, prefix.c_str()));
  if (is_small) factorise_on_each_rank(solver, is_definite);
  const DefaultOption coarsening(prefix + "pc_hypre_boomeramg_coarsen_type", "HMIS");
  const DefaultOption interpolation(prefix + "pc_hypre_boomeramg_interp_type", "ext+i");
  const DefaultOption truncation(prefix + "pc_hypre_boomeramg_P_max", "4");
  std::list<DefaultOption> light_cycle;  // within CG, half the smoothing is quicker
  if (!is_small && std::string_view(method) != KSPPREONLY) {
    check(KSPSetNormType(solver, KSP_NORM_NATURAL));
    light_cycle.emplace_back(prefix + "pc_hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel");
    light_cycle.emplace_back(prefix + "pc_hypre_boomeramg_relax_type_up", "backward-l1-Gauss-Seidel");
    light_cycle.emplace_back(prefix + "pc_hypre_boomeramg_no_CF", "true");
  }
  check(KSPSetFromOptions(solver));
  return solver;
}

SparseSystem make_coarse_system(DofSubset rows, KSPType method, bool is_definite, const std::string& prefix) {
  const Space& space = rows.space();
  const bool iterates_in_2d = std::string_view(method) != KSPPREONLY && space.mesh().dimension == 2;
  SparseSystem system(std::move(rows), prefix.c_str());
  std::optional<DefaultOption> strength;
  if (space.families()[0] == Family::lagrange && space.mesh().dimension == 3 &&
      is_tensor(typical_shape(space.mesh())))
    strength.emplace(prefix + "pc_hypre_boomeramg_strong_threshold", policy::trilinear_strength);
  system.solver = make_coarse_solver(
      system.matrix, method, is_definite,
      iterates_in_2d ? policy::most_factorised_dofs_2d : policy::most_factorised_dofs, prefix);
  return system;
}

}  // namespace lsfem::detail
