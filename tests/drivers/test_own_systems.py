"""Systems as a new user writes them. Each result must be right, or else warned of."""
import math
import re
import warnings

import pytest
from conftest import ROOT

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import curl, div, dot, dt, grad, identity, sym, trace  # noqa: E402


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
    assert error < 0.03 or "at degree 3" in doubts


@pytest.mark.parametrize("degree", [4, 5])  # at which the lift can be far off although the fields are not
def test_the_lift_from_accurate_fields(degree):
    error, doubts, of_the_lift = lift_on_a_cylinder(degree, weight=1e4)
    assert not doubts
    assert error < 0.03 or f"at degree {degree + 1}" in of_the_lift


def test_a_right_lift_is_not_doubted():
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
        assert -500 * solution.integrate(stress * fem.normal(), "cylinder")[1] == pytest.approx(0.010618948, rel=0.01)


def test_a_nearly_blocked_channel():
    x, y, _ = fem.position()
    mesh = fem.Mesh.box((24, 4), (-3, -1), (3, 1), map=(x, y * (1 - 0.9 * fem.exp(-2 * x**2))), map_degree=4)
    system, u, _, _ = flow_with_vorticity(mesh, 1, 1 - y**2, "xmin", "xmax", ["ymin", "ymax"])
    solution, doubts = solved(system, degree=4)
    assert solution.integrate(u[0], "xmax") == pytest.approx(4 / 3, rel=0.01) or "puts its error at" in doubts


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
    assert solution.evaluate(point)[1] == pytest.approx(deflection, rel=0.01) or "puts its error at" in doubts


def test_a_beam():
    """By beam theory, bending gives a deflection of 1, and shear adds about 0.006."""
    solution, doubts = solved(loaded_at_the_end(fem.Mesh.box((10, 2), upper=(10, 1)), 4000 / 2.6, 1200 / 0.91, 1))
    assert solution.evaluate((10, 0.5))[1] == pytest.approx(1.006, rel=0.01) or "puts its error at" in doubts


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


def diffusing(system, name, diffusion, source):
    u, flux = system.scalar(name), system.vector(name + "_flux", fem.Space.hdiv)
    system.equation(flux + diffusion * grad(u))
    system.equation(div(flux) - source(u))
    return u


@pytest.mark.parametrize("degree, is_resolved", [(2, False), (4, False), (6, True)])
def test_the_warning_gives_the_error_of_a_standing_wave(degree, is_resolved):
    x, y, _ = fem.position()
    system, exact = fem.System(fem.Mesh.box((7, 7))), fem.sin(12 * x + 16 * y)
    u = diffusing(system, "u", 1, lambda field: 400 * field)
    system.fix(u, exact)
    solution, doubts = solved(system, degree=degree)
    error = 100 * math.sqrt(solution.integrate((u - exact)**2) / solution.integrate(exact**2))
    if is_resolved:
        assert error < 0.1 and not doubts
    else:
        assert float(re.search(r"its error at about (\d+) %", doubts)[1]) == pytest.approx(error, rel=0.5)


@pytest.mark.parametrize("space", [fem.Space.hdiv, fem.Space.h1])
def test_a_clamped_plate_is_well_posed(space):
    x, y, _ = fem.position()
    system, exact = fem.System(fem.Mesh.box((16, 16))), (fem.sin(math.pi * x) * fem.sin(math.pi * y))**2
    u, moment, load = system.scalar("u"), system.scalar("m"), div(grad(div(grad(exact))))
    slope, shear = system.vector("g", space), system.vector("q", space)
    for residual in slope - grad(u), div(slope) - moment, shear - grad(moment), div(shear) - load:
        system.equation(residual)
    system.fix(u, 0)
    system.fix_normal(slope, 0)
    solution, doubts = solved(system)
    assert solution.evaluate((0.5, 0.5), u) == pytest.approx(1, abs=1e-5) and not doubts


def test_a_pressure_that_vanishes_is_not_doubted_for_its_own_error():
    x, y, _ = fem.position()
    system, exact = fem.System(fem.Mesh.box((4, 4))), grad(fem.exp(2 * x) * fem.sin(2 * y))
    u, w, p = system.vector("u", fem.Space.h1), system.scalar("w"), system.scalar("p")
    for residual in grad(p) + curl((0, 0, w)), w - curl(u)[2], div(u):
        system.equation(residual)
    system.fix(u, exact)
    solution, doubts = solved(system, degree=3)
    assert solution.integrate(dot(u - exact, u - exact)) < 1e-6 and not doubts


@pytest.mark.parametrize("leak, has_level, words", [
    (1, True, "mass is conserved only"), (0, False, "level of a pressure")])
def test_a_cavity_that_leaks_or_has_no_level_of_pressure_is_warned_of(leak, has_level, words):
    x = fem.position()[0]
    system = fem.System(fem.Mesh.box((4, 4)))
    u, stress = system.vector("u", fem.Space.h1), system.tensor("stress")
    system.equation(fem.dev(stress) - 2 * sym(grad(u)))
    system.conservation_law("momentum", div(stress))
    system.conservation_law("mass", div(u))
    system.fix(u, (0, 0))
    system.fix(u, (16 * (x * (1 - x))**2, leak * x * (1 - x)), "ymax")
    if has_level:
        system.fix_mean(trace(stress), 0)
    assert words in solved(system)[1]


@pytest.mark.parametrize("cells, degree, unit, is_resolved", [(32, 4, 1, True), (32, 4, 1e6, True), (16, 2, 1, False)])
def test_gray_and_scotts_pattern_is_right_or_warned_of(cells, degree, unit, is_resolved):
    """The reference is a cosine series of 512 terms. The second species is given in some unit."""
    system, bump = fem.System(fem.Mesh.box(cells)), fem.exp(-((fem.position()[0] - 0.5) / 0.05)**2)
    u, v = system.scalar("u"), system.scalar("v")
    system.initial(u, 1 - 0.5 * bump)
    system.initial(v, 0.25 * bump / unit)
    rate = u * (unit * v)**2
    for name, field, diffusion, source in ("q", u, 2e-5, 0.04 * (1 - u) - rate), ("w", v, 1e-5, rate / unit - 0.1 * v):
        flux = system.vector(name, fem.Space.hdiv)
        system.equation(flux + diffusion * grad(field))
        system.equation(dt(field) + div(flux) - source)
        system.fix_normal(flux, 0)
    solution, doubts = solved(system, degree=degree, time=fem.Time(end=600, step=2))
    pattern = unit * solution.evaluate([[0.4], [0.46], [0.5]], v)
    assert (pattern == pytest.approx([0.32123, 0.14004, 0.00974], abs=3e-3)) == is_resolved
    assert not doubts if is_resolved else "second run" in doubts


@pytest.mark.parametrize("end, has_shock", [(0.1, False), (1, True)])
def test_burgers_front_keeps_its_mass_until_the_shock_is_warned_of(end, has_shock):
    system = fem.System(fem.Mesh.box(64, lower=-1, upper=1))
    u = system.scalar("u")
    system.conservation_law("mass", dt(u) + grad(u * u / 2)[0])
    system.fix(u, 1, "xmin")
    system.leave_open("xmax")
    system.initial(u, (1 - fem.tanh(10 * fem.position()[0] + 5)) / 2)
    solution, doubts = solved(system, time=fem.Time(end=end, step=5e-3))
    lost = abs(solution.integrate(u) - (1 + end) / 2)
    if has_shock:  # the gross flux is a few times the mass
        assert "second run" in doubts and lost / 5 < solution.imbalance("mass") < 0.1
    else:
        assert not doubts and lost < 1e-5 and solution.imbalance("mass") < 1e-4


def cooling(cells, **options):
    system = fem.System(fem.Mesh.box(cells))
    u = diffusing(system, "u", 1, lambda field: -dt(field))
    system.fix(u, 0)
    system.initial(u, 1)
    return solved(system, **options)[1]


def test_a_layer_that_the_mesh_misses_is_warned_of_only_while_it_lasts():
    assert "at t = 0.0001" in cooling(8, time=fem.Time(end=0.1, outputs=[1e-4]))
    assert not cooling(8, time=fem.Time(end=0.1))
    assert not cooling(8, time=fem.Time(end=50))  # where all that is left is noise
    assert not cooling(8, time=fem.Time(end=1e-4), verify=False)


def test_a_second_run_follows_meshes_that_adapt():
    assert "second run" in cooling(4, degree=2, time=fem.Time(end=1e-4), adapt=fem.Adapt(max_unknowns=20))
    assert not cooling(4, time=fem.Time(end=1e-2), adapt=fem.Adapt(max_unknowns=200))


def test_a_law_in_time_carries_a_wave_round_a_periodic_domain():
    system, wave = fem.System(fem.Mesh.box(8).periodic("xmin", "xmax")), fem.sin(2 * math.pi * fem.position()[0])
    u = system.scalar("u")
    system.conservation_law("mass", dt(u) + grad(u)[0])
    system.initial(u, 300 + wave)
    solution, doubts = solved(system, time=fem.Time(end=0.5, step=2e-3))
    assert solution.integrate((u - 300 + wave)**2) < 1e-6 and not doubts


def test_a_fluid_at_rest_under_its_weight_is_not_doubted():
    system = fem.System(fem.Mesh.box((3, 3)))
    u, w, p = system.vector("u", fem.Space.h1), system.scalar("w"), system.scalar("p")
    system.equation(fem.dt(u) + grad(p) + curl((0, 0, w)) - (0, -9.81))
    system.equation(w - curl(u)[2])
    system.equation(div(u))
    system.fix(u, (0, 0))
    system.fix(p, 0, "ymax")
    solution, doubts = solved(system, time=fem.Time(end=1, step=0.1))
    assert not doubts and solution.evaluate((0.5, 0), "p") == pytest.approx(9.81)
