// The thresholds at which the linear solver, Newton's method and continuation stop, change course or give up.
// All are relative, so that none depends on units.
#pragma once

#include "base/policy.hpp"

namespace lsfem::detail::policy {

// Linear solves. Tolerances are on the error in the energy norm, over that at the start.

/// The usual tolerance. With it, studies reach errors of 1e-11 and below.
inline constexpr double linear_tolerance = 1e-13;
/// The tolerance where the last digits cost too much: in an iteration for many fields, and at each stage of a
/// time step. It is still far below the error of such a discretisation.
inline constexpr double relaxed_tolerance = 1e-10;
/// The tolerance within Newton's method, whose next step corrects what is left, and whose last step is tiny.
inline constexpr double newton_linear_tolerance = 1e-8;
/// Several times what the preconditioners need on problems that suit them; then the direct solver takes over.
inline constexpr int iterations_before_fall_back = 250;
/// Most solves end before a restart, and the basis still takes less memory than the preconditioner.
inline constexpr int gmres_restart = 60;
/// From so many dofs, a weak preconditioner gets BiCGStab, which keeps no basis, before GMRES is tried.
inline constexpr int least_bicgstab_dofs = 100000;
/// The share of the memory beyond which an iteration is tried first, for the estimate of the fill is rough.
inline constexpr double most_factor_memory = 0.5;
/// CG with a shifted factorisation, the last resort, is given up after so many steps. Cells that are graded
/// over ten decades need 800.
inline constexpr int most_rescue_iterations = 1000;
/// Corrections or Newton steps that shrink by less than this factor are rounding noise.
inline constexpr double stalled_ratio = 0.7;
/// The limit on the true residual of a Krylov method that watches the preconditioned one. Rounding alone
/// leaves nearly this much at a contrast of 1e6.
inline constexpr double largest_true_residual = 1e-6;
/// Neither that limit nor `least_accuracy` is stricter than this multiple of the tolerance.
inline constexpr double tolerance_slack = 1e3;
/// A method that the user has chosen, and that gets no further, has succeeded if its residual, or for SNES
/// its error, is below this. It is PETSc's default for SNES.
inline constexpr double stalled_error = 1e-8;
/// The solvers and the results square their numbers; beyond this range that would overflow, or underflow and
/// pass for convergence.
inline constexpr double least_size = 1e-130;
inline constexpr double largest_size = 1e140;

// Newton's method and continuation.

/// After a step below this share of the solution, the Hessian is close enough to definite to be used.
inline constexpr double near_solution = 0.05;
/// Steps are relative to the solution, or to this share of the first guess if the solution is about zero.
inline constexpr double least_share_of_guess = 1e-3;
/// A stage of a system of balances ends with a Newton step of this size. It leaves about its square, and the
/// first step is about as large as the time step's own error.
inline constexpr double last_stage_step = 1e-4;
/// A step that must be damped more than this is no direction of descent.
inline constexpr double shortest_damping = 1e-4;
/// A share of the path. Where a stride this short fails, there is a fold or a singularity.
inline constexpr double shortest_stride = 1.0 / 512;

/// The loosest tolerance of a linear solve within an outer iteration, such as inexact Newton or the method of
/// multipliers. The next outer step corrects what it leaves.
inline constexpr double forcing_term = 1e-3;
/// An inexact Newton step need not leave less than this share of Newton's tolerance.
inline constexpr double newton_error_share = 0.1;
/// A full step that cuts the residual by this factor needs no other test, which would cost a solve.
inline constexpr double convincing_fall = 0.1;

// What is kept from one Newton step or stage to the next.

/// A preconditioner is kept while no cell's coefficients have grown by more than this share. Chebyshev's
/// smoother has a margin of 15 % on its largest eigenvalue.
inline constexpr double most_kept_growth = 0.1;
/// Nor may they have fallen below this ratio, for the iterations grow with the root of its inverse.
inline constexpr double least_kept_ratio = 0.25;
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

}  // namespace lsfem::detail::policy
