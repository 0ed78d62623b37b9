// The flux through each boundary, and its balance with the sources.
//
// Least squares integrates w . n. The methods with a Galerkin part take the consistent flux, from their own
// equations tested with the boundary's basis functions: that converges as fast as the energy, and stays right
// where a layer is thinner than the cells.
#pragma once

#include "balance/form.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// The flux through each of `Boundary::all_sides`, for a result of the conservative functional that has no w
/// yet. Nothing if the conditions and the reactions do not give them all. Collective.
std::optional<std::vector<double>> fluxes_from_u(const Form& form, const Result& result);

/// Fills in a run's boundary fluxes, net source and imbalance, from the `known` fluxes if there are any.
/// Collective.
void measure_balance(const Form& form, Result& result, std::optional<std::vector<double>> known = {});

}  // namespace lsfem::detail::balance
