// The thresholds of measurements and of adaptive refinement.
#pragma once

#include "equilibration/policy.hpp"

namespace lsfem::detail::policy {

/// A field's variation counts as at least this share of its size. That is far above rounding, so that a
/// constant field has a scale for its errors and fluxes.
inline constexpr double least_variation = 1e-6;

/// An equilibrated estimate beyond this share of the energy norm is warned of. Where re-entrant edges take a
/// tenth of that norm, u and the heat flows are still good to 1 %, for their errors go as its square.
inline constexpr double coarse_bound = 0.2;

/// A callable is integrated again with so many more points in each direction, to see whether it is resolved.
inline constexpr int points_for_callables = 3;

// Adaptive refinement.

/// Each step aims at this many times the dofs. With 3, tetrahedra end with an error half as large again.
inline constexpr double step_growth = 2;
/// A step is tried again if it adds less than the first share of the dofs that it was to add, or more than
/// the second.
inline constexpr double least_step = 0.85;
inline constexpr double longest_step_share = 2;
/// The dofs that are added grow about as this power of the cells that are marked, whose neighbours follow.
inline constexpr double spreading_power = 1.5;
/// A last step within the budget is not worth a solve if the dofs grow by less than this factor.
inline constexpr double least_growth = 1.25;
/// Cells that together have less than this share of the squared estimate are not worth refining. Cells that
/// are far better than the worst are left alone only up to it, and refinement ends when the cells that can
/// still be cut fall below it.
inline constexpr double neglected_share = 0.1;
/// A vertex whose cells have this share of the squared estimate may be singular. Halving them divides their
/// share by about the second number, as at a re-entrant right angle. So cells are graded towards the vertex,
/// by at most so many levels in a step.
inline constexpr double singular_share = 0.01;
inline constexpr double singular_gain = 2.5;
inline constexpr double most_grading_levels = 5;
/// In time, a new mesh is made if it promises this share of the squared estimate or, where the tolerance is
/// met, of the cells.
inline constexpr double remesh_gain = 0.49;
/// The coupled functional weighs div w about (L / h)^2 times as much as w itself, so on cells narrower than
/// this share of the domain the factorisation loses the flux to rounding. The conservative functional has no
/// such weight, so only the digits of the coordinates limit its cells, to `negligible_mismatch` of the
/// domain.
inline constexpr double narrowest_cell = 5e-7;

// hp adaptivity.

/// The marked cells have this share of the squared estimate.
inline constexpr double hp_marked_share = 0.8;
/// Where the solution is smooth, one more degree leaves at most this to the power d of a cell's squared
/// estimate. A degree adds d / p to the logarithm of the dofs, so it must gain more in more dimensions. In 2D
/// a re-entrant right angle fails this test from degree 3 on, and a convex one from degree 6.
inline constexpr double smooth_gain = 0.45;
/// There, halving leaves 4^-p of it. The first number allows for cells that are not yet that fine. The second
/// is the least share that is asked for, since the coarser neighbours keep the children from more.
inline constexpr double halving_slack = 12;
inline constexpr double best_halving_gain = 0.08;
/// A tensor cell is halved along each axis whose last modes have this share of the squares along the worst.
inline constexpr double rough_axis = 0.1;
/// Halving is cheaper beyond it, for the dense matrix of a cell has p^(2 d) entries.
constexpr int highest_adapted_degree(int dimension) { return dimension == 3 ? 12 : 24; }

/// Data that contradict each other by less than this share count as consistent. Curved cells and the lifting
/// explain that much.
inline constexpr double harmless_contradiction = 1e-3;
/// In radians; about 25 degrees. Facets that meet at a larger angle form an edge or a corner of the body. At
/// a smaller one, they approximate a smooth surface.
inline constexpr double feature_angle = 0.45;

// The comparison with a solution of the next degree.

/// A relative error that has been measured is warned of beyond this: that of a field, of an integral, or of a
/// conservation law.
inline constexpr double warned_error = 0.02;
/// Two things that differ by more than this share do not agree to one digit.
inline constexpr double one_digit = 0.1;
/// A field that changes by more than this share of its variation may be nothing but error, as a pressure is
/// where the true one is constant.
inline constexpr double vanishing_field = 0.5;
/// An integral below this share of that of its absolute value is zero, as by symmetry. A cylinder's lift is
/// about 1e-3 of it.
inline constexpr double vanishing_integral = 1e-4;
/// Two runs are compared at about so many steps and so many outputs. Each costs the memory of a solution.
inline constexpr int compared_times = 8;

// Goals.

/// The loosest tolerance of an adjoint solve, which gives derivatives their first five digits.
inline constexpr double adjoint_tolerance = 1e-6;
/// A constant is changed by this share to differentiate the data. The difference quotient then errs by about
/// as much, and rounding by less.
inline constexpr double difference_step = 1e-5;
/// An error bar may grow for a step or two while the mesh finds a feature, but not over so many.
inline constexpr int steps_without_gain = 4;

// Improper integrals, which are summed over shells around a pole.

/// The shells go down to this share of a cell's width. There are at most so many, and at least so many before
/// the series is summed.
inline constexpr double closest_shell = 1e-5;
inline constexpr int most_shells = 60;
inline constexpr int fewest_shells = 3;
/// Around a line that is oblique to the cells, each shell costs twice as much as the last. One of so many
/// segments takes about a tenth of a second, and ends the series.
inline constexpr double most_shell_segments = 1e5;
/// It ends sooner if the integrand's mean size grows by less than this from one such shell to the next.
inline constexpr double bounded_growth = 1.05;
/// Of a shell's integral over the last one's: 1 for 1 / x, and 0.986 for x^-0.99.
inline constexpr double divergent_shells = 0.99;
/// The last shell may change the series' limit by this share of the whole.
inline constexpr double unsettled_limit = 2e-3;

}  // namespace lsfem::detail::policy
