// Minimises the least-squares functional of a user's system: in one solve if it is linear, and else by
// Newton's method, with continuation in the nonlinearity if that fails.
#pragma once

#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {

struct Minimum {
  Balance balance;
  std::vector<double> misses;  // each equation's residual, relative to its own terms
  bool is_at_rounding =
      false;  // so that a field which should vanish is noise, and its relative errors say nothing
};

/// Gives `result` its values and estimate, or throws if there is no solution. `guess` may overwrite any block
/// of the first guess. Collective.
Minimum minimise(const System& system, const Guess& guess, Result& result);

/// The same for a system that is bound to a stage, from the guess in `state`. Returns why it failed, or
/// nothing. A `balance` that is given promises that the matrix is the last stage's; else it is set.
/// Collective.
std::string minimise_stage(const System& system, const Stage& stage, DiscreteProblem& discrete,
                           LocalVector& state, std::optional<Balance>& balance);
/// Gives a result that holds a minimiser its estimate. `steady` is the system without its time derivatives.
/// Collective.
Minimum assess(const System& system, const System& steady, const Balance& balance, Result& result);

}  // namespace lsfem::detail::first_order
