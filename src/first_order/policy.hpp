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
/// multipliers converge slowly, and above it singular corners pollute the solution. It is
/// multiplied by the squared slenderness, which amplifies the imbalance.
inline constexpr double law_factor = 30;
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

/// Beyond this slenderness the iteration for many fields takes several hundred steps, and a factorisation has
/// little fill.
inline constexpr double most_iterated_slenderness = 2;

// Conditions on a mean.

/// A condition on a mean may multiply the functional by this, for on curved cells the motion that it removes
/// is only nearly in the spaces.
inline constexpr double mean_growth = 4;

// Checks of the solution.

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

/// The error is the sum of the changes from all further degrees, taken as a geometric series whose ratio is
/// at most this. The fields converge even where the functional does not, as at the corner of a moving lid.
inline constexpr double slowest_contraction = 0.5;
/// The estimate has stalled if its order in the degree is below this. Even corners of 360 degrees give 1.
inline constexpr double stalled_order = 0.3;

}  // namespace lsfem::detail::first_order::policy
