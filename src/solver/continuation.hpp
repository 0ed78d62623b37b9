// Natural parameter continuation (homotopy) from an easy problem to the true one, for when Newton's method
// fails.
#pragma once

#include "solver/newton.hpp"

namespace lsfem::detail {

/// For a solve that only prepares the next one.
inline constexpr NewtonSettings on_the_way = {.tolerance = 1e-4, .most_steps = 15};

/// After a failed solve: says that continuation follows, and returns true, unless the user wants to see
/// that failure.
bool starts_continuation(Console& console);

/// Follows problems from `start`, which `state` solves, to 1, in strides that adapt. `attempt` solves one
/// from `state`. Both return why they failed, or nothing. Collective.
std::string follow_path(LocalVector& state, double start,
                        const std::function<std::string(double, NewtonSettings)>& attempt, Console& console);

}  // namespace lsfem::detail
