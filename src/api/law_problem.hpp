// Turns a System of balances into the data of its strategy.
#pragma once

#include "api/state.hpp"

namespace lsfem::detail {

/// With the conditions placed on their facets. Refuses what only other kinds of system take. Collective.
laws::System law_problem(const SystemState& system);

/// A `physical` term, with the formula of each law's flux in the place of the equilibrated one. Refuses a
/// recovered quantity, in the name of the `caller`.
Expression with_flux_formulas(const laws::System& system, const Expression& term, const char* caller);

}  // namespace lsfem::detail
