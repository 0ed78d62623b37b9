// The thresholds that decide a weight, a warning or a refusal for a user's first-order system.
// docs/library.md lists the findings.
#pragma once

#include <array>

namespace lsfem::detail::first_order::policy {

// Weights and the estimate.

/// Squared. A coefficient that varies by more than ten decades all but vanishes somewhere, and links no two
/// fields.
inline constexpr double least_coefficient_ratio = 1e-20;
/// Squared. A term without a derivative that is ten times those with one makes its equation stiff.
inline constexpr double stiff_term = 100;
/// A derivative in H1 counts as at least this share of the value over L, for a field that is constant.
inline constexpr double least_slope = 1e-6;
/// Squared. An equation whose terms all but vanish is judged against this share of all equations' terms.
inline constexpr double least_share_of_terms = 1e-4;
/// Of its terms. Beyond it, an equation does not hold to one digit.
inline constexpr double large_residual = 0.1;

/// Of an iteration for a system of many fields, in the energy norm. Its convergence is too slow for more.
inline constexpr double iterative_tolerance = 1e-10;

// Conservation laws.

/// The factor on a flux balance, whose loss is then the square of the relative estimate over it, or less.
inline constexpr double flux_balance_factor = 1e4;
/// That factor times (L / h)^2. Beyond it a factorisation loses the flux to rounding beside its divergence.
inline constexpr double most_divergence_weight = 1e9;
/// Where a factorisation fails all the same, as in a long channel, the factor is divided by these in turn.
inline constexpr std::array relaxations = {1.0, 1e2, 1e4};
/// The factor on another law is the first number, or the second times the squared slenderness. From 3 to 300
/// the benchmarks hardly depend on it; below, multipliers converge slowly, and above, singular corners
/// pollute.
inline constexpr double law_factor = 30;
inline constexpr double slender_law_factor = 10;
/// In a very short step it keeps this share of the storage term on the scale of the nodes, or the pressure
/// would be lost to rounding. With more, the solution would jump whenever the step changes.
inline constexpr double least_share_of_storage = 1e-4;
/// Under the reduced rule it is this or the stiffness, times the squared slenderness.
inline constexpr double reduced_factor = 1e5;
/// Multipliers are updated until the imbalance times the squared slenderness is down to this.
inline constexpr double settled_imbalance = 1e-5;

/// They are given up after so many updates, or when the last few have left this share: the rest would lock
/// the spaces.
inline constexpr int most_updates = 30;
inline constexpr int patient_updates = 3;
inline constexpr double falling_imbalance = 0.5;
/// Of updates with one Jacobian, each followed by Newton's method.
inline constexpr int most_update_rounds = 3;
/// Of the solve for an update. The next one mends what it leaves.
inline constexpr double update_tolerance = 1e-3;
/// Of the gross flux: an imbalance that is warned of, and one of the data that is refused.
inline constexpr double large_imbalance = 0.01;
inline constexpr double unbalanced_data = 0.02;
/// Those that are warned of in a flow whose laws are plain equations. The lift on a cylinder is then off by
/// tens of per cent. The gross flux of momentum is mostly the pressure on the walls.
inline constexpr double unstated_mass_imbalance = 3e-4;
inline constexpr double unstated_momentum_imbalance = 5e-5;
/// The share of a law's flux that free dofs carry through the boundary, if that is the quadrature's error
/// alone.
inline constexpr double closed_boundary = 1e-7;

/// Of the largest boundary value. Conditions whose normal components differ by less at a node keep their
/// average.
inline constexpr double disagreement = 1e-3;
/// An eigenvalue of mean(n n^T). Facets that meet at under 25 degrees make no corner.
inline constexpr double least_corner = 0.05;
/// Beyond this slenderness the iteration for many fields takes several hundred steps, and a factorisation has
/// little fill.
inline constexpr double most_iterated_slenderness = 2;

// Conditions at a point, and on a mean.

/// On a value at a point in 1D, which is met to about its inverse.
inline constexpr double point_factor_1d = 1e10;
/// Of the field's size. A condition that removes a freedom is met to rounding.
inline constexpr double missed_point = 1e-4;
/// Moving along a freedom may multiply the functional by the first number, and add the second share of the
/// move's square: on curved cells the spaces hold the freedom only nearly.
inline constexpr double mean_growth = 4;
inline constexpr double mean_room = 1e-6;
/// An eigenvalue of the conditions' Gram matrix. A clamped end 1e-5 of the length wide still gives more.
inline constexpr double free_motion = 1e-13;
/// In radians. Facets that meet at a larger angle than 25 degrees make an edge of the body, and no curved
/// side.
inline constexpr double largest_kink = 0.44;
/// Of the largest kink times the largest speed: the error of a motion that is found from the facets.
inline constexpr double motion_error = 0.1;
/// Of the terms of a sum. Less is rounding, or a facet that counts as normal to an axis.
inline constexpr double cancelled_terms = 1e-10;

// Well-posedness.

/// Of the solves for a sensitivity or the compliance, which need one digit of the slowest mode.
inline constexpr double sensitivity_tolerance = 1e-4;
/// The sensitivity to a weight is about the part of the error that least squares adds to that of the spaces.
inline constexpr double warned_sensitivity = 0.01;
/// A compliance over the first number that grows by the second with one degree belongs to a mode that nothing
/// holds.
inline constexpr double large_compliance = 100;
inline constexpr double growing_compliance = 3;

/// Of the solves that probe the matrix, which need few digits.
inline constexpr double probe_tolerance = 1e-6;
/// Noise has a share like this outside the range of a singular matrix; a regular one leaves far less.
inline constexpr double singular_residual = 1e-2;
/// The curvature of the functional over that of Gauss-Newton. It is near 1 at a root, and unbounded at a
/// minimum that is none.
inline constexpr double most_excess_curvature = 10;
/// Relative estimates at which the equations hold to rounding: a minimum is then a root, and another degree
/// has nothing to show.
inline constexpr double root_estimate = 1e-8;
inline constexpr double exact_estimate = 1e-9;
/// Of the largest field, in the unit of the first.
inline constexpr double rounding_estimate = 1e-12;

// The solve at a second degree. Changes are in L2, over the fields' standard deviation.

/// It is the next degree while that is cheap: up to so many dofs and this degree. Else it is the one before,
/// unless that would be the lowest, which says little.
inline constexpr int most_dofs_to_raise = 20000;
inline constexpr int highest_raised_degree = 16;
inline constexpr int always_raised_degree = 2;
/// With a singular matrix, a larger change shows that the solution is arbitrary.
inline constexpr double arbitrary_change = 1e-2;
/// For the sum of all changes to come, taken as a geometric series whose ratio is at most the second number.
inline constexpr double warned_change = 0.03;
inline constexpr double slowest_contraction = 0.8;
/// Where the laws hold, the fields converge faster than the functional, which at a lid's corner does not at
/// all.
inline constexpr double slowest_contraction_with_laws = 0.5;
/// The order of the estimate in the degree. Even corners of 360 degrees give 1.
inline constexpr double stalled_order = 0.3;
/// A relative estimate that stalls below this is harmless.
inline constexpr double inconsistent_estimate = 1e-3;

// Stages in time.

/// Of the largest value that a test's two sides have differed by: the width that it is smoothed over. It is
/// the steps' default tolerance.
inline constexpr double smoothed_share = 1e-5;

}  // namespace lsfem::detail::first_order::policy
