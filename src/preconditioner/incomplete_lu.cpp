#include "preconditioner/incomplete_lu.hpp"

#include "base/options.hpp"
#include "operator/cell_matrices.hpp"

namespace lsfem::detail {

IncompleteLu::IncompleteLu(const Jacobian& jacobian)
    : jacobian_(jacobian),
      block_(DofSubset::first_block(jacobian.space(), &jacobian.system().constraints()), "scalar_") {
  block_.solver = make_internal_solver(block_.matrix, block_.matrix, KSPPREONLY, PCBJACOBI);
  check(KSPSetOptionsPrefix(block_.solver, "scalar_"));
  check(KSPSetFromOptions(block_.solver));
}

void IncompleteLu::update() {
  assemble(jacobian_, block_.rows, block_.matrix, {0, 1});
  // Halves the iterations, or better.
  const DefaultOption ordering("scalar_sub_pc_factor_mat_ordering_type", "rcm");
  check(KSPSetUp(block_.solver));
}

}  // namespace lsfem::detail
