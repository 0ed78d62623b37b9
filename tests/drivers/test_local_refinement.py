"""Adaptivity on periodic meshes, and at point singularities."""
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import launcher

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import Mesh, Space, System, div, grad  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.*error estimate:lsfem.SolutionWarning")
approx = pytest.approx
x, y, z = fem.position()
# Just beside the sides x = 0 and y = 0, so that the cells across them must follow.
PEAK = "exp(-30*(sin(pi*(x-0.04))^2+sin(pi*(y-0.07))^2))"


@pytest.mark.parametrize("more", [{}, {"cell_type": "simplex"}, {"functional": "scaled"}, {"solver": "iterative"},
                                  {"cells": (1, 2)}], ids=str)
def test_a_periodic_mesh_adapts_across_its_sides(more):
    common = {"periodic": "x,y", "exact": PEAK, "reaction": 1, "degree": 3, "cells": (4, 4), **more}
    solution = fem.dcr(adapt_max_unknowns=12000, **common)
    even = fem.dcr(**{**common, "cells": (16, 16)}).summary
    assert solution.summary["error_h1"] < 0.3 * even["error_h1"]
    assert not solution.estimate_is_bound() or 1 <= solution.estimate() / solution.summary["error_h1"] < 2
    along = np.linspace(0, 1, 41)
    for order in (1, -1):
        sides = [solution.evaluate(np.stack([0 * along + end, along][::order], 1)) for end in (0, 1)]
        assert sides[0] == approx(sides[1], abs=1e-12)


@pytest.mark.parametrize("simplices", [False, True])
def test_a_periodic_cube_keeps_its_polynomials_under_local_refinement(simplices):
    mesh = Mesh.box((2, 2, 2), simplices=simplices).periodic("xmin", "xmax").periodic("ymin", "ymax")
    mesh = mesh.refined(2, where=(x < 0.3) & (y < 0.3) & (z < 0.5))
    solution = fem.poisson(mesh=mesh, source=2, degree=2, solver="direct")
    points = mesh.cell_centres()
    assert solution.evaluate(points) == approx(points[:, 2] * (1 - points[:, 2]), abs=1e-9)
    assert solution.estimate() < 1e-6
    solution = fem.poisson(mesh=mesh, source="exp(3*x+y)", degree=2, solver="direct")
    face = np.random.default_rng(1).random((30, 3)) * (0, 0.5, 1)
    assert solution.evaluate(face) == approx(solution.evaluate(face + (1, 0, 0)), abs=1e-12)


def test_a_sector_adapts_like_the_whole_ring():
    angle = math.pi / 2 * y
    mesh = Mesh.box((2, 4), map=((1 + x) * fem.cos(angle), (1 + x) * fem.sin(angle)), map_degree=6)
    system = System(mesh.periodic("ymin", "ymax"))
    u, w = system.scalar("u"), system.vector("w", Space.hdiv)
    exact = x**3 * y - x * y**3 + x**4 - 6 * x * x * y * y + y**4  # harmonic, and alike after a quarter turn
    system.equation(w + grad(u))
    system.equation(div(w))
    system.fix(u, exact, ["xmin", "xmax"])
    first, solution = system.solve(degree=3), system.solve(degree=3, adapt=fem.Adapt(max_unknowns=6000))
    assert solution.integrate((u - exact)**2) < 1e-4 * first.integrate((u - exact)**2)
    assert len(first.adapted_mesh().cell_centres()) > 8


def test_a_periodic_mesh_follows_a_pulse_through_its_side():
    solution = fem.dcr(periodic="x", cells=(4, 2), degree=3, diffusion=0.1, velocity=(1, 0), time_end=0.3,
                       exact="exp(-20*sin(pi*(x-0.85-t))^2)", time_tolerance=1e-3, adapt_max_unknowns=3000)
    assert solution.summary["error_l2"] < 2e-3 and solution.summary["cells"] > 8


def test_periodic_splines_are_not_refined_locally():
    with pytest.raises(fem.InputError, match="splines"):
        fem.poisson(periodic="x", source=1, basis="spline", adapt_tolerance=1e-6)
    with pytest.raises(fem.InputError, match="splines"):
        fem.poisson(periodic="x", source=1, basis="spline").adapted_mesh()


def test_cells_are_graded_towards_a_singular_point_of_a_straight_side():
    """Motz's problem. The first coefficient of its series, 401.1624537, gives u close to the tip."""
    solution = fem.poisson(lower=(-1, 0), cells=(4, 2), boundary_crack="(y<1e-9)*(x<0)", dirichlet_crack=0,
                           dirichlet_xmax=500, neumann=0, degree=4, adapt_max_unknowns=20000)
    assert solution.estimate_is_bound() and solution.estimate() < 0.06 and len(solution.study.runs) <= 8
    assert solution.evaluate((1e-4, 0)) / 1e-2 == approx(401.1624537, rel=1e-4)


@pytest.mark.parametrize("ranks", [2, 3])
def test_all_of_this_on_several_ranks(ranks):
    script = f"""if True:
        import sys
        sys.path.insert(0, {str(Path(__file__).parent)!r})
        import test_local_refinement as t
        t.test_a_periodic_mesh_adapts_across_its_sides({{"cell_type": "simplex"}})
        t.test_a_periodic_cube_keeps_its_polynomials_under_local_refinement(False)
        t.test_a_sector_adapts_like_the_whole_ring()
        t.test_cells_are_graded_towards_a_singular_point_of_a_straight_side()"""
    done = subprocess.run(["timeout", "200", *launcher(ranks), sys.executable, "-c", script], text=True,
                          capture_output=True, env=os.environ)
    assert done.returncode == 0, done.stderr[-2000:]
