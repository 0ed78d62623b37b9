"""A solution's fields as data on other meshes, refinement where the user says, and the cells' estimates."""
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
from lsfem import Mesh, Space, System, div, dot, grad  # noqa: E402

approx = pytest.approx
x, y, z = fem.position()
CASES = Path(__file__).resolve().parents[2] / "problems/cases"


def torsion(mesh):
    system = System(mesh)
    u, w = system.scalar("u"), system.vector("w", Space.hdiv)
    system.equation(w + grad(u))
    system.equation(div(w) - 1)
    system.fix(u, 0)
    return system


@pytest.mark.parametrize("target", ["unrelated", "triangles", "nested", "part", "adapted"])
def test_a_gradient_is_data_on_any_mesh(target):
    head = fem.poisson(exact="x^3+x*y*y", degree=4, solver="direct")
    mesh = {"unrelated": lambda: Mesh.box((3, 5)), "triangles": lambda: Mesh.box((3, 2), simplices=True),
            "nested": lambda: head.mesh().refined(where=x < 0.5), "part": lambda: Mesh.box((2, 2), 0.2, 0.7),
            "adapted": lambda: Mesh.box((2, 3))}[target]()
    system = System(mesh)
    u = system.scalar("u")
    # u = sin x, with the velocity (3 x^2 + y^2, 2 x y) and the reaction -div flux = 8 x
    system.convection_diffusion(u, velocity=grad(head["u"]), reaction=-div(head["flux"]),
                                source=(1 + 8 * x) * fem.sin(x) + (3 * x * x + y * y) * fem.cos(x))
    system.fix(u, fem.sin(x) + head["u"] - x**3 - x * y * y)
    solution = system.solve(degree=5, adapt=fem.Adapt(max_unknowns=1500) if target == "adapted" else None)
    assert solution.evaluate((0.3, 0.4)) == approx(math.sin(0.3), abs=1e-7)
    assert target != "adapted" or len(solution.cell_estimates()) > 6


SOURCES = {
    "curved": dict(map="x+0.1*sin(3*y),y+0.1*x*x", map_degree=3),
    "mirrored": dict(map="1-x,y+0.2*x", cell_type="simplex"),
    "revolved": dict(axisymmetric="y", lower=(1, 0), upper=(2, 1)),
    "galerkin": dict(method="galerkin", diffusion="1+x"),
    "splines": dict(basis="spline"),
    "nurbs": dict(mesh=CASES / "quarter_ring.txt"),
    "tetrahedra": dict(cells=(2, 2, 2), cell_type="simplex"),
    "interval": dict(cells=5)}


@pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
@pytest.mark.parametrize("name", SOURCES)
def test_data_have_the_values_and_derivatives_of_the_solution_itself(name):
    first = fem.poisson(source="exp(2*x)", degree=2, **SOURCES[name])
    finer = fem.poisson(source=1, degree=2, refine=1, **SOURCES[name])
    points = finer.mesh().cell_centres()[::3]
    quantities = [first["u"], grad(first["u"]), first["flux"]] + [div(first["flux"])] * (name != "galerkin")
    for quantity in quantities:
        assert finer.evaluate(quantity, points) == approx(first.evaluate(quantity, points), rel=1e-7, abs=1e-9)
        square = quantity**2 if isinstance(quantity, fem.Scalar) else dot(quantity, quantity)
        assert finer.integrate(square) == approx(first.integrate(square), rel=1e-5)


def test_a_field_is_refused_beyond_its_mesh():
    head = fem.poisson(exact="x*y", degree=2)
    system = System(Mesh.box((3, 3), 0, 2))
    system.convection_diffusion(system.scalar("u"), source=grad(head["u"])[0])
    with pytest.raises(fem.InputError, match="a solution's field is needed at .* outside its mesh"):
        system.solve()
    with pytest.raises(fem.InputError, match="has no value at"):
        Mesh.box((3, 3), 0, 2).refined(where=head["u"] > 0.1)
    with pytest.raises(fem.InputError, match="is 2D, but the domain is 3D"):
        fem.poisson(cells=(2, 2, 2), source=head["u"])


@pytest.mark.filterwarnings("ignore:.*error estimate:lsfem.SolutionWarning")
def test_an_integral_on_cells_that_are_too_coarse_is_warned_of():
    fine, coarse = fem.poisson(exact="sin(30*x)", cells=(32, 2), degree=3), fem.poisson(exact="x", cells=(1, 1))
    assert fine.integrate((fine["u"] - coarse["u"] + x)**2) == approx(0.5 - math.sin(60) / 120, rel=1e-4)
    with pytest.warns(fem.SolutionWarning, match="the finer mesh"):
        coarse.integrate(fine["u"]**2)


def test_a_driver_takes_fields_of_solutions(tmp_path):
    head = fem.poisson(exact="x*x-y*y", degree=2)
    common = dict(cells=(3, 5), degree=3, output=tmp_path / "out.h5")
    for data in (dict(velocity=grad(head["u"]), source="2*x", dirichlet=head["u"] - x * x + y * y + x),
                 dict(velocity=(-head["flux"][0], 7), source=grad(head["u"])[0], dirichlet="x"),
                 dict(field={"g": grad(head["u"]), "h": head["u"]}, velocity="g_x,g_y", source="2*x",
                      dirichlet="h-x*x+y*y+x")):
        assert fem.dcr(**common, **data).evaluate((0.3, 0.4)) == approx(0.3)
    with pytest.raises(fem.InputError, match="only the position"):
        fem.poisson(source=head["u"] * fem.normal()[0])


def test_the_cells_that_pass_a_test_are_halved():
    mesh = Mesh.box((4, 4)).refined(where=(x < 0.25) & (y < 0.25))
    wanted = [(i / 8, j / 8) for i in (1, 3, 5, 7) for j in (1, 3, 5, 7)][1:]
    wanted += [(i / 16, j / 16) for i in (1, 3) for j in (1, 3)]
    assert np.array(sorted(mesh.cell_centres().round(12).tolist())) == approx(np.array(sorted(wanted)))
    assert len(Mesh.box(4).refined(3, where=x < 0.25).cell_centres()) == 3 + 8
    assert len(Mesh.box((2, 2, 2)).refined(where=x + y + z < 1).cell_centres()) == 7 + 8
    assert len(mesh.refined(where=x > 2).cell_centres()) == 19
    head = fem.poisson(exact="x*x", cells=(3, 3), degree=2)
    assert len(Mesh.box((4, 4)).refined(where=grad(head["u"])[0] > 1.5).cell_centres()) == 12 + 16


@pytest.mark.parametrize("simplices", [False, True])
def test_a_driver_solves_on_a_mesh_that_is_refined_locally(simplices):
    mesh = Mesh.box((3, 3), simplices=simplices).with_boundary("west", x < 1e-9).refined(2, where=x + y < 0.7)
    for refine in (0, 1):
        solution = fem.poisson(mesh=mesh, refine=refine, exact="x*x*y", degree=4, neumann_west=0)
        assert solution.summary["cells"] == len(mesh.cell_centres()) * 4**refine
        assert solution.summary["error_l2"] < 1e-9
    with pytest.raises(fem.InputError, match="refined locally"):
        fem.poisson(mesh=mesh, source=1, basis="spline")


def test_what_cannot_be_refined_is_refused():
    mesh = Mesh.box((2, 2))
    for where, words in (([True], "1 marks, but the mesh has 4"), ([0, 1, 2, 3], "one bool for each cell"),
                         (System(mesh).scalar("u") > 0, "only the position"), (fem.sqrt(x - 2), "no value at")):
        with pytest.raises(fem.InputError, match=words):
            mesh.refined(where=where)
    for splines in (Mesh.read(CASES / "quarter_ring.txt"), fem.poisson(source=1, basis="spline").mesh()):
        with pytest.raises(fem.InputError, match="splines"):
            splines.refined(where=x < 0.5)
    with pytest.raises(fem.InputError, match="no estimate"):
        fem.poisson(source=1, method="galerkin").cell_estimates()
    line = Mesh.box(1)
    with pytest.raises(fem.InputError, match="double precision"):
        for level in range(40):
            line = line.refined(where=x < 0.5**level)


@pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
def test_each_cell_has_its_estimate():
    mesh = Mesh.box((4, 4)).refined(where=(x < 0.25) & (y < 0.25))
    for solution in (torsion(mesh).solve(), fem.poisson(mesh=mesh, source=1),
                     fem.elasticity(mesh=mesh, young=1, poisson_ratio=0.3, plane="strain",
                                    displacement_xmin=(0, 0), traction_xmax=(0, 1))):
        assert np.linalg.norm(solution.cell_estimates()) == approx(solution.estimate(), rel=1e-12)
    # Linear elements are exact at the nodes, and leave x^3 an error in energy of (3 c^2 h^3 + h^5 / 20)^(1/2).
    line = Mesh.box(4).refined(where=x > 0.5)
    solution, centres = fem.poisson(mesh=line, exact="x^3", degree=1), line.cell_centres()[:, 0]
    widths = np.where(centres > 0.5, 1 / 8, 1 / 4)
    errors = np.sqrt(3 * centres**2 * widths**3 + widths**5 / 20)
    assert np.all(solution.cell_estimates() >= 0.999 * errors) and np.all(solution.cell_estimates() < 2.5 * errors)


@pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
def test_marks_from_the_estimates_find_a_corner():
    mesh = Mesh.read(CASES / "l_shape.msh")
    for _ in range(9):
        solution = fem.poisson(mesh=mesh, source=1, degree=3)
        estimates = solution.cell_estimates()
        mesh = mesh.refined(where=estimates > 0.5 * estimates.max())
    assert np.linalg.norm(solution.mesh().cell_centres()[estimates.argmax()]) < 0.02
    assert solution.integrate() == approx(0.21407580269, abs=1e-5)


@pytest.mark.parametrize("ranks", [2, 3])
def test_all_of_this_on_several_ranks(ranks):
    script = f"""if True:
        import sys, pathlib
        sys.path.insert(0, {str(Path(__file__).parent)!r})
        import test_solution_data as t
        for target in ("unrelated", "nested", "part", "adapted"):
            t.test_a_gradient_is_data_on_any_mesh(target)
        for name in ("curved", "nurbs"):
            t.test_data_have_the_values_and_derivatives_of_the_solution_itself(name)
        t.test_a_field_is_refused_beyond_its_mesh()
        t.test_the_cells_that_pass_a_test_are_halved()
        t.test_a_driver_solves_on_a_mesh_that_is_refined_locally(True)
        t.test_what_cannot_be_refined_is_refused()
        t.test_each_cell_has_its_estimate()
        t.test_marks_from_the_estimates_find_a_corner()"""
    done = subprocess.run(["timeout", "200", *launcher(ranks), sys.executable, "-c", script], text=True,
                          capture_output=True, env=os.environ)
    assert done.returncode == 0, done.stderr[-2000:]
