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

}  // namespace lsfem::detail::balance
