// What the user's -ksp_*, -pc_* and -snes_* options ask for, and which of them are refused.
#pragma once

namespace lsfem::detail {

/// Refuse, by name, the types and options that need what lsfem's equations do not come with. That includes
/// the types of inner solvers, such as -sub_pc_type.
void refuse_unusable_linear_options(int ranks);
void refuse_unusable_nonlinear_options();

/// Whether the user has chosen the Krylov method, its norm or its preconditioner.
bool user_chooses_linear_solver();
/// Whether the user's Krylov method applies the transposes of the matrix and of the preconditioner.
bool user_needs_transposes();
/// Whether a method that the user has chosen needs the matrix's entries or its transpose, whatever the
/// preconditioner is.
bool user_needs_matrix();
/// Whether an option steers the nonlinear iteration, and does not merely watch or end it.
bool user_chooses_nonlinear_method();
/// Whether the user has chosen something in place of Newton's method.
bool user_replaces_newton();
/// Whether that is so, or the user has limited the work. A failure is then a result, and no remedy is tried.
bool user_wants_first_failure();

}  // namespace lsfem::detail
