#include "preconditioner/incomplete_lu.hpp"

#include "base/options.hpp"
#include "operator/cell_matrices.hpp"

namespace lsfem::detail {

IncompleteLu::IncompleteLu(const Jacobian& jacobian)
    : jacobian_(jacobian),
      rows_(jacobian.space(), [&](int unknown) { return unknown < jacobian.space().block_begin(1); }),
      matrix_(make_matrix(rows_, "scalar_")),
      solver_(make_internal_solver(matrix_, matrix_, KSPPREONLY, PCBJACOBI)),
      right_(rows_.make_vector()),
      solution_(rows_.make_vector()) {
  check(KSPSetOptionsPrefix(solver_, "scalar_"));
  check(KSPSetFromOptions(solver_));
}

void IncompleteLu::update() {
  assemble(jacobian_, rows_, matrix_, {0, 1});
  const DefaultOption ordering("scalar_sub_pc_factor_mat_ordering_type",
                               "rcm");  // halves the iterations, or better
  check(KSPSetUp(solver_));
}

void IncompleteLu::apply(std::span<const double> residual, std::span<double> correction) {
  rows_.pick(residual, right_);
  check(KSPSolve(solver_, right_, solution_));
  rows_.place(solution_, correction);
}

}  // namespace lsfem::detail
