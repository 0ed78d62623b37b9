// The strategy for a system of balance laws: the fields first, by Galerkin's method, and then the fluxes by
// least squares.
#pragma once

#include "laws/system.hpp"

namespace lsfem::detail::laws {

/// Lowers the degree of the pressures in `basis`. With `verifies`, the peaks of recovered quantities are
/// checked at the next degree. Collective.
std::shared_ptr<Strategy> make_strategy(System system, Basis& basis, bool verifies, bool is_transient);

}  // namespace lsfem::detail::laws
