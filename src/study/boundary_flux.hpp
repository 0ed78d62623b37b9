#pragma once

#include <vector>

#include "solver/solve.hpp"

namespace lsfem::detail {

/// The flux out through each of this rank's boundary facets, in the order of `Boundary::sides`.
///
/// Least squares integrates w . n. The methods with a Galerkin part take the flux from their own
/// equations, tested with the boundary's basis functions: that converges as fast as the energy, and
/// stays right where a layer is thinner than the cells. Collective.
std::vector<double> facet_fluxes(const Solution& solution);

}  // namespace lsfem::detail
