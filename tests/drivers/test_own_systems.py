"""Systems as a new user writes them. Each result must be right, or else warned of."""
import math
import warnings

import pytest
from conftest import ROOT

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import curl, div, dot, grad, identity, sym, trace  # noqa: E402


def solved(system, **options):
    """With its warnings as one text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fem.SolutionWarning)
        solution = system.solve(**options)
    return solution, " ".join(solution.warnings())


def flow_with_vorticity(mesh, viscosity, inflow, inlet, outlet, walls, weight=1):
    system = fem.System(mesh)
    u, w, p = system.vector("u", fem.Space.h1), system.scalar("w"), system.scalar("p")
    system.equation(grad(u) * u + grad(p) + viscosity * curl((0, 0, w)), weight)
    system.equation(w - curl(u)[2])
    system.equation(div(u), weight)
    system.fix(u, (0, 0), walls)
    system.fix(u, (inflow, 0), inlet)
    system.fix(u[1], 0, outlet)
    system.fix(p, 0, outlet)
    return system, u, w, p


def channel_with_a_cylinder():
    y = fem.position()[1]
    return fem.Mesh.read(ROOT / "problems/cases/cylinder.msh").with_boundary("walls", (y < 1e-9) | (y > 0.4099))


def lift_on_a_cylinder(degree, weight=1):
    """Its relative error, the warnings of the solve, and those of the integral."""
    y = fem.position()[1]
    mesh = channel_with_a_cylinder()
    inflow = 1.2 * y * (0.41 - y) / 0.41**2
    system, u, w, p = flow_with_vorticity(mesh, 1e-3, inflow, "inlet", "outlet", ["walls", "cylinder"], weight)
    solution, doubts = solved(system, degree=degree)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lift = 500 * solution.integrate((p * identity() - 2e-3 * sym(grad(u))) * fem.normal(), "cylinder")[1]
    return abs(lift / 0.010618948 - 1), doubts, " ".join(str(warning.message) for warning in caught)


def test_the_lift_on_a_cylinder():
    error, doubts, _ = lift_on_a_cylinder(2)
    assert error < 0.03 or "conservation_law()" in doubts


@pytest.mark.parametrize("degree", [4, 5])  # at which the lift can be far off although the fields are not
def test_the_lift_from_accurate_fields(degree):
    error, doubts, of_the_lift = lift_on_a_cylinder(degree, weight=1e4)
    assert not doubts
    assert error < 0.03 or f"at degree {degree + 1}" in of_the_lift


def test_a_right_lift_is_not_doubted_for_the_error_of_the_degree_before():
    y = fem.position()[1]
    system = fem.System(channel_with_a_cylinder())
    u, flux = system.vector("u", fem.Space.h1), system.tensor("flux")
    stress = fem.outer(u, u) - flux
    system.equation(fem.dev(stress) - 2e-3 * sym(grad(u)))
    system.conservation_law("momentum", div(flux))
    system.conservation_law("mass", div(u))
    system.fix(u, (0, 0), ["walls", "cylinder"])
    system.fix(u, (1.2 * y * (0.41 - y) / 0.41**2, 0), "inlet")
    system.conservation_law("outflow", stress * fem.normal(), "outlet")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solution = system.solve()
        assert solution.unknowns() > 20000  # so that the checks take degree 3, whose lift is three times as large
        assert -500 * solution.integrate(stress * fem.normal(), "cylinder")[1] == pytest.approx(0.010618948, rel=0.01)


def test_a_nearly_blocked_channel():
    x, y, _ = fem.position()
    mesh = fem.Mesh.box((24, 4), (-3, -1), (3, 1), map=(x, y * (1 - 0.9 * fem.exp(-2 * x**2))), map_degree=4)
    system, u, _, _ = flow_with_vorticity(mesh, 1, 1 - y**2, "xmin", "xmax", ["ymin", "ymax"])
    solution, doubts = solved(system, degree=6, verify=False)
    assert solution.integrate(u[0], "xmax") == pytest.approx(4 / 3, rel=0.01) or "conservation_law()" in doubts


def loaded_at_the_end(mesh, shear_modulus, lame, load):
    system = fem.System(mesh)
    u, (xx, xy, yy) = system.vector("u", fem.Space.h1), map(system.scalar, ("xx", "xy", "yy"))
    stress = fem.Tensor([(xx, xy), (xy, yy)])
    system.equation(stress - 2 * shear_modulus * sym(grad(u)) - lame * trace(grad(u)) * identity())
    system.equation(div(stress))
    system.fix(u, (0, 0), "xmin")
    system.boundary_equation(stress * fem.normal(), ["ymin", "ymax"])
    system.boundary_equation(stress * fem.normal() - (0, load), "xmax")
    return system


@pytest.mark.parametrize("shear_modulus, lame, load, point, deflection", [
    (3 / 8, 3 / 8, 1 / 16, (48, 52), 23.9677),
    (250 / 2.9998, 250 * 0.4999 / 1.4999 / 2e-4, 100 / 16, (48, 60), 7.7705)])
def test_cooks_membrane(shear_modulus, lame, load, point, deflection):
    x, y, _ = fem.position()
    mesh = fem.Mesh.box((12, 12), map=(48 * x, 44 * x + y * (44 - 28 * x)))
    solution, doubts = solved(loaded_at_the_end(mesh, shear_modulus, lame, load))
    assert solution.evaluate(point)[1] == pytest.approx(deflection, rel=0.01) or "weights" in doubts


def test_a_beam():
    """By beam theory, bending gives a deflection of 1, and shear adds about 0.006."""
    solution, doubts = solved(loaded_at_the_end(fem.Mesh.box((10, 2), upper=(10, 1)), 4000 / 2.6, 1200 / 0.91, 1))
    assert solution.evaluate((10, 0.5))[1] == pytest.approx(1.006, rel=0.01) or "weights" in doubts


@pytest.mark.parametrize("is_held", [False, True])
def test_a_free_circulation_round_a_hole(is_held):
    x, y, _ = fem.position()
    ring = fem.Mesh.box((2, 12), (1, 0), (2, 2 * math.pi), map=(x * fem.cos(y), x * fem.sin(y)), map_degree=4)
    system = fem.System(ring.periodic("ymin", "ymax"))
    u = system.vector("u", fem.Space.h1)
    system.equation(div(u))
    system.equation(curl(u)[2] - 1)
    system.fix_normal(u, 0)
    if is_held:
        system.fix_mean(dot(u, (-y, x)), 5 / 4)
    solution, doubts = solved(system)
    assert ("circulation" in doubts) != is_held
    assert not is_held or solution.evaluate((1.5, 0)) == pytest.approx([0, 0.75], abs=1e-4)


@pytest.mark.parametrize("holding", ["spring", "component"])
def test_a_sliding_side_with_another_condition_holds_a_body(holding):
    system = fem.System(fem.Mesh.box((2, 2)))
    u, stress = system.vector("u", fem.Space.h1), system.tensor("stress")
    system.equation(stress - sym(grad(u)))
    system.conservation_law("force", div(stress))
    system.fix_normal(stress, (0, 0), ["xmin", "xmax", "ymax"])
    system.fix_normal(u, 0, "ymin")
    if holding == "spring":
        system.boundary_equation(stress[0][1] - (u[0] - 3), "ymin")
    else:
        system.fix(u[0], 3, "ymin")
    assert solved(system, degree=2)[0].evaluate((0.5, 1)) == pytest.approx([3, 0], abs=1e-8)
