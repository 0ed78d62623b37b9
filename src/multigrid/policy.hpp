// The thresholds of the smoothers and of the coarse solver. They decide speed alone.
#pragma once

#include "base/policy.hpp"

namespace lsfem::detail::policy {

/// One rank factorises a sparse matrix of this size in less time than BoomerAMG needs for its set-up.
inline constexpr int most_factorised_dofs = 5000;
/// In 2D the fill is low, so up to this size a factorisation beats an iteration that may need many steps.
inline constexpr int most_factorised_dofs_2d = 200000;

/// For a vector, aggregation leaves 1.5 to 3 times the iterations of a factorisation. On a thick pipe MUMPS
/// is the quicker with 25,000 dofs, and a fifth slower with 95,000; on slender parts it leads for longer.
inline constexpr int most_factorised_vector_dofs = 80000;

/// A wall is thin if the root of a facet's area is this many times its thickness. Degree 1 then leaves over
/// 50 iterations, and more in proportion.
inline constexpr double facet_over_wall = 2.5;
/// Degree 2 on such walls is factorised up to this size, which takes a few gigabytes.
inline constexpr int most_factorised_wall_dofs = 1000000;

/// A direction of a tensor cell is thin if it is this much stiffer than another: at an aspect ratio of 3. Up
/// to there, point Jacobi loses less than lines cost.
inline constexpr double thin_stiffness = 9;
/// The same for the distortion of a simplex, which is 1 if it is equilateral, and 4 in a cube cut in six.
inline constexpr double flat_simplex = 20;
/// An edge is short if its square is below this share of the sum of all: about a quarter as long as the
/// others.
inline constexpr double short_edge = 0.012;
/// A short edge runs across a layer if its square times the sum of the squared reciprocal heights is below
/// this; straight across, that is 2. A flat simplex without such an edge is a sliver.
inline constexpr double edge_across = 30;
/// Slivers are factorised together. Many are cheap only with so many cells for each, when they seldom touch.
inline constexpr int cells_per_sliver = 10;

/// BoomerAMG's strong threshold for trilinear functions. Across a thin hexahedron, the couplings to the next
/// lines have a quarter of the size of that along the line, which is BoomerAMG's default, and mislead it.
inline constexpr const char* trilinear_strength = "0.4";

}  // namespace lsfem::detail::policy
