#include "preconditioner/coarse_solver.hpp"

#include "base/options.hpp"
#include "preconditioner/policy.hpp"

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

SparseSystem make_coarse_system(DofSubset rows, KSPType method, bool is_definite, const std::string& prefix) {
  const bool iterates = std::string_view(method) != KSPPREONLY;
  const bool is_small = rows.global_size() <= (iterates && rows.space().mesh().dimension == 2
                                                   ? policy::most_factorised_facets_2d
                                                   : policy::most_factorised_coarse_dofs);
  SparseSystem system(std::move(rows), prefix.c_str());
  const Owned<KSP>& solver = system.solver = make_internal_solver(
      system.matrix, system.matrix, is_small ? KSPPREONLY : method, is_small ? PCREDUNDANT : PCHYPRE);
  check(KSPSetOptionsPrefix(solver, prefix.c_str()));
  if (is_small) factorise_on_each_rank(solver, is_definite);
  const DefaultOption coarsening(prefix + "pc_hypre_boomeramg_coarsen_type", "HMIS");
  const DefaultOption interpolation(prefix + "pc_hypre_boomeramg_interp_type", "ext+i");
  const DefaultOption truncation(prefix + "pc_hypre_boomeramg_P_max", "4");
  if (!is_small && iterates) check(KSPSetNormType(solver, KSP_NORM_NATURAL));
  check(KSPSetFromOptions(solver));
  return system;
}

}  // namespace lsfem::detail
