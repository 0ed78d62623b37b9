// The flux through each boundary, and its balance with the sources.
//
// Least squares integrates w . n. The methods with a Galerkin part take the consistent flux, from their own
// equations tested with the boundary's basis functions: that converges as fast as the energy, and stays right
// where a layer is thinner than the cells.
#pragma once

#include "balance/form.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// Fills in a run's boundary fluxes, net source and imbalance. Collective.
void measure_balance(const Form& form, Result& result);

/// Whether the conditions and the reactions give all those fluxes, so that none is read from w. Collective.
bool has_balance_without_flux(const Form& form, const Domain& domain);

}  // namespace lsfem::detail::balance
