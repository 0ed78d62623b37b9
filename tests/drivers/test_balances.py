"""Systems of balance laws in the library, against exact solutions."""
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import launcher

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import Mesh, Space, System, Time, cos, div, dot, exp, grad, identity, normal, sin, sym  # noqa: E402

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::lsfem.SolutionWarning")
x, y, _ = fem.position()


def manufactured(mesh, velocity=(0, 0)):
    """Two species with cross-diffusion and a reaction. Returns the system, and each field with its exact value."""
    system = System(mesh)
    exact = 2 + sin(2 * x + y), 1 + exp(x * y)
    u = system.scalar("u")
    v = system.scalar("v")

    def laws(a, b):
        return (-(1 + b) * grad(a), -a * b), (-grad(b) - 0.3 * grad(a), a)

    for field, value, (flux, source), (known_flux, known_source) in zip((u, v), exact, laws(u, v), laws(*exact)):
        forcing = div(known_flux) + dot(velocity, grad(value)) - known_source
        found = system.balance(field, flux=flux, source=source + forcing, velocity=velocity)
        system.fix(field, value)
        system.boundary_equation(dot(found - known_flux, normal()) - 3 * (field**2 - value**2), "xmax")
    return system, ((u, exact[0], 1 + exact[1]), (v, exact[1], 1))


@pytest.mark.parametrize("simplices, velocity", [(False, (0, 0)), (True, (0, 0)), (True, (300, 100))])
def test_coupled_species_converge_at_the_optimal_rate(simplices, velocity):
    errors = []
    for cells in 4, 8:
        system, fields = manufactured(Mesh.box((cells, cells), simplices=simplices), velocity)
        solution = system.solve(degree=2)
        errors.append([math.sqrt(solution.integrate(k * dot(grad(f - e), grad(f - e))) /
                                 solution.integrate(k * dot(grad(e), grad(e)))) for f, e, k in fields])
        assert max(solution.imbalance("u"), solution.imbalance("v")) < 1e-10
    assert min(np.log2(np.divide(*errors))) > 1.85
    assert 0.5 < solution.summary["field_estimates"]["u"] / errors[1][0] < 2.5


def joule_heating(cells, simplices=False):
    """Copper in SI units. By Wiedemann and Franz's law, the peak of T^2 is that of the ends plus V^2 / (4 L)."""
    system = System(Mesh.box(cells, map=(0.01 * x, 0.002 * y * (1 + 4 * (x - 0.5)**2)), map_degree=2,
                             simplices=simplices))
    potential = system.scalar("V")
    heat = system.scalar("T")
    conductivity = 400 / (2.44e-8 * heat)
    current = system.balance(potential, flux=-conductivity * grad(potential), capacity=0, name="charge")
    system.balance(heat, flux=-400 * grad(heat), source=dot(current, current) / conductivity, capacity=3.4e6)
    system.fix(heat, 300, ("xmin", "xmax"))
    system.fix(potential, 0, "xmin")
    system.fix(potential, 0.1, "xmax")
    system.initial(heat, 300)
    return system, heat, math.sqrt(300**2 + 0.1**2 / (4 * 2.44e-8))


@pytest.mark.parametrize("options", [{}, {"solver": "iterative"}, {"time": Time(end=8)},
                                     {"degree": 2, "adapt": fem.Adapt(max_unknowns=20000)}])
def test_joule_heating_has_kohlrauschs_peak(options):
    system, heat, peak = joule_heating((6, 2))
    assert system.solve(**options).evaluate((0.005, 0.001), heat) == approx(peak, rel=1e-4)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_trace_species_converges_beside_a_temperature(solver):
    system = System(Mesh.box((4, 4)))
    heat = system.scalar("T")
    system.convection_diffusion(heat, diffusion=400, source=1e3)
    trace = system.scalar("c")
    system.convection_diffusion(trace, diffusion=1e-9 * exp(trace / 1e-12))
    system.fix(heat, 300)
    system.fix(trace, 0, "xmin")
    system.fix(trace, 2e-12, "xmax")
    assert system.solve(degree=8, solver=solver).evaluate((0.5, 0.3), trace) == approx(
        1e-12 * math.log((1 + math.exp(2)) / 2), rel=1e-5, abs=0)


def test_species_in_time_keep_their_sum():
    system = System(Mesh.box(4))
    a, b = system.scalar("a"), system.scalar("b")
    system.balance(a, flux=-0.1 * grad(a), source=-2 * a)
    system.balance(b, source=2 * a)  # it does not move
    system.initial(a, 1 + cos(math.pi * x))
    solution = system.solve(degree=6, time=Time(end=1, tolerance=1e-7))
    rate = 2 + 0.1 * math.pi**2
    assert solution.evaluate(0, b) == approx(1 - math.exp(-2) + 2 * (1 - math.exp(-rate)) / rate, rel=1e-4)
    assert solution.integrate(a + b) == approx(1, rel=1e-9)


def test_a_shock_in_conservation_form_keeps_its_mass():
    system = System(Mesh.box(64, lower=-1, upper=1))
    u = system.scalar("u")
    flux = system.balance(u, flux=(u * u / 2 - 0.01 * grad(u)[0], 0, 0))
    system.fix(u, 1, "xmin")
    system.initial(u, (1 - fem.tanh((x + 0.5) / 0.04)) / 2)
    solution = system.solve(time=Time(end=1))
    assert solution.integrate(u) == approx(1, rel=1e-6) and solution.evaluate(0, u) == approx(0.5, abs=2e-3)
    assert solution.integrate(dot(flux, normal()), "xmin") == approx(-0.5, rel=1e-5)


def test_one_balance_of_diffusion_has_the_bound_and_is_insulated_by_default():
    system = System(Mesh.box((4, 4)))
    u = system.scalar("u")
    system.balance(u, flux=-(1 + x) * grad(u), source=1 + cos(math.pi * y) - u)
    solution = system.solve()
    assert solution.estimate_is_bound() and solution.integrate(u) == approx(1, rel=1e-9)


def test_a_level_that_nothing_fixes_has_the_mean_zero_if_the_sources_balance():
    def solved(offset):
        system = System(Mesh.box((3, 3)))
        u, v = system.scalar("u"), system.scalar("v")
        system.balance(u, flux=-grad(u), source=math.pi**2 * cos(math.pi * x) + offset)
        system.balance(v, flux=-grad(v) - grad(u))
        system.fix(v, 0, "xmin")
        return system.solve(degree=6).evaluate([[0, 0.2], [1, 0.7]], u + v)

    assert solved(0) == approx([1, 1], abs=1e-6)
    with pytest.raises(fem.InputError, match="nothing fixes the level of u"):
        solved(0.1)


CAVITY = """
from lsfem import Mesh, Space, System, dot, grad, identity, normal, sym
system = System(Mesh.box((8, 8)))
u, heat = system.vector("velocity", Space.h1), system.scalar("T")
pressure = system.incompressible(u)
system.balance(u, flux=pressure * identity() - 2 * 0.71 * sym(grad(u)), velocity=u, source=(0, 0.71e4 * heat))
flux = system.balance(heat, flux=-grad(heat), velocity=u)
system.fix(u, (0, 0))
system.fix(heat, 0.5, "xmin")
system.fix(heat, -0.5, "xmax")
for solver in "direct", "iterative":
    nusselt = system.solve(solver=solver).integrate(dot(flux, normal()), "xmax")
    assert abs(nusselt - 2.2448) < 2e-4, nusselt  # DOLFINx
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_buoyancy_drives_de_vahl_daviss_cavity(ranks):
    subprocess.run([*launcher(ranks), sys.executable, "-c", CAVITY], check=True, timeout=100, env=dict(os.environ))


def test_a_spring_holds_a_body_and_its_matrix_is_symmetric(tmp_path):
    from scipy.sparse.linalg import spsolve
    system = System(Mesh.box((2, 2), map=(0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y)))
    u = system.vector("u", Space.h1)
    flux = system.balance(u, flux=-2 * sym(grad(u)))
    system.boundary_equation(flux * normal() - 4 * u, "xmin")
    system.fix_normal(u, 0, "ymin")
    system.add_load(u, (0.8, 0.6), "xmax")
    system.add_load(u, 5 * normal(), "ymin")
    solution = system.solve(degree=2)
    assert solution.evaluate((0.8, 0.6), u)[:2] == approx([0.8 * 0.75, 0.6 * 0.75])
    solution.write(tmp_path / "body.h5")
    assert fem.load(tmp_path / "body.h5").evaluate((0.1, 0.7), "flux") == approx(-np.outer((0.8, 0.6), (0.8, 0.6)))
    discrete = system.assemble(degree=2)
    assert abs(discrete.matrix - discrete.matrix.T).max() < 1e-12 * abs(discrete.matrix).max()
    again = discrete.solution(spsolve(discrete.matrix.tocsc(), discrete.right_side))
    assert again.evaluate((0.8, 0.6), u)[0] == approx(0.6)


@pytest.mark.parametrize("mistake, words", [
    (lambda system, u, v: system.scalar("w"), "the field w needs a balance"),
    (lambda system, u, v: system.equation(u - v[0]), "equation\\(\\)s alone"),
    (lambda system, u, v: system.balance(u), "has a balance already"),
    (lambda system, u, v: system.incompressible(v), "must stand in the flux"),
    (lambda system, u, v: system.fix_mean(u, 0), "takes no fix_at"),
    (lambda system, u, v: system.boundary_equation(u * v[0]), "must have one of the forms"),
    (lambda system, u, v: system.balance(system.scalar("w"), flux=grad(u), source=fem.log(x - 0.5)), "not a finite")])
def test_a_mistake_gets_its_message(mistake, words):
    system = System(Mesh.box((2, 2)))
    u, v = system.scalar("u"), system.vector("v", Space.h1)
    system.balance(u, flux=-grad(u), source=1)
    system.balance(v, flux=-grad(v) + u * identity())
    system.fix(u, 0)
    system.fix(v, (0, 0))
    with pytest.raises(fem.InputError, match=words):
        mistake(system, u, v)
        system.solve()
