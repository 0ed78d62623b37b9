// Translates what is written with the fields of `System::convection_diffusion` into the data of its strategy.
#pragma once

#include "api/state.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

inline constexpr physical::Jet u_jet = {0, false, 0};
constexpr physical::Jet flux_jet(int direction) { return {physical::first_flux_block, true, 1 + direction}; }

/// The a of a residual a (w . n) + g, if it has that form for the flux w of this block.
std::optional<Expression> flux_factor(const Expression& residual, int block);
/// The g of that.
Expression without_flux(Expression residual, int block);

/// As an expression of the coordinates, the region, the normal, and `symbol::unknown` with its slopes.
Expression as_data(const SystemState& system, Expression expression);
/// A boundary equation is the one condition whose kind must be found from its form.
Condition as_condition(const SystemState& system, const Statement& statement);

}  // namespace lsfem::detail
