// Minimises the least-squares functional of a user's system: in one solve if it is linear, and else by
// Newton's method, with continuation in the nonlinearity if that fails.
#pragma once

#include "first_order/functional.hpp"

namespace lsfem::detail::first_order {

struct Minimum {
  Weighting weighting;
  std::vector<double> relative_residuals;  // of each equation, over its own terms
  /// The residuals are rounding beside the largest field. A field that should vanish is then noise, and its
  /// relative errors say nothing.
  bool is_at_rounding = false;
};

/// Gives `result` its values and estimate, or throws if there is no solution. `guess` may overwrite any block
/// of the first guess. Collective.
Minimum minimise(const System& system, const Guess& guess, Result& result);

/// Poses the functional on `result.problem`, without solving. The `weighting` is that of an earlier minimum,
/// with weights that are taken from `frozen`. In a linear system it may be empty, and is then set.
/// Collective.
void pose_functional(const System& system, Weighting& weighting, const LocalVector& frozen, Result& result);
/// Then meets the conditions on means, and computes the estimate, for any values in `result`. Collective.
void assess_given(const System& system, const Weighting& weighting, Result& result);

/// The same as `minimise` for a system that is bound to a stage, from the guess in `state`. Returns why it
/// failed, or nothing. A `weighting` that is given promises that the matrix is the last stage's; else it is
/// set. Collective.
std::string minimise_stage(const System& system, const Stage& stage, DiscreteProblem& discrete,
                           LocalVector& state, std::optional<Weighting>& weighting);
/// Computes the estimate of a minimiser in `result`. `steady` is the system without its time derivatives.
/// Collective.
Minimum assess(const System& system, const System& steady, const Weighting& weighting, Result& result);

}  // namespace lsfem::detail::first_order
