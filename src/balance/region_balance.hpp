// The fluxes through all named facets from u alone: Ladeveze and Leguillon's equilibration of tractions, with
// whole regions in the place of cells.
//
// Test the equations of one region's cells, and the outflows that its conditions give, with a basis function
// phi. What is left, r, is minus the moment of w . n with phi on the region's other facets. Those are its
// links: to other regions, and to the outside under Dirichlet data or a stiff transfer. Where one link has
// the node of phi, r gives its moment. Where several meet, their moments f minimise
//
//     the sum over their sides of (f - b)^2 / kappa,    such that each region's add up to -r.
//
// b is the moment of -mu grad u . n on a side, and kappa the integral of n . mu n. So the poorer conductor,
// whose b errs less, has more say. Every region balances, and the two sides of a link agree.
#pragma once

#include "balance/form.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// The flux out of the cell through each of `Boundary::all_sides`, for a result of Galerkin's equations that
/// has u alone. It is zero on a facet without a condition inside a region, whose two sides cancel.
/// There is nothing for splines, irregular sides or named periodic ones; nor where u may leak through a node
/// that no facet stands for, as at the end of a contact. Collective.
std::optional<std::vector<double>> balance_regions(const Form& form, const Result& result);

}  // namespace lsfem::detail::balance
