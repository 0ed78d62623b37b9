// The values that u takes, between the equations' quadrature points too, and whether the data are defined
// for all of them. Everything here that takes a state is collective.
#pragma once

#include "balance/smoothing.hpp"

namespace lsfem::detail::balance {

inline constexpr const char* inadmissible =
    "u reaches values at which the diffusion is not positive, or the data or their slopes are not finite";

Range range_of_u(const DiscreteProblem& discrete, const LocalVector& state);

/// Newton's steps keep their side of a pole at the quadrature points alone. Between them, u may have crossed
/// it.
bool crosses_pole(const Problem& problem, const DiscreteProblem& discrete, const LocalVector& state);
void refuse_poles(const Problem& problem, const DiscreteProblem& discrete, const LocalVector& state);
/// A sentence to add to a failure, if the data have a pole.
std::string hint_at_pole(const Problem& problem);
/// A smoothed root has values where the true one has none. `is_known_positive` clears a radicand whatever the
/// discrete u does.
void refuse_negative_radicands(const Roughness& roughness, const DiscreteProblem& discrete,
                               const LocalVector& state,
                               const std::function<bool(const Expression&)>& is_known_positive = {});

}  // namespace lsfem::detail::balance
