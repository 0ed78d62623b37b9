// The thresholds of the iteration on the traces. They trade the energy of the flux for time.
#pragma once

#include "multigrid/policy.hpp"

namespace lsfem::detail::policy {

/// The flux is accepted when the duality gap is this share of the least energy. Its norm is then within 2 %
/// of the least, which is enough for an estimate and for a preconditioner.
inline constexpr double flux_gap = 0.04;
/// The gap over the preconditioned residual, as measured on Gmsh's tetrahedra and hexahedra. It predicts when
/// to repair the flux. A repair costs more than a step of CG, so it should seldom come too early.
inline constexpr double first_gap_factor = 5;
/// After a repair that came too early, the factor that it has shown is taken, times this.
inline constexpr double gap_factor_margin = 2;
/// Most meshes need fewer steps. After so many, CG starts again with a correction on the cells as well.
inline constexpr int steps_without_cells = 10;
/// Far more than any mesh tried has needed.
inline constexpr int most_flux_iterations = 400;

/// The graph of cells is solved on aggregates of about so many cells.
inline constexpr int aggregate_cells = 32;
/// An aggregate grows along links that conduct more than this share of the best link at either end, so that
/// its spanning tree has no bottleneck.
inline constexpr double strong_link = 0.1;
/// Gauss-Seidel sweeps on that graph, before the aggregates' solve and after it. The repair's energy is then
/// about 5 % above that with an exact solve.
inline constexpr int cell_sweeps = 10;

/// Strong couplings are found from a product for each dof on a cell's facets, which is too slow beyond so
/// many.
inline constexpr int most_probed_dofs = 1000;

}  // namespace lsfem::detail::policy
