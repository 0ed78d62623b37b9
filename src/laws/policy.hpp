// The thresholds of the strategy for systems of balance laws. docs/warnings.md lists the warnings.
#pragma once

#include "solver/policy.hpp"
#include "study/policy.hpp"

namespace lsfem::detail::laws::policy {

using namespace detail::policy;  // the thresholds of the layers below

/// Nitsche's penalty over the constant of the trace inequality. It must exceed 1 for each sliding facet of a
/// cell, and more would slow the iteration.
inline constexpr double nitsche_penalty = 4;
/// A rigid motion is free if it crosses a smoothed sliding surface by less than this share of the square of
/// what the smoothing removed, or by less than the second share of its own square.
inline constexpr double removed_crossing = 0.5;
inline constexpr double least_crossing = 1e-5;
/// The search for free motions is dense, and is left to the linear solver beyond so many separate bodies.
inline constexpr int most_bodies = 200;
/// Loads balance if their net is below this share of their gross, which the quadrature may cause.
inline constexpr double unbalanced_load = 1e-4;

/// The relative tolerance of a large problem's first iteration. It goes on if the estimate is small enough.
inline constexpr double first_tolerance = 1e-6;
/// Laws are weighed anew if the squared sizes of their fields differ by more than this factor.
inline constexpr double uneven_fields = 1e3;
/// The streamline term is taken from the last solution until the next differs by less than this share.
inline constexpr double settled_stabilisation = 1e-3;
inline constexpr int most_rounds = 8;

/// A plug flow dissipates nothing, so this share of the flux of its kinetic energy counts in a flow's norm
/// too.
inline constexpr double faint_inertia = 0.02;

/// Cells are of one material at a node if their coefficients there differ by less than this share.
inline constexpr double same_material = 0.01;
/// So many materials are told apart at a node. Cells of further ones keep their own values.
inline constexpr int most_materials = 4;
/// A peak that changes by more than this share with one degree is warned of. At a clamped corner it grows by
/// 7 % even at degree 8.
inline constexpr double growing_peak = 0.03;

}  // namespace lsfem::detail::laws::policy
