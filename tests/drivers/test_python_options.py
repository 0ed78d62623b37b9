"""PETSc's options, profile and faults in Python."""
import os
import subprocess
import sys

import pytest
from conftest import launcher

pytest.importorskip("lsfem._core")

START = """
import warnings, lsfem
warnings.simplefilter("error", lsfem.SolutionWarning)
def iterations(**options):
    return lsfem.poisson(source=1, method="galerkin", **options).summary["linear_iterations"]
"""


def script(text, folder, ranks=1, **variables):
    done = subprocess.run([*launcher(ranks), sys.executable, "-c", START + text], text=True, capture_output=True,
                          timeout=60, cwd=folder, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_environment_reaches_the_drivers_and_keywords_override_it(tmp_path):
    text = script("""
assert iterations() > 10 and iterations() > 10 and iterations(pc_type="lu") == 1
def pose(system):
    u = system.scalar("u")
    w = system.vector("w", lsfem.Space.hdiv)
    system.equation(w + lsfem.grad(u))
    system.equation(lsfem.div(w) - 1)
    system.fix(u, 0)
assert lsfem.run(pose, arguments=["-degree", "1", "-ksp_view"]) == 0
""", tmp_path, PETSC_OPTIONS="-pc_type jacobi -log_view")
    assert "type: jacobi" in text and text.count("Performance Summary") == 1


def test_each_session_has_its_options(tmp_path):
    text = script("""
first = lsfem.Session(options=["-pc_type", "jacobi"])
second = lsfem.Session(options="-ksp_rtol 1e-9 -pc_type lu -ksp_view")
assert iterations(session=second) == 1 and iterations(session=first) == iterations() > 10
system = lsfem.System(lsfem.Mesh.box([2, 2], session=second))
u = system.scalar("u")
system.equation(u - 1)
system.leave_open(lsfem.Boundary.all())
print("library", flush=True)
system.solve()
try:
    lsfem.Session(options=["pc_type", "lu"])
except lsfem.InputError as error:
    print(error)
""", tmp_path)
    assert ["type: lu" in part for part in text.split("library")] == [True, True]
    assert "'pc_type' belongs to no option" in text


def test_a_call_writes_its_profile_and_a_fault_can_be_caught_on_all_ranks(tmp_path):
    text = script("""
iterations(log_view=False)
iterations(log_view=":profile.txt")
try:
    iterations(pc_type="bjacobi", sub_pc_factor_mat_ordering_type="none")
except lsfem.Error as error:
    print("caught", error)
iterations(log_view=True)
""", tmp_path, ranks=2)
    assert "KSPSolve" in (tmp_path / "profile.txt").read_text()
    assert text.count("Performance Summary") == 1 and text.count("caught") == 2
