// The thresholds that choose between preconditioners and their parts. They decide speed alone.
#pragma once

#include "multigrid/policy.hpp"

namespace lsfem::detail::policy {

/// Up to so many dofs a sparse factorisation is about as quick as the multilevel iteration, and surer. In 2D
/// it is three times slower at twice as many, which time steps that share one factorisation just make up for.
inline constexpr int least_multilevel_dofs = 20000;
/// The same in 3D for a system of many fields, which takes more iterations. In 2D, only memory decides.
/// A flow's iteration pays from half as many.
inline constexpr int least_block_diagonal_dofs = 100000;

/// A cell's mean width over the domain's. At about a fifth of it, BDDC loses the flux's mass to rounding
/// beside its divergence.
inline constexpr double narrowest_bddc_cell = 1e-4;
/// BDDC's iterations grow with the cells' distortion, which is about half a flat cell's aspect ratio. Beyond
/// this mean, hybridisation is quicker.
inline constexpr double most_bddc_distortion = 2.5;

/// While degree plus dimension is at most this, the coarse problem is most of BDDC's work, so Chebyshev steps
/// on the facets do not pay.
inline constexpr int single_step_limit = 5;

/// Between these degrees, flat tetrahedra are smoothed in the equispaced basis. Below, it gains nothing;
/// above, its condition number outweighs the gain.
inline constexpr int least_lattice_degree = 4;
inline constexpr int most_lattice_degree = 10;

/// Under convection, hexahedra up to this degree are assembled as they are, with 64 entries in a row. Their
/// subcells have 27 at any degree, and take two to three times the iterations.
inline constexpr int most_assembled_degree = 2;
/// A subcell's two points along a direction lie this share of its width from its middle. Polynomials carry a
/// wave across the mesh almost unchanged, and the iterations grow with what the subcells do to it instead.
/// Gauss's points, at 0.29, damp it most and take 40 % more. Nearer to the middle the shortest waves get too
/// little damping.
inline constexpr double subcell_point_offset = 0.22;
/// The share of dropped fill that ILU adds to its pivots. With half as much, the iterations on closed
/// streamlines grow with the mesh; twice as much costs a fifth more on tetrahedra.
inline constexpr double kept_fill = 0.5;
/// ILU's factors are then about as large as the matrix, and halve the iterations of ILU(0) on tetrahedra.
inline constexpr double drop_tolerance = 0.01;
/// BoomerAMG's cycles on the level of degree 1. Upwinding smears across the streamlines, so a second cycle
/// saves a third of the iterations where they are closed.
inline constexpr int upwinded_cycles = 2;
/// If they leave more than this share of a smooth error, a factorisation of that level is the quicker. A cold
/// plate has 0.72 and takes 18 iterations, and a vortex with 0.96 takes 155.
inline constexpr double slowest_upwinded_cycle = 0.9;
/// The coarse levels' streamline diffusion, over that of upwinding. The whole of it takes up to three times
/// the iterations on closed streamlines, and less gains nothing.
inline constexpr double coarse_upwinding = 0.25;

/// Chebyshev's steps before and after each coarser level of a balance law's field; and for a pressure's mass
/// matrix, which has no coarser level.
inline constexpr int field_sweeps = 3;
inline constexpr int mass_sweeps = 4;

/// The cube of the dofs along an axis, over all dofs. Beyond it, the axis's dense eigenproblem would outweigh
/// the rest of fast diagonalisation.
inline constexpr double most_axis_work = 1e4;

/// On several patches, the iteration is quicker than a factorisation from so many entries in the cells'
/// matrices.
inline constexpr double least_patch_entries = 1e6;
/// With fewer for each patch, its small dense products cost more than they save.
inline constexpr double least_entries_per_patch = 1e4;
/// Time steps share a factorisation. In 2D that always wins, and in 3D up to this multiple of the entries.
inline constexpr double stepping_patch_factor = 4;
/// As `most_axis_work`, for all patches. Beyond it, their eigenproblems take as long as a factorisation.
inline constexpr double most_quick_axis_work = 2000;
/// The iteration on the interfaces of patches lowers its error by this factor. The outer iteration gains less
/// in a step, unless the model is exact.
inline constexpr double interface_tolerance = 1e-4;
/// The same within a Krylov method that needs a linear preconditioner.
inline constexpr double linear_interface_tolerance = 1e-13;
/// Several times what that takes. The outer iteration corrects what is left.
inline constexpr int most_interface_iterations = 300;
/// The reaction that makes a patch's Neumann problem regular, over the scale of its lowest eigenvalues. It
/// changes the other modes by less than a percent.
inline constexpr double neumann_shift = 0.01;
/// The coarse functions of patches may be linearly dependent, so their matrix gets this share of its diagonal
/// added. It is above rounding, and below the inverse of a contrast between materials.
inline constexpr double coarse_patch_shift = 1e-12;

}  // namespace lsfem::detail::policy
