// Makes the mean of a conservation law on each cell a constraint, by the method of multipliers.
//
// No factor can do that. Where a law cannot be met at every point, as div u = 0 on curved cells or at a
// singular corner, it leaks under any factor, and a large one locks the spaces. So the functional gets f (r -
// m)^2 with a moderate f and a constant m on each cell. The update m -= mean(r) keeps the matrix; Anderson's
// mixing accelerates it.
#pragma once

#include "first_order/laws.hpp"

namespace lsfem::detail::first_order {

/// Changes the multipliers of the `weighting` until the imbalance is small, or hardly falls. `follow` moves
/// the state to the new minimiser, and returns whether it could. Returns whether the state has changed.
/// Collective.
bool seek_multipliers(const System& system, Weighting& weighting, DiscreteProblem& discrete,
                      LocalVector& state, const std::function<bool()>& follow);

}  // namespace lsfem::detail::first_order
