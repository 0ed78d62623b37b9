// The thresholds at which the linear solver, Newton's method and continuation stop, change course or give up.
// All are relative, so that none depends on units.
#pragma once

namespace lsfem::detail::policy {

// Linear solves.

/// Of the first error, in the energy norm. With it, studies reach errors of 1e-11 and below.
inline constexpr double linear_tolerance = 1e-13;
/// The same within Newton's method, whose next step mends what is left, and whose last step is tiny.
inline constexpr double newton_linear_tolerance = 1e-8;
/// Below this tolerance one small correction may be luck, so iterative refinement takes a second.
inline constexpr double strict_tolerance = 1e-10;
/// Several times what the preconditioners need on problems that suit them; then the direct solver takes over.
inline constexpr int iterations_before_fall_back = 250;
/// From so many dofs, a weak preconditioner gets BiCGStab, which keeps no basis, before GMRES is tried.
inline constexpr int least_bicgstab_dofs = 100000;
/// The share of the memory beyond which an iteration is tried first, for the estimate of the fill is rough.
inline constexpr double most_factor_memory = 0.5;
/// A few units of rounding on the diagonal keep a definite matrix so; CG then has this many steps to undo
/// them.
inline constexpr double rescue_shift = 1e-14;
inline constexpr int most_rescue_iterations = 1000;
/// Corrections or Newton steps that shrink by less than this factor are rounding noise.
inline constexpr double stalled_ratio = 0.7;
/// A solve that rounding stalls has succeeded if it has kept half of double precision's digits.
inline constexpr double least_accuracy = 1e-7;
/// The same for the true residual of a Krylov method that watches another one.
inline constexpr double largest_true_residual = 1e-6;
/// Where the method may neglect a field whose numbers are small, it is held to this instead.
inline constexpr double largest_strict_residual = 1e-9;
/// None of these is stricter than this multiple of a tolerance that the user has loosened.
inline constexpr double tolerance_slack = 1e3;
/// The solvers and the results square their numbers; beyond this range that would overflow, or underflow and
/// pass for convergence.
inline constexpr double least_size = 1e-130;
inline constexpr double largest_size = 1e140;
/// |det J| over its mean on the cell. Below it, a quadrature point lies on a collapsed side.
inline constexpr double singular_determinant = 1e-10;

/// A unit normal whose other components sum to more than rounding points along no axis.
inline constexpr double oblique_normal = 1e-10;

// Newton's method and continuation.

/// After a step below this share of the solution, the Hessian is close enough to definite to be used.
inline constexpr double near_solution = 0.05;
/// Steps are relative to the solution, or to this share of the first guess if the solution is about zero.
inline constexpr double least_share_of_guess = 1e-3;
/// A step may raise the functional by this much, the rounding of its sum.
inline constexpr double functional_rounding = 1e-12;
/// Convergence is quadratic, so the last step may be this times the root of the tolerance.
inline constexpr double last_step_factor = 10;
/// A direction that must be cut shorter than this leads nowhere.
inline constexpr double shortest_damping = 1e-4;
/// Of the path. Where a stride this short fails, there is a fold or a singularity.
inline constexpr double shortest_stride = 1.0 / 512;
/// At a stage of a time step the first guess is close, and a shorter step is the better remedy for a failure.
inline constexpr double stage_newton_tolerance = 1e-12;
inline constexpr int most_stage_newton_steps = 20;

/// Inexact Newton: an iteration gains at least this factor, and aims at this share of the error that may
/// stay.
inline constexpr double loosest_newton_forcing = 1e-3;
inline constexpr double newton_error_share = 0.1;
/// A full step that cuts the residual by this factor needs no other test, which would cost a solve.
inline constexpr double convincing_fall = 0.1;

// What is kept from one Newton step or stage to the next.

/// Of the entries of D on each cell, over those that a preconditioner was made for. Chebyshev's smoother has
/// a margin of 15 % on its largest eigenvalue. Smaller entries do no harm, but cost iterations by the root of
/// the ratio.
inline constexpr double most_kept_ratio = 1.1;
inline constexpr double least_kept_ratio = 0.25;
/// Of the trace of D, for the change of an entry beside its diagonal.
inline constexpr double most_kept_coupling = 0.05;
/// A set-up costs about ten iterations. After several times that, one for the matrix at hand is worth it.
inline constexpr int most_kept_iterations = 60;
/// The span of earlier corrections and its image take less memory than GMRES.
inline constexpr int most_earlier_steps = 24;
/// The bound on what that span leaves may exceed the tolerance by this factor. It takes a rough residual for
/// the smoothest, and a stage's tolerance is far below the error of its step.
inline constexpr double ample_bound = 10;
/// An iteration that has to extend that span goes this far beyond its tolerance, so that the next stages need
/// none.
inline constexpr double spare_accuracy = 0.03;

/// A factorisation that leaves less of an error is used for later stages of time steps without refinement.
inline constexpr double proved_contraction = 1e-11;

}  // namespace lsfem::detail::policy
