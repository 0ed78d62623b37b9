#pragma once

#include "solver/newton.hpp"

namespace lsfem::detail {

/// For a solve that only prepares the next one.
inline constexpr NewtonSettings on_the_way = {.tolerance = 1e-6, .most_steps = 15};
inline constexpr const char* continuation_note =
    "note: Newton's method failed from the first guess; going on by continuation";

/// Follows problems from `start`, which `state` solves, to 1, in strides that adapt. `attempt` solves one
/// from `state`. Both return why they failed, or nothing. Collective.
std::string follow_path(LocalVector& state, double start,
                        const std::function<std::string(double, NewtonSettings)>& attempt, Console& console);

}  // namespace lsfem::detail
