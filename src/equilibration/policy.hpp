// The thresholds of the equilibrated flux. But for the rules, none can make the bound invalid: they trade its
// sharpness for time.
#pragma once

#include "hybridisation/policy.hpp"

namespace lsfem::detail::policy {

/// With so few dofs on the facets, iterating costs next to nothing, and a gap this small makes the results
/// the same on any number of ranks.
inline constexpr int most_dofs_for_tight_gap = 20000;
inline constexpr double tight_flux_gap = 1e-14;
/// Beyond this imbalance, a part of the mesh has no way out for its sources, and the estimate is no bound.
inline constexpr double largest_imbalance = 1e-9;

/// Data are integrated with so many more points in each direction than the equations have: on facets, and in
/// the cells of a space that is so small that data are likely to be unresolved, and the points cost little.
/// Other cells take one more.
inline constexpr int cut_rule_points = 4;
inline constexpr int most_dofs_for_cut_rules = 30000;

/// Of the relative estimate: how closely the data must be shown to be polynomials that the rules resolve, and
/// at least the second. Cauchy's estimate is several times too large, and what is left is nearly orthogonal
/// to what the bound measures. So it adds 0.5 % at most.
inline constexpr double unresolved_share = 0.3;
inline constexpr double loosest_resolution = 1e-2;
/// Closer than this, rounding decides.
inline constexpr double tightest_resolution = 1e-13;
/// The bound is raised by this factor for that, and for the quadrature of its weights 1 / mu, 1 / r and
/// 1 / det J. Not if all is constant on each cell.
inline constexpr double quadrature_allowance = 1.01;

/// Of the speed. A smaller Robin coefficient is the rounding of b . n on a wall, and has no ambient value.
inline constexpr double inflow_rounding = 1e-10;

/// Of the bound's square, in the terms that rest on unresolved boundary data. Beyond it, as at a singularity
/// of those, the bound is not sure. Below the second share of the solution's energy, they are rounding.
inline constexpr double most_doubtful = 0.02;
inline constexpr double doubt_rounding = 1e-24;

/// sigma h^2 / (4 p (p + 1) mu). Beyond it, a layer is thinner than the nodes' spacing. Balancing a cell
/// would then take a flux far larger than the error, so the reaction takes up the difference instead.
inline constexpr double dominant_reaction = 4;

/// The mean conductance of a contact's facet over the least. Beyond it, as where a crack ends within the
/// facet, 1 / H would magnify what no polynomial flux can follow. It is no round number, so that no tie is
/// likely.
inline constexpr double uneven_contact = 97;

/// The cells' constant metrics cost about half this share of the energy. Beyond it, the true metric is
/// iterated on, until a step gains less than the second share, or for so many steps.
inline constexpr double metric_mismatch = 0.1;
inline constexpr double least_metric_gain = 0.02;
inline constexpr int most_metric_steps = 30;
/// The projection has the right scale up to that mismatch, so a step this much longer follows rounding.
inline constexpr double longest_metric_step = 100;

/// A bound that a flux of a higher degree lowers by less than this factor stands. It is then within a factor
/// of 2 of the error, and bounds the flux's error too.
inline constexpr double accepted_looseness = 1.6;
/// That flux is always tried on so few dofs, where it takes milliseconds; and on cells that are sheared by
/// about 30 degrees, or simplices with an aspect ratio of about 6.
inline constexpr int most_dofs_always_sharpened = 10000;
inline constexpr double mismatch_to_sharpen = 0.3;
inline constexpr double flat_for_bound = 3;
/// Beyond this share of the squared bound, the Dirichlet data's error is extended by a solve, which need only
/// be rough.
inline constexpr double dirichlet_share_to_spread = 0.3;
inline constexpr double extension_tolerance = 1e-3;
/// Three more degrees cover a source that leaves across cells with an aspect ratio of 1000.
inline constexpr int most_extra_degrees = 3;
/// Beyond this degree, the dense matrices of tetrahedra would take most of the run.
inline constexpr int highest_sharpened_tetrahedra = 7;
/// Of the solution's energy: a smaller squared bound is mostly rounding.
inline constexpr double rounded_bound = 1e-22;

/// Of the size of the Dirichlet data. Conditions that differ by more where they meet have a solution of
/// infinite energy.
inline constexpr double dirichlet_jump = 1e-9;

/// Prisms and pyramids have as large a flux element at a lower degree than tetrahedra.
inline constexpr int highest_sharpened_prisms = 5;

/// Of the Dirichlet data's error on a cell. Hanging nodes move it by less where a polynomial of two more
/// degrees resolves the data.
inline constexpr double moved_dirichlet_error = 0.1;

}  // namespace lsfem::detail::policy
