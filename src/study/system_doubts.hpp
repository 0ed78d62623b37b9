#pragma once

#include "solver/minimiser.hpp"
#include "study/doubts.hpp"

namespace lsfem::detail {

/// What a user's system and its residuals show. `open_sides` need no condition. Collective.
std::vector<Doubt> find_doubts(const FirstOrderSystem& system, const std::vector<Side>& open_sides,
                               const Minimiser& solved);

/// What further solves show. Throws if the solution is arbitrary. Collective.
std::vector<Doubt> verify(const FirstOrderSystem& system, const Settings& settings, const Minimiser& solved);

}  // namespace lsfem::detail
