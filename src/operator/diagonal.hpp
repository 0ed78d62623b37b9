// The diagonal of a Jacobian's first block, a Lagrange scalar, for Jacobi's iteration. It is the sum over the
// points of D_ij (B_i * B_j), with entrywise products of 1D tables, so no matrix is formed.
#pragma once

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// For this rank's own dofs. It is zero at constrained ones, and a master gets its dependent dofs' entries
/// times their weights. On simplices, the columns of `basis` may give other functions in terms of the
/// element's. Collective.
std::vector<double> diagonal_of(const Jacobian& jacobian, const Matrix& basis = {});

}  // namespace lsfem::detail
