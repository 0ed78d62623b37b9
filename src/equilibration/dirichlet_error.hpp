// The part of the energy error that is due to Dirichlet data g which the space cannot represent. It is
// orthogonal to the rest, and at most the energy of any z with the trace g - u. Here z interpolates that at
// two degrees more than u has, and is zero at all other nodes.
#pragma once

#include "equilibration/balance_law.hpp"

namespace lsfem::detail {

struct DirichletError {
  std::vector<double> cell_squares;
  std::vector<double> drift_squares;  // of what the convection of z adds to the residual
  double doubtful = 0;    // on this rank: the part of those that stands for what z itself misses of the data
  bool is_finite = true;  // false if the data may jump: no function of finite energy has such a trace
};

/// Collective.
DirichletError dirichlet_error(const Batching& batching, const Space& space, const BalanceLaw& data,
                               const LocalVector& values);

}  // namespace lsfem::detail
