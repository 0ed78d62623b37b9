// The thresholds of the equilibrated flux. But for the rules, none can make the bound invalid: they trade its
// sharpness for time.
#pragma once

namespace lsfem::detail::policy {

/// The duality gap over the least energy at which the flux is accepted. It leaves the estimate 2 % above the
/// least.
inline constexpr double flux_gap = 0.04;
/// With so few dofs on the facets, iterating costs next to nothing, and a gap this small makes the results
/// the same on any number of ranks.
inline constexpr int most_dofs_for_tight_gap = 20000;
inline constexpr double tight_flux_gap = 1e-14;
/// A gap below this is not checked by a repair, for a factor of a thousand in it would not show.
inline constexpr double unmeasured_gap = 1e-8;
/// The gap over the preconditioned residual on ordinary cells, with some room.
inline constexpr double first_gap_factor = 2;
/// Of the flux's own energy: a change below it is rounding.
inline constexpr double flux_rounding = 1e-30;
/// Most meshes need fewer steps. After so many, CG starts again with a correction on the cells as well.
inline constexpr int steps_without_cells = 10;
/// Far more than any mesh tried has needed.
inline constexpr int most_flux_iterations = 400;
/// Of the largest outflows: what the cells' totals may lack.
inline constexpr double balance_tolerance = 1e-14;
/// Beyond this imbalance, a part of the mesh has no way out for its sources, and the estimate is no bound.
inline constexpr double largest_imbalance = 1e-9;

/// Data are integrated with so many more points in each direction than the equations have: on facets, and in
/// the cells of a space that is so small that data are likely to be unresolved, and the points cost little.
/// Other cells take one more.
inline constexpr int fine_rule_points = 4;
inline constexpr int most_dofs_for_fine_rules = 30000;

/// Of the bound's square, in the terms that rest on unresolved boundary data. Beyond it, as at a singularity
/// of those, the bound is not sure. Below the second share of the solution's energy, they are rounding.
inline constexpr double most_doubtful = 0.02;
inline constexpr double doubt_rounding = 1e-24;

/// Strong couplings are found from a product for each dof of a cell's skeleton, which is too slow beyond so
/// many.
inline constexpr int most_probed_dofs = 1000;

/// sigma h^2 / (4 p (p + 1) mu). Beyond it, a layer is thinner than the nodes' spacing. Balancing a cell
/// would then take a flux far larger than the error, so the reaction takes up the difference instead.
inline constexpr double dominant_reaction = 4;

/// The cells' constant metrics cost about half this share of the energy. Beyond it, the true metric is
/// iterated on, until a step gains less than the second share, or for so many steps.
inline constexpr double metric_mismatch = 0.1;
inline constexpr double least_metric_gain = 0.02;
inline constexpr int most_metric_steps = 30;
/// The projection has the right scale up to that mismatch, so a step this much longer follows rounding.
inline constexpr double longest_metric_step = 100;

/// Of the size of the Dirichlet data. Conditions that differ by more where they meet have a solution of
/// infinite energy.
inline constexpr double dirichlet_jump = 1e-9;

}  // namespace lsfem::detail::policy
