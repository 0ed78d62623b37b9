// The thresholds of measurements and of adaptive refinement.
#pragma once

namespace lsfem::detail::policy {

/// Squared, and with room: the share of a field's own size that stands in for its variation if it is
/// constant.
inline constexpr double constant_field = 1e-12;

/// Of its largest value. A coefficient that must be positive may vanish at a vertex, and round to this much
/// below.
inline constexpr double zero_at_vertex = 1e-9;

/// Each step aims at this many times the dofs. With 3, tetrahedra end with an error half as large again.
inline constexpr double step_growth = 2;
/// Of the dofs that a step is to add. One that is further off is tried again.
inline constexpr double least_step = 0.85;
inline constexpr double longest_step_share = 2;
/// The dofs that are added grow about as this power of the cells that are marked, whose neighbours follow.
inline constexpr double spreading_power = 1.5;
/// Of the functional. Cells that are far better than the worst are left alone only while they hold less, or a
/// few cells that can hardly be cut any more would hold up all others.
inline constexpr double neglected_share = 0.1;
/// A last step within the budget that adds fewer is not worth a solve.
inline constexpr double least_growth = 1.25;
/// A vertex whose cells hold this share of the functional may be singular. Halving them divides that by about
/// the second number, as at a re-entrant right angle; so cells are graded towards it, by at most so many
/// levels in a step.
inline constexpr double singular_share = 0.01;
inline constexpr double singular_gain = 2.5;
inline constexpr double most_grading_levels = 5;
/// In time, a new mesh is made if it promises the first share of the estimate or, within the tolerance, the
/// second share of the cells.
inline constexpr double remesh_gain = 0.7;
inline constexpr double remesh_saving = 0.5;
/// The functional weighs div w about (L / h)^2 times as much as w itself, so on cells narrower than this
/// share of the domain the factorisation loses the flux to rounding.
inline constexpr double narrowest_cell = 5e-7;
/// The conservative functional has no such weight, and is held by the digits of the coordinates alone.
inline constexpr double narrowest_conservative_cell = 1e-9;
/// Refinement ends when the cells that are too narrow hold this many times the functional of the others.
inline constexpr double refined_out_ratio = 10;
/// A relative estimate below this is rounding, which marks cells at random.
inline constexpr double exact_estimate = 1e-12;

/// An integral above the first share of that of its absolute value is about as good as the fields. One below
/// the second share of its natural size is zero, as by symmetry or by a condition. A cylinder's lift is about
/// 1e-3 of either.
inline constexpr double cancelling_integral = 0.1;
inline constexpr double vanishing_integral = 1e-4;
/// Of its measure: what rounding leaves of the integrals that vanish over a closed surface.
inline constexpr double closed_surface = 1e-8;
/// The same as is warned of in the fields.
inline constexpr double warned_integral_error = 0.03;

/// Shells around a pole go down to the first share of a cell's width, or the second of the domain's, where
/// rounding begins to count. There are at most so many, and at least so many before the series is summed.
inline constexpr double closest_shell = 1e-5;
inline constexpr double closest_shell_in_domain = 1e-9;
inline constexpr int most_shells = 60;
inline constexpr int fewest_shells = 3;
/// Around a line that is oblique to the cells, each shell costs twice as much as the last. One of so many
/// segments takes about a tenth of a second, and ends the series.
inline constexpr double most_shell_segments = 1e5;
/// It ends sooner if the integrand's mean size grows by less than this from one such shell to the next.
inline constexpr double bounded_growth = 1.05;
/// Of a shell's integral over the last one's: 1 for 1 / x, and 0.986 for x^-0.99.
inline constexpr double divergent_shells = 0.99;
/// Of the whole: a shell that is this small may be rounding, as where terms cancel.
inline constexpr double negligible_shell = 1e-7;
/// Of the whole: what the last shell may change of the series' limit.
inline constexpr double unsettled_limit = 2e-3;
/// A column of the epsilon algorithm that changes by less than this share has converged.
inline constexpr double settled_series = 1e-11;
/// On each rank, where a denominator that holds a field vanishes.
inline constexpr int most_probed_cells = 32;

/// A callable is integrated again with so many more points in each direction. If the cells' integrals change
/// by more than the second share of its size, it is not resolved.
inline constexpr int points_for_callables = 3;
inline constexpr double callable_change = 0.02;

}  // namespace lsfem::detail::policy
