"""PETSc's options for SNES, KSP and PC, and the condition number after preconditioning."""
import ctypes
import os
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
import scipy.linalg
from conftest import launcher
from test_output import read_petsc_matrix

import lsfem as package

core = pytest.importorskip("lsfem._core")

# The solution lies in the space, so all of the error is the solver's.
CUBIC = {"exact": "x^2*y+1", "cells": (2, 2), "degree": 3}
PROBLEMS = {
    "least squares": {**CUBIC, "method": "ls"},
    "convection": {**CUBIC, "velocity": (5, 1)},
    "nonlinear": {**CUBIC, "diffusion": "1+u^2", "method": "galerkin"},
}


def registered(kind):
    """The types in PETSc's own list."""
    petsc = ctypes.CDLL(core.__file__)
    getattr(petsc, f"{kind}InitializePackage" if kind != "SNESLineSearch" else "SNESInitializePackage")()
    names, size = ctypes.POINTER(ctypes.c_char_p)(), ctypes.c_int()
    assert petsc.PetscFunctionListGet(ctypes.c_void_p.in_dll(petsc, f"{kind}List"), ctypes.byref(names),
                                      ctypes.byref(size)) == 0
    return [names[k].decode() for k in range(size.value) if names[k]]


def sweep(problem, option, kind, **more):
    """Returns the types that solve. The others must be refused by name, or fail with their own reason."""
    package.poisson(source=1, cells=1)  # starts PETSc
    solved = set()
    for name in registered(kind):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                error = package.transport(**PROBLEMS[problem], **{option: name}, **more).summary["error_l2"]
            assert error < 1e-7, f"-{option} {name}"
            solved.add(name)
        except package.InputError as refusal:
            assert f"-{option} {name}" in str(refusal)
        except package.SolveError as failure:
            assert re.search("DIVERGED_|but left|broken down", str(failure)) and "singular" not in str(failure)
    return solved


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_linear_solver_is_right_or_says_why_not(problem):
    assert sweep(problem, "pc_type", "PC", ksp_max_it=500) >= {"none", "jacobi", "lu", "asm", "hypre", "gamg"}
    for more in {}, {"pc_type": "jacobi"}:
        assert sweep(problem, "ksp_type", "KSP", ksp_max_it=1500, **more) >= {"gmres", "fgmres", "bcgs", "gcr", "fbcgs"}


def test_each_nonlinear_solver_is_right_or_says_why_not():
    assert sweep("nonlinear", "snes_type", "SNES") >= {"newtonls", "newtontr", "newtontrdc", "qn", "ncg", "anderson"}
    assert sweep("nonlinear", "npc_snes_type", "SNES") >= {"newtonls", "nrichardson", "qn"}
    assert sweep("nonlinear", "snes_linesearch_type", "SNESLineSearch") >= {"bt", "cp", "nleqerr"}


def test_the_same_holds_on_two_ranks():
    done = subprocess.run(["timeout", "200", *launcher(2), sys.executable, __file__], text=True, capture_output=True,
                          env=os.environ)  # without what MPI has set in this process
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("option", ["snes_mf", "snes_fd", "snes_fd_color", "snes_lag_preconditioner"])
def test_what_would_replace_the_jacobian_is_refused(option):
    with pytest.raises(package.InputError, match=f"-{option} "):
        package.transport(**PROBLEMS["nonlinear"], **{option: 1})


@pytest.mark.parametrize("options", [{"snes_type": "newtontr"}, {"snes_ksp_ew": True}, {"snes_mf_operator": True}])
def test_other_newton_methods_cross_a_steep_conductivity(options):
    # By Kirchhoff's transform, exp(u / 200) is linear in x.
    wall = package.transport(dirichlet={"xmin": 1000, "xmax": 300}, neumann=0, diffusion="exp(u/200)", degree=6,
                             cells=(8, 2), probe=[(0.5, 0.5)], **options)
    assert wall.summary["probes"][0] == pytest.approx(200 * np.log((np.exp(5) + np.exp(1.5)) / 2), rel=1e-7)


@pytest.mark.parametrize("options", [{"snes_type": "newtontr"}, {"snes_ksp_ew": True, "pc_type": "jacobi"}])
def test_they_serve_in_time_and_for_a_system(options):
    heat = package.transport(exact="x^2*y*(1+t)", cells=(2, 2), degree=3, diffusion="1+u^2", method="galerkin",
                             time_end=1, time_step=0.5, **options)
    assert heat.summary["error_l2"] < 1e-8
    lid = {"cells": (2, 2), "degree": 3, "viscosity": 0.1, "velocity": {"ymax": "16*(x*(1-x))^2,0"}, "verify": False}
    options = {**options, "pc_type": "lu"} if "pc_type" in options else options
    assert package.flow(**lid, **options).estimate() == pytest.approx(package.flow(**lid).estimate(), rel=1e-2)


def test_eisenstat_and_walker_save_iterations():
    problem = {"exact": "exp(x)*sin(pi*y)", "diffusion": "1+u^2", "method": "galerkin", "pc_type": "jacobi"}
    tight, loose = (package.transport(**problem, snes_type="newtonls", snes_ksp_ew=flag).summary
                    for flag in (None, True))
    assert loose["linear_iterations"] < 0.7 * tight["linear_iterations"]
    assert loose["error_l2"] == pytest.approx(tight["error_l2"], rel=1e-5)


@pytest.mark.parametrize("options, reason", [
    ({"snes_max_funcs": 2}, "DIVERGED_FUNCTION_COUNT"),
    ({"snes_type": "qn", "snes_max_it": 3}, r"\(qn\).*DIVERGED_MAX_IT"),
    ({"ksp_atol": 1e3, "pc_type": "jacobi"}, "CONVERGED_ATOL"),
    ({"snes_type": "ngmres", "exact": "x^2*y*(1+t)", "time_end": 1}, r"\(ngmres\)|broken down"),
    ({"solver": "direct", "ksp_max_it": 1}, "DIVERGED_ITS"),
    ({"ksp_type": "preonly", "pc_type": "jacobi"}, "but left a relative residual"),
    ({"pc_type": "none", "ksp_max_it": 2, "ksp_error_if_not_converged": True}, "DIVERGED_ITS")])
def test_a_failure_has_its_own_reason(options, reason):
    with pytest.raises(package.SolveError, match=reason):
        package.transport(**{**PROBLEMS["nonlinear"], **options})


@pytest.mark.parametrize("options, method", [
    ({}, "cg"), ({"pc_fieldsplit_type": "multiplicative"}, "gmres"),
    ({"fieldsplit_1_ksp_type": "cg", "fieldsplit_1_ksp_rtol": 1e-2}, "fgmres")])
def test_the_krylov_method_suits_the_preconditioner(options, method):
    found = package.poisson(source=1, method="ls", refine=1, pc_type="fieldsplit", probe=[(0.5, 0.5)], **options)
    assert f" {method} with" in found.report
    assert found.summary["probes"][0] == pytest.approx(0.0736713532815138, abs=1e-8)


def test_a_weak_solver_does_not_make_a_system_singular():
    lid = {"cells": (2, 2), "degree": 2, "viscosity": 1, "velocity": {"ymax": "16*(x*(1-x))^2,0"}}
    with pytest.raises(package.SolveError, match="linear solver .* DIVERGED_"):
        package.flow(**lid, pc_type="none", ksp_type="richardson")
    # At rest there is nothing to solve, but the check for a singular matrix has a random load.
    lid["velocity"] = {"ymax": "0,0"}
    assert "singular" not in package.flow(**lid, pc_type="jacobi", ksp_type="preonly").report


def test_a_short_step_is_not_taken_for_convergence():
    with pytest.raises(package.SolveError):  # past the fold
        package.transport(cells=8, source="10*exp(u)", snes_type="newtontr", snes_stol=1e-3)


def test_the_jacobian_passes_petscs_test(lsfem):
    text = lsfem("transport -exact x^2*y+1 -diffusion 1+u^2 -cells 2,2 -degree 2 -snes_test_jacobian").text
    differences = [float(number) for number in re.findall(r"\|\|J - Jfd\|\|_F/\|\|J\|\|_F = (\S+),", text)]
    assert differences and max(differences) < 1e-6


SCALARS = 25  # the free dofs of u, which come first
EXACT_BLOCKS = {"pc_type": "fieldsplit", "fieldsplit_0_pc_type": "lu", "fieldsplit_1_pc_type": "lu"}


def block_diagonal(matrix):
    return scipy.linalg.block_diag(matrix[:SCALARS, :SCALARS], matrix[SCALARS:, SCALARS:])


def block_lower(matrix):
    lower = matrix.copy()
    lower[:SCALARS, SCALARS:] = 0
    return lower


def symmetric_sweeps(lower, diagonal):
    return lower @ np.linalg.solve(diagonal, lower.T)


@pytest.mark.parametrize("options, approximate", [
    ({"pc_type": "none"}, lambda a: np.eye(len(a))),
    ({"pc_type": "jacobi"}, lambda a: np.diag(np.diag(a))),
    ({"pc_type": "jacobi", "ksp_type": "gmres", "ksp_rtol": 1e-8}, lambda a: np.diag(np.diag(a))),
    ({"pc_type": "sor", "pc_sor_forward": True, "method": "galerkin", "degree": 1, "cells": (6, 5)}, np.tril),
    ({"pc_type": "jacobi", "velocity": (9, 1), "method": "galerkin"}, lambda a: np.diag(np.diag(a))),
    ({**EXACT_BLOCKS, "pc_fieldsplit_type": "additive"}, block_diagonal),
    ({**EXACT_BLOCKS, "pc_fieldsplit_type": "additive", "fieldsplit_0_pc_type": "jacobi", "fieldsplit_0_ksp_type": "cg",
      "fieldsplit_0_ksp_rtol": 1e-6}, block_diagonal),
    (EXACT_BLOCKS, lambda a: symmetric_sweeps(block_lower(a), block_diagonal(a))),
    ({**EXACT_BLOCKS, "pc_fieldsplit_type": "multiplicative"}, block_lower)])
def test_the_preconditioned_condition_is_that_of_dense_matrices(tmp_path, options, approximate):
    problem = {"source": "1+x", "cells": (2, 2), "degree": 3, "method": "ls", "condition": True}
    found = package.transport(**{**problem, **options}, mat_view=f"binary:{tmp_path}/matrix").summary
    matrix = read_petsc_matrix(tmp_path / "matrix")
    model = approximate(matrix)
    if np.allclose(matrix, matrix.T) and np.allclose(model, model.T):
        values = scipy.linalg.eigvalsh(matrix, model)
    else:
        values = scipy.linalg.svdvals(np.linalg.solve(model, matrix))
    assert found["preconditioned_condition"] == pytest.approx(values.max() / values.min(), rel=1e-3)


def test_the_log_counts_the_flops_of_operator_and_preconditioner(lsfem):
    def flops(options, event):
        text = lsfem(f"poisson -source 1+x -method galerkin -solver iterative -log_view {options}").text
        calls, total = re.search(rf"^{event} +(\d+) \S+ \S+ +\S+ +(\S+)", text, re.M).groups()
        return float(total) / int(calls)

    # On each cell, with n = 5: 8 contractions of 2 n^3 operations, and 3 for each of 2 derivatives at n^2 points.
    assert flops("-cells 3,3", "Operator") == pytest.approx(9 * (8 * 250 + 6 * 25), rel=0.01)
    # Four transforms of an n x n array by an n x n matrix, each halved by symmetry: 4 n^3.
    assert flops("-cells 16,16", "Preconditioner") == pytest.approx(4 * 65**3, rel=0.1)


if __name__ == "__main__":
    assert sweep("nonlinear", "pc_type", "PC", ksp_max_it=100) >= {"jacobi", "lu", "asm", "hypre", "gamg"}
    assert sweep("convection", "ksp_type", "KSP", pc_type="bjacobi", ksp_max_it=100) >= {"gmres", "bcgs", "bicg"}
    assert sweep("nonlinear", "snes_type", "SNES", snes_max_it=100) >= {"newtontr", "qn"}
