#pragma once

#include "solver/minimiser.hpp"
#include "study/doubts.hpp"

namespace lsfem::detail {

/// What a user's system and its residuals show. `spoken_for` are the sides that have a condition, or need
/// none. Collective.
std::vector<Warning> find_doubts(const FirstOrderSystem& system, const std::vector<Side>& spoken_for,
                                 const Minimiser& solved);

/// What further solves show. Throws if the solution is arbitrary. Collective.
std::vector<Warning> verify(const FirstOrderSystem& system, const Settings& settings,
                            const Minimiser& solved);

}  // namespace lsfem::detail
