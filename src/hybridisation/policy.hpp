// The thresholds of the iteration on the traces. They trade the energy of the flux for time.
#pragma once

namespace lsfem::detail::policy {

/// The duality gap over the least energy at which the flux is accepted. It leaves the estimate 2 % above the
/// least.
inline constexpr double flux_gap = 0.04;
/// A gap below this is not checked by a repair, for a factor of a thousand in it would not show.
inline constexpr double unmeasured_gap = 1e-8;
/// The gap over the preconditioned residual, on Gmsh's tetrahedra and hexahedra. A repair costs more than a
/// step, so it should seldom fail. If it does, the factor that it has shown is taken, times the second.
inline constexpr double first_gap_factor = 5;
inline constexpr double gap_factor_margin = 2;
/// Of the flux's own energy: a change below it is rounding.
inline constexpr double flux_rounding = 1e-30;
/// Most meshes need fewer steps. After so many, CG starts again with a correction on the cells as well.
inline constexpr int steps_without_cells = 10;
/// Far more than any mesh tried has needed.
inline constexpr int most_flux_iterations = 400;
/// Of the largest outflows: what the cells' totals may lack.
inline constexpr double balance_tolerance = 1e-14;

/// The graph of cells is solved on aggregates of about so many cells. They are joined by links that conduct
/// more than this share of the best link at either end, so that their trees have no bottleneck.
inline constexpr int aggregate_cells = 32;
inline constexpr double strong_link = 0.1;
/// Fewer cells than this join a neighbour's aggregate.
inline constexpr int pocket_cells = aggregate_cells / 4;
/// The aggregates are solved for once or twice, so beyond this number a factorisation does not pay.
inline constexpr int most_factorised_aggregates = 1000;
/// Of Gauss and Seidel on that graph, before the aggregates' solve and after it. The repair's energy is then
/// about 5 % above that with an exact solve.
inline constexpr int cell_sweeps = 10;

/// Strong couplings are found from a product for each dof of a cell's skeleton, which is too slow beyond so
/// many.
inline constexpr int most_probed_dofs = 1000;

/// An energy that is followed by subtraction is measured afresh once it has fallen to this share.
inline constexpr double remeasured_energy = 1e-10;
/// The divergence's weight over the mass. Beyond it, a tensor cell's local solve is refined once, for the
/// rounding of its divergence would count.
inline constexpr double stiffness_to_refine = 1e10;

}  // namespace lsfem::detail::policy
