"""The matrix and right side in SciPy."""
import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import launcher
from scipy.sparse.linalg import spsolve

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import Mesh, Space, System, div, grad  # noqa: E402

approx = pytest.approx
x, y, _ = fem.position()
PLACES = [(0.3, 0.4), (0.9, 0.15)]


def first_order(mesh, source=1, fixes=True):
    system = System(mesh)
    u, w = system.scalar("u"), system.vector("w", Space.hdiv)
    system.equation(w + grad(u))
    system.equation(div(w) - source)
    if fixes:
        system.fix(u, x)
    return system


def solved(discrete):
    return spsolve(discrete.matrix, discrete.right_side)


def test_linear_elements_give_the_three_point_stencil():
    system = System(Mesh.box((4,)))
    u = system.scalar("u")
    system.convection_diffusion(u, source=1)
    system.fix(u, 3 * x)
    discrete = system.assemble(degree=1)
    order = discrete.points[:, 0].argsort()
    assert discrete.points[order, 0] == approx([0.25, 0.5, 0.75])
    assert discrete.matrix.toarray()[order][:, order] == approx(4 * (2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)))
    assert discrete.right_side[order] == approx([0.25, 0.25, 0.25 + 4 * 3])
    with pytest.raises(fem.InputError, match="'flux' is no unknown"):
        discrete.dofs("flux")
    # The bound holds for any vector. The exact solution is 3 x + x (1 - x) / 2.
    rough = discrete.solution([1, 1, 1])
    error = rough.integrate((grad(u)[0] - 3.5 + x)**2)**0.5
    assert rough.estimate_is_bound() and error <= rough.estimate() < 1.1 * error


def test_the_matrix_of_least_squares_is_half_the_hessian_of_the_functional():
    system = first_order(Mesh.box((2, 3)))
    discrete = system.assemble(degree=2)
    best, change = solved(discrete), np.random.default_rng(1).normal(size=len(discrete.right_side))
    growth = discrete.solution(best + change).estimate()**2 - system.solve(degree=2).estimate()**2
    assert growth == approx(change @ discrete.matrix @ change, rel=1e-10)
    assert sorted([*discrete.dofs("u"), *discrete.dofs("w")]) == list(range(len(best)))
    nodes = discrete.points[discrete.dofs("w")]
    assert np.count_nonzero(np.abs(nodes[:, 0]) < 1e-14) == 3 * 2  # the normal fluxes of three facets


SQUARE = dict(cells=(2, 2), degree=3)


@pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
@pytest.mark.parametrize("driver, options", [
    ("poisson", dict(SQUARE, source=1, dirichlet="x*y", cell_type="simplex", method="ls")),
    ("poisson", dict(source="1/(0.01+x*x+y*y)", degree=2, adapt_max_unknowns=600)),  # with hanging nodes
    ("poisson", dict(SQUARE, source="x-0.5", neumann=0)),
    ("poisson", dict(SQUARE, source=1, method="collocation")),
    ("poisson", dict(SQUARE, source=1, map="x*(1+y*y/4),y", map_degree=2, pc_type="jacobi", ksp_rtol=1e-12)),
    ("dcr", dict(SQUARE, source=1, velocity=(30, 1), robin_xmin=(2, 1))),
    ("transport", dict(SQUARE, source=9, diffusion="1+u^2", velocity=("9*u", 0))),
    ("transport", dict(SQUARE, source=9, diffusion="1+u^2", method="ls")),
    ("flow", dict(SQUARE, viscosity=0.1, density=1, velocity_ymax=("x*(1-x)", 0))),
    ("elasticity", dict(SQUARE, young=1, poisson_ratio=0.3, plane="strain", displacement_xmin=(0, 0),
                        body_force=(0, 1)))])
def test_scipy_finds_a_drivers_solution_again(driver, options):
    wanted = getattr(fem, driver)(**options)
    discrete = wanted.assemble()
    vector = solved(discrete)
    found = discrete.solution(vector)
    for field in wanted.fields:
        values = wanted.evaluate(PLACES, field)
        assert found.evaluate(PLACES, field) == approx(values, abs=1e-6 * np.abs(values).max())
    assert found.estimate() == approx(wanted.estimate(), rel=1e-5)
    rows = discrete.dofs("u" if "u" in wanted.fields else wanted.fields[0] + "[0]")
    at_nodes = wanted.evaluate(discrete.points[rows]).reshape(len(rows), -1)[:, 0]
    assert np.ptp(vector[rows] - at_nodes) < 1e-6 * np.ptp(at_nodes)  # a free level is pinned in the matrix


def test_a_solution_keeps_its_equations_when_its_solver_is_used_again():
    mesh = Mesh.box((2, 2))
    first = first_order(mesh).solve(degree=3)
    first_order(mesh, source=5).solve(degree=3, reuse=first)
    assert first.assemble().right_side == approx(first_order(mesh).assemble(degree=3).right_side)


def test_a_singular_system_is_assembled_and_a_mean_is_restored():
    system = first_order(Mesh.box((2, 2)), fixes=False)
    assert np.linalg.cond(system.assemble(degree=2).matrix.toarray()) > 1e14
    system = System(Mesh.box((2,)))
    u, v = system.scalar("u"), system.scalar("v")
    system.equation(grad(u)[0] - 1)
    system.equation(v - u)
    system.fix_mean(v, 3)
    discrete = system.assemble(degree=2)
    assert discrete.solution(solved(discrete)).evaluate([0.2]) == approx(2.7)


def test_what_has_no_such_equations_is_refused():
    with pytest.raises(fem.InputError, match="steady"):
        fem.poisson(source=1, cells=2, time_end=0.1).assemble()
    splines = fem.poisson(source=1, cells=4, basis="spline").assemble()
    assert splines.solution(solved(splines)).evaluate([0.5]) == approx(0.125)
    with pytest.raises(fem.InputError, match="splines"):
        splines.points
    for vector, message in (([1], "each of the 6 rows"), ([np.nan] * 6, "finite"), ([1j] * 6, "real"),
                            (np.ones((2, 3)), "one real vector")):
        with pytest.raises(fem.InputError, match=message):
            splines.solution(vector)


@pytest.mark.parametrize("ranks", [2, 3])
def test_each_rank_has_its_own_rows(ranks):
    script = """
import lsfem, numpy as np, scipy.sparse.linalg
from mpi4py import MPI
wanted = lsfem.poisson(source="1/(0.01+x*x+y*y)", dirichlet="x", method="ls", degree=2, adapt_max_unknowns=600)
discrete = wanted.assemble()
rows, right_sides = zip(*MPI.COMM_WORLD.allgather((discrete.matrix, discrete.right_side)))
assert 0 < discrete.matrix.shape[0] < discrete.matrix.shape[1]
own = scipy.sparse.linalg.spsolve(scipy.sparse.vstack(rows), np.concatenate(right_sides))
own = own[discrete.first_row:][:len(discrete.right_side)]
assert abs(discrete.solution(own).estimate() / wanted.estimate() - 1) < 1e-9
of_u = discrete.dofs("u")
points, values = map(np.concatenate, zip(*MPI.COMM_WORLD.allgather((discrete.points[of_u], own[of_u]))))
assert np.allclose(wanted.evaluate(points), values, atol=1e-9)
"""
    done = subprocess.run([*launcher(ranks), sys.executable, "-m", "mpi4py", "-c", script], text=True,
                          capture_output=True, timeout=60, env=os.environ)  # without what MPI has added to it
    assert done.returncode == 0, done.stderr
