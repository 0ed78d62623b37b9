// The guaranteed interval of a linear goal, in a linear problem that has a bound on its energy error. See
// equilibration/output_bound.hpp.
#pragma once

#include "balance/conservative.hpp"

namespace lsfem::detail::balance {

/// Nothing if the goal is of another kind, or if the premises cannot be shown for its adjoint. Collective.
std::optional<GoalInterval> bound_linear_goal(const Form& form, const Proof& proof,
                                              const GoalFunctional& goal, Adjoints& adjoints,
                                              const Result& result);

}  // namespace lsfem::detail::balance
