// Minimises the least-squares functional of a user's system: in one solve if it is linear, and else by
// Newton's method, with continuation in the nonlinearity if that fails.
#pragma once

#include "first_order/weights.hpp"

namespace lsfem::detail::first_order {

struct Minimum {
  Balance balance;
  std::vector<double> misses;  // each equation's residual, relative to its own terms
};

/// Gives `result` its values and estimate, or throws if there is no solution. `guess` may overwrite any block
/// of the first guess. Collective.
Minimum minimise(const System& system, const Guess& guess, Result& result);

}  // namespace lsfem::detail::first_order
