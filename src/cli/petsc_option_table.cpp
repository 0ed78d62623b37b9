#include "cli/petsc_option_table.hpp"

namespace lsfem::detail {
namespace {

OptionGroup linear_solver_group() {
  return {"PETSc's linear solver (KSP and PC)",
          {{"ksp_type", "cg|gmres|preonly|...", "the Krylov method"},
           {"ksp_rtol", "TOL", "its relative tolerance"},
           {"ksp_atol", "TOL", "its absolute tolerance"},
           {"ksp_max_it", "N", "the most iterations"},
           {"ksp_monitor", "", "prints the residual of each iteration"},
           {"ksp_converged_reason", "", "prints why each solve ended"},
           {"ksp_view", "", "describes the solver"},
           {"pc_type", "none|jacobi|hypre|lu|...",
            "a preconditioner for the assembled matrix; a list makes a study"},
           {"pc_fieldsplit_type", "additive|...",
            "for -pc_type fieldsplit, whose splits are the fields 0, 1, ..."},
           {"pc_factor_mat_solver_type", "NAME", "the package for -pc_type lu or cholesky (mumps)"},
           {"mat_view", "binary:FILE", "writes the matrix of each steady run, one after the other"},
           {"log_view", "", "prints where the time went"}}};
}

OptionGroup nonlinear_solver_group() {
  return {"PETSc's nonlinear solver (SNES)",
          {{"snes_type", "newtonls|newtontr", "Newton's method with a line search, or with a trust region"},
           {"snes_rtol", "TOL", "its relative tolerance"},
           {"snes_atol", "TOL", "its absolute tolerance"},
           {"snes_max_it", "N", "the most steps"},
           {"snes_max_funcs", "N", "the most evaluations of the residual"},
           {"snes_linesearch_type", "bt|basic|...", "the line search"},
           {"snes_ksp_ew", "", "Eisenstat and Walker's tolerances for the linear solves"},
           {"snes_monitor", "", "prints the residual of each step"},
           {"snes_converged_reason", "", "prints why each solve ended"},
           {"snes_view", "", "describes the solver"}}};
}

OptionGroup time_stepper_group() {
  return {"PETSc's time stepper (TS), with -time_end",
          {{"ts_type", "NAME", "the scheme: bdf, beuler, cn, theta or arkimex"},
           {"ts_bdf_order", "K", "the order of bdf"},
           {"ts_theta_theta", "THETA", "the weight of the new state in theta"},
           {"ts_arkimex_type", "NAME", "the tableau of arkimex"},
           {"ts_rtol", "TOL", "the relative tolerance of a step, in place of -time_tolerance"},
           {"ts_atol", "TOL", "its absolute tolerance"},
           {"ts_time_step", "DT", "the first step; with beuler, cn or theta, every step unless they adapt"},
           {"ts_dt", "DT", "the older name of -ts_time_step"},
           {"ts_max_steps", "N", "the most steps"},
           {"ts_adapt_type", "basic|dsp|none", "how the steps adapt"},
           {"ts_adapt_dt_min", "DT", "the shortest step"},
           {"ts_adapt_dt_max", "DT", "the longest step"},
           {"ts_adapt_clip", "LOW,HIGH", "the least and largest factor from one step to the next"},
           {"ts_adapt_scale_solve_failed", "F", "the factor on a step whose solve has failed"},
           {"ts_adapt_wnormtype", "2|infinity", "the norm of a step's error (infinity)"},
           {"ts_monitor", "", "prints the time and size of each step"},
           {"ts_adapt_monitor", "", "prints each step that is accepted or rejected"},
           {"ts_view", "", "describes the scheme"}}};
}

}  // namespace

OptionTable petsc_option_table() {
  return {linear_solver_group(), nonlinear_solver_group(), time_stepper_group()};
}

}  // namespace lsfem::detail
