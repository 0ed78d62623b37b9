// The thresholds that decide a weight, a warning or a refusal for a user's first-order system.
// docs/warnings.md lists the warnings.
#pragma once

#include "solver/policy.hpp"
#include "study/policy.hpp"

namespace lsfem::detail::first_order::policy {

using namespace detail::policy;  // the thresholds of the layers below

// Weights and the estimate.

/// An equation is stiff if a term without a derivative is ten times those with one. This is the square.
inline constexpr double stiff_term = 100;
/// If an equation's terms all but vanish, its squared residual is compared with this share of the squared
/// terms of all equations.
inline constexpr double least_share_of_terms = 1e-4;

// Conservation laws.

/// The factor on a flux balance. Its imbalance is then at most the squared relative estimate over the factor.
inline constexpr double flux_balance_factor = 1e4;
/// The limit on that factor times (L / h)^2. Beyond it, a factorisation loses the flux to rounding beside its
/// divergence.
inline constexpr double most_divergence_weight = 1e9;
/// The factor on any other law. From 3 to 300 the benchmarks hardly depend on it. Below that range the
/// multipliers converge slowly, and above it singular corners pollute the solution.
inline constexpr double law_factor = 30;
/// A slender domain amplifies the imbalance, so the factor is at least this times the squared slenderness.
inline constexpr double slender_law_factor = 10;
/// In a very short time step, such a law keeps this share of the storage term's weight on the scale of the
/// nodes. With less, the pressure is lost to rounding. With more, the solution jumps when the step changes.
inline constexpr double least_share_of_storage = 1e-4;
/// Under reduced integration, the factor is the larger of this and the stiffness, times the squared
/// slenderness.
inline constexpr double reduced_factor = 1e5;

/// The multipliers are updated until the imbalance times the squared slenderness is down to this.
inline constexpr double imbalance_tolerance = 1e-5;
/// They have stalled if so many updates leave more than this share of the imbalance. To remove the rest would
/// lock the spaces.
inline constexpr int stall_updates = 3;
inline constexpr double stalled_imbalance = 0.5;
/// In a nonlinear system, the updates and Newton's method take turns at most so often.
inline constexpr int most_update_rounds = 3;

/// Data are refused if the net flux that they prescribe exceeds this share of the gross flux. Less may be the
/// error of the lifting.
inline constexpr double unbalanced_data = 0.02;
/// The data prescribe the whole flux if the free dofs carry at most this share of it through the boundary,
/// which is the quadrature's error.
inline constexpr double closed_boundary = 1e-7;
/// The imbalance that is warned of where div u = 0 is a plain equation. The lift on a cylinder can then be
/// off by tens of per cent.
inline constexpr double unstated_mass_imbalance = 3e-4;
/// Beyond this slenderness the iteration for many fields takes several hundred steps, and a factorisation has
/// little fill.
inline constexpr double most_iterated_slenderness = 2;

// Boundary conditions, and conditions at a point or on a mean.

/// The error of a rigid motion that is found from the facets, over the largest angle between them times the
/// largest speed.
inline constexpr double motion_error = 0.1;
/// A condition at a point that removes a freedom is met to rounding. One that contradicts the equations is
/// met nearly, by a spike, so it is warned of if it is missed by this share of the field's size.
inline constexpr double missed_point = 1e-4;
/// A condition on a mean may multiply the functional by this, for on curved cells the motion that it removes
/// is only nearly in the spaces.
inline constexpr double mean_growth = 4;

// Checks of the solution.

/// A relative error that has been measured is warned of beyond this: the imbalance of a law, or the change of
/// the fields with a weight or, under a singular matrix, with the degree.
inline constexpr double warned_error = 0.01;
/// A residual beyond this share of its terms is warned of, for the equation is then not met to one digit.
inline constexpr double large_residual = 0.1;

/// A compliance above the first number that grows by the second with one degree shows a mode that no
/// condition constrains.
inline constexpr double large_compliance = 100;
inline constexpr double growing_compliance = 3;

/// The tolerance of the solves with a random right side.
inline constexpr double probe_tolerance = 1e-6;
/// Such a solve leaves at least this relative residual if the matrix is singular, and far less if it is not.
inline constexpr double singular_residual = 1e-2;
/// The limit on the functional's Hessian over Gauss-Newton's matrix. That ratio is near 1 at a root, and
/// unbounded at a minimum that is no root.
inline constexpr double most_excess_curvature = 10;

// The solve at a second degree.

/// A small problem is compared with the next degree, and a large one with the degree before. Up to this
/// degree the next is taken at any cost, for a comparison with degree 1 says little.
inline constexpr int always_raised_degree = 2;
/// The error is the sum of the changes from all further degrees, taken as a geometric series whose ratio is
/// at most this.
inline constexpr double slowest_contraction = 0.8;
/// With conservation laws the fields converge faster than the functional, which at the corner of a moving lid
/// does not converge at all.
inline constexpr double slowest_contraction_with_laws = 0.5;
/// The estimate has stalled if its order in the degree is below this. Even corners of 360 degrees give 1.
inline constexpr double stalled_order = 0.3;

}  // namespace lsfem::detail::first_order::policy
