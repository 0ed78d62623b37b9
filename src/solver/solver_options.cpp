#include "solver/solver_options.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

using Words = std::vector<std::string_view>;

struct Refusal {
  std::string_view option;
  Words values;  // none stands for any
  std::string_view reason;
};

bool is_one_of(std::string_view word, const Words& words) { return std::ranges::count(words, word) > 0; }

void refuse(const std::vector<Refusal>& refusals) {
  for (const auto& [name, value] : all_petsc_options()) {
    for (const auto& [option, values, reason] : refusals) {
      if (name != option && !name.ends_with("_" + std::string(option))) continue;
      if (values.empty() && !is_one_of(value, {"0", "false", "no", "off"}))
        throw input_error("-{} {}", name, reason);
      if (is_one_of(value, values)) throw input_error("-{} {} {}", name, value, reason);
    }
  }
}

std::string type_of(const std::string& solver) { return lower_case(petsc_option(solver + "_type")); }

}  // namespace

void refuse_unusable_linear_options(int ranks) {
  static const std::vector<Refusal> refusals = {
      {"pc_type",
       {"shell", "python", "mat", "galerkin", "lmvm", "vpbjacobi"},
       "needs a function or a matrix from the program, and lsfem gives none; choose another type"},
      {"pc_type",
       {"exotic", "patch", "pfmg", "smg", "syspfmg"},
       "needs the mesh as a DM of PETSc, which lsfem does not use; try hypre or gamg"},
      {"pc_type",
       {"bddc", "nn"},
       "needs a matrix that is left unassembled (MATIS), which lsfem does not make; try hypre or asm"},
      {"pc_hypre_type", {"ams", "ads"}, "needs discrete derivatives from the program, and lsfem gives none"},
      {"pc_type", {"mpi"}, "is for programs that run on one rank; choose another type"},
      {"ksp_type", {"qcg"}, "needs a trust region from the program, and lsfem gives none; try stcg"},
      {"ksp_type", {"pipelcg"}, "may restart for ever; try pipecg"},
      {"pc_type", {"eisenstat"}, "changes the system that is solved; sor is the same preconditioner"},
      {"ksp_type",
       {"python"},
       "needs a function from the program, and lsfem gives none; choose another type"},
      {"ksp_type",
       {"fetidp"},
       "needs a matrix that is left unassembled (MATIS), which lsfem does not make; choose another type"},
      {"ksp_diagonal_scale", {}, "changes the system that is solved; use -pc_type jacobi"},
      {"ksp_constant_null_space", {}, "does not apply, for lsfem fixes a free constant itself; drop it"}};
  refuse(refusals);
  const std::string pc = type_of("pc");
  if (ranks > 1 && is_one_of(pc, {"ilu", "icc"}) && !has_petsc_option("pc_factor_mat_solver_type"))
    throw input_error("-pc_type {0} works on one rank only; use -pc_type bjacobi -sub_pc_type {0}", pc);
  if (ranks > 1 && is_one_of(pc, {"qr", "cp"})) throw input_error("-pc_type {} works on one rank only", pc);
  if (ranks == 1 && pc == "tfs") throw input_error("-pc_type tfs needs several ranks; use lu");
  if (pc == "mg" && !is_one_of(petsc_option("pc_mg_levels"), {"", "1"}))
    throw input_error(
        "-pc_type mg needs a DM of PETSc for its levels; use gamg, or {} iterative for p-multigrid",
        Setting::solver);
  if (pc == "lsc") throw input_error("-pc_type lsc is only for a Schur complement within fieldsplit");
  if (pc == "composite" && !has_petsc_option("pc_composite_pcs"))
    throw input_error("-pc_type composite needs its parts, as in -pc_composite_pcs jacobi,sor");
  // Its recurrence overflows after some hundred steps, and PETSc 3.18 then frees a vector twice.
  if (type_of("ksp") == "chebyshev")
    throw input_error(
        "-ksp_type chebyshev is a smoother, for a few steps; use it within a preconditioner, as in -pc_type "
        "ksp -ksp_ksp_type chebyshev -ksp_ksp_max_it 10");
  if (type_of("ksp") == "tsirm" && pc != "ksp") throw input_error("-ksp_type tsirm needs -pc_type ksp");
  // Each rank would fail on its own, and SNES would leave the others waiting.
  if (ranks > 1 && is_one_of(type_of("ksp"), {"preonly", "none"}) && is_one_of(pc, {"bjacobi", "asm"}))
    throw input_error(
        "-ksp_type {} cannot solve the equations with a preconditioner for each rank; drop it, or use "
        "-pc_type lu",
        type_of("ksp"));
}

void refuse_unusable_nonlinear_options() {
  constexpr std::string_view no_dm = "needs the mesh as a DM of PETSc, which lsfem does not use; drop it";
  constexpr std::string_view differences =
      "would replace lsfem's exact Jacobian; -snes_test_jacobian compares that with finite differences";
  static const std::vector<Refusal> refusals = {
      {"snes_type",
       {"shell", "python", "ngs", "composite"},
       "needs functions from the program, and lsfem gives none; try newtontr, or -npc_snes_type"},
      {"snes_type",
       {"fas", "nasm", "aspin", "patch"},
       "needs the mesh as a DM of PETSc, which lsfem does not use; try newtontr"},
      {"snes_type", {"vinewtonrsls", "vinewtonssls"}, "is for unknowns with bounds; use newtonls"},
      {"snes_type", {"newtonal"}, "needs a load parameter, which lsfem does not give; use newtonls"},
      {"snes_type", {"ms"}, "is a smoother, and solves nothing; choose another type"},
      {"snes_linesearch_type", {"shell"}, "needs a function from the program, and lsfem gives none"},
      {"snes_grid_sequence", {}, no_dm},
      {"snes_adapt_initial", {}, no_dm},
      {"snes_adapt_sequence", {}, no_dm},
      {"snes_convergence_estimate", {}, no_dm},
      {"snes_monitor_fields", {}, no_dm},
      {"snes_mf",
       {},
       "would drop lsfem's exact Jacobian and the preconditioner; -pc_type none is matrix-free too, and "
       "-snes_mf_operator takes finite differences"},
      {"snes_fd", {}, differences},
      {"snes_fd_color", {}, differences},
      {"snes_fd_function", {}, "would replace lsfem's exact residual; drop it"}};
  refuse(refusals);
  if (type_of("snes").starts_with("ksp"))
    throw input_error("-snes_type {} takes one step and calls it a solution; drop it", type_of("snes"));
  if (has_petsc_option("snes_lag_preconditioner") && !has_petsc_option("pc_type"))
    throw input_error("-snes_lag_preconditioner needs a -pc_type, for lsfem's own follow the Jacobian");
}

bool user_chooses_linear_solver() { return has_any_petsc_option({"ksp_type", "pc_type", "ksp_norm_type"}); }

bool user_needs_transposes() { return is_one_of(type_of("ksp"), {"bicg", "ibcgs", "cgne"}); }

bool user_needs_matrix() {
  return has_any_petsc_option({"ksp_view_mat", "ksp_view_pmat", "npc_snes_type"}) ||
         user_needs_transposes() || is_one_of(type_of("ksp"), {"cgls", "lsqr", "pipecgrr"}) ||
         type_of("snes") == "newtontrdc" || (type_of("snes") == "newtontr" && PETSC_VERSION_GE(3, 19, 0));
}

bool user_chooses_nonlinear_method() {
  static const Words ends = {"snes_rtol",
                             "snes_atol",
                             "snes_stol",
                             "snes_divergence_tolerance",
                             "snes_max_it",
                             "snes_max_funcs",
                             "snes_error_if_not_converged"};
  static const Words watches = {"snes_monitor", "snes_view",    "snes_converged_reason",
                                "snes_test",    "snes_compare", "snes_linesearch_monitor"};
  return std::ranges::any_of(all_petsc_options(), [](const auto& entry) {
    const std::string& name = entry.first;
    return name == "npc_snes_type" || name == "snes_monitor_ksp" ||
           (name.starts_with("snes_") && !is_one_of(name, ends) &&
            std::ranges::none_of(watches, [&](std::string_view start) { return name.starts_with(start); }));
  });
}

bool user_replaces_newton() {
  return !is_one_of(type_of("snes"), {"", "newtonls", "newtontr", "newtontrdc"});
}

bool user_wants_first_failure() {
  return user_replaces_newton() ||
         has_any_petsc_option({"snes_max_it", "snes_max_funcs", "snes_divergence_tolerance", "ksp_max_it",
                               "snes_error_if_not_converged", "ksp_error_if_not_converged"});
}

}  // namespace lsfem::detail
