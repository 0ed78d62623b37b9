#include "preconditioner/incomplete_lu.hpp"

#include "base/options.hpp"
#include "operator/cell_matrices.hpp"

namespace lsfem::detail {

// The factors overwrite the matrix, which halves the memory. So each update makes a new one.
void IncompleteLu::update() {
  block_.reset();
  SparseSystem& block =
      block_.emplace(DofSubset::first_block(jacobian_.space(), &jacobian_.system().constraints()), "scalar_");
  assemble(jacobian_, block.rows, block.matrix, {0, 1});
  block.solver = make_internal_solver(block.matrix, block.matrix, KSPPREONLY, PCBJACOBI);
  check(KSPSetOptionsPrefix(block.solver, "scalar_"));
  check(KSPSetFromOptions(block.solver));
  // Halves the iterations, or better.
  const DefaultOption ordering("scalar_sub_pc_factor_mat_ordering_type", "rcm");
  const bool is_usual = !has_petsc_option("scalar_sub_pc_factor_levels") &&
                        !has_petsc_option("scalar_sub_pc_type") && !has_petsc_option("scalar_pc_type") &&
                        !has_petsc_option("scalar_ksp_type") && !has_petsc_option("scalar_sub_ksp_type");
  const DefaultOption in_place("scalar_sub_pc_factor_in_place", is_usual ? "true" : "false");
  check(KSPSetUp(block.solver));
}

}  // namespace lsfem::detail
