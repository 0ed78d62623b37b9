"""Eigenvalues of the scalar equation and their estimated errors, against exact values."""
import itertools
import math

import lsfem as package
import numpy as np
import pytest
import test_heat
from pytest import approx
from test_heat import RANKS, root

slabs = test_heat.slabs
PI2 = math.pi**2


@pytest.fixture
def modes(lsfem):
    def run(command, ranks=1):
        done = lsfem(f"{command} -summary summary.json", ranks)
        assert "warning" not in done.text
        return done.runs[-1]
    return run


def tangent_root(right):
    """The least k^2 with k tan k = right."""
    return root(lambda k: k * math.tan(k) - right, 0, math.pi / 2 - 1e-12)**2


def assert_estimated(run, exact, most=3):
    for value, error, true in zip(run["eigenvalues"], run["eigenvalue_errors"], exact, strict=True):
        assert 0.95 * (value - true) <= error <= most * (value - true)


@pytest.mark.parametrize("ranks, solver", [(1, "auto"), (2, "direct"), (3, "iterative")])
def test_a_cube_has_each_eigenvalue_as_often_as_its_multiplicity(modes, ranks, solver):
    exact = sorted(PI2 * sum(k * k for k in ks) for ks in itertools.product((1, 2, 3), repeat=3))[:17]
    run = modes(f"poisson -cells 2,2,2 -degree 6 -modes 17 -solver {solver}", ranks)
    assert run["eigenvalues"] == approx(exact, rel=1e-4)


@pytest.mark.parametrize("space", ["-cell_type simplex", "-basis spline", "-cell_type tensor"])
def test_errors_fall_at_twice_the_degree_and_are_estimated(lsfem, space):
    done = lsfem(f"poisson -cells 8,8 {space} -degree 2 -refine 0,1 -modes 3 -summary summary.json", 2)
    coarse, fine = done.runs
    assert math.log2((coarse["eigenvalues"][0] - 2 * PI2) / (fine["eigenvalues"][0] - 2 * PI2)) == approx(4, abs=0.1)
    assert fine["rate_estimate"] == approx(2, abs=0.2) and "eigenvalues.2" in done.text
    assert_estimated(fine, [2 * PI2, 5 * PI2, 5 * PI2])
    assert not fine["estimate_is_bound"]


def test_the_estimate_sees_a_lumped_mass(modes):
    run = modes("poisson -cells 32 -degree 1 -quadrature gll -modes 1")
    error = PI2 - run["eigenvalues"][0]
    assert 0 < error < run["eigenvalue_errors"][0] < 4 * error


@RANKS
def test_an_insulated_body_has_the_eigenvalue_zero_in_any_units(modes, ranks):
    run = modes("poisson -upper 2e-3,1e-3 -degree 8 -neumann 0 -diffusion 400 -capacity 3.4e6 -modes 4", ranks)
    assert run["eigenvalues"][0] == 0
    assert run["eigenvalues"][1:] == approx(400 / 3.4e6 * PI2 / 4e-6 * np.array([1, 4, 4]), rel=1e-10)
    assert modes("poisson -neumann 0 -modes 1 -adapt_tolerance 1e-3", ranks)["eigenvalues"] == [0]


def test_a_periodic_square(modes):
    run = modes("poisson -periodic x,y -degree 8 -modes 9", 2)
    assert run["eigenvalues"] == approx([0] + [4 * PI2] * 4 + [8 * PI2] * 4, rel=1e-9)


@pytest.mark.parametrize("transfer", [1e-6, 3])
def test_a_robin_condition_counts_without_its_ambient_value_or_the_source(modes, transfer):
    run = modes(f"poisson -cells 4 -degree 8 -convection_xmax {transfer},300 -source 5 -point_source 0.3,1 -modes 1")
    assert run["eigenvalues"] == approx([tangent_root(transfer)], rel=1e-8)


@RANKS
def test_a_contact_and_a_layer_without_capacity(slabs, ranks):
    run = slabs("-neumann_left 0 -contact_joint 1.5 -modes 3 -degree 8", ranks)
    assert run["eigenvalues"] == approx([0, tangent_root(3), PI2], rel=1e-10)
    layer = "-capacity_a 5 -capacity_b 0 -diffusion_a 1 -diffusion_b 2 -dirichlet_right 7 -modes 1 -degree 2"
    assert_estimated(slabs(layer, ranks), [tangent_root(2) / 5])
    assert slabs("-neumann_left 0 -contact_joint 0 -modes 3", ranks)["eigenvalues"] == approx([0, 0, PI2], rel=1e-6)


@pytest.mark.parametrize("level", [-100, 0, 1e6])
def test_the_harmonic_oscillator_at_any_level(modes, level):
    run = modes(f"dcr -lower -8 -upper 8 -cells 16 -degree 10 -reaction x^2+({level}) -modes 4", 2)
    assert np.array(run["eigenvalues"]) - level == approx([1, 3, 5, 7], abs=1e-8)


def test_a_cylinder_and_a_tensor(modes):
    bessel_zero = 2.404825557695773
    assert modes("poisson -axisymmetric y -degree 8 -modes 1")["eigenvalues"] == approx([bessel_zero**2 + PI2])
    assert modes("transport -diffusion 1,4 -degree 8 -modes 2")["eigenvalues"] == approx([5 * PI2, 8 * PI2])


@pytest.mark.parametrize("ranks, cells", [(1, "simplex"), (3, "tensor")])
def test_adaptivity_meets_its_tolerance_for_a_singular_mode(modes, ranks, cells):
    """With u = 0 on half of a side, the mode goes as the root of the distance."""
    crack = "poisson -boundary_half 'y<1e-9&&x<0.5' -dirichlet_half 0 -modes 2"
    run = modes(f"{crack} -cell_type {cells} -degree 3 -adapt_tolerance 1e-2", ranks)
    finer = modes(f"{crack} -cell_type simplex -degree 5 -adapt_tolerance 3e-4")
    assert run["adapt_step"] > 0 and run["unknowns"] < 20000
    assert_estimated(run, finer["eigenvalues"], most=4)
    assert sum(np.array(run["eigenvalue_errors"]) / run["eigenvalues"]) == approx(run["estimate"]**2, rel=1e-3)
    assert run["estimate"] <= 1e-2


def test_the_modes_are_probed_stored_and_drawn(lsfem, tmp_path):
    done = lsfem("poisson -upper 2,1 -degree 8 -modes 2 -probe 0.5,0.5 -output out.h5", 2)
    assert "mode_1(0.5, 0.5) = 0.707106" in done.text and "in mode_2" in done.text and "count as zero" in done.text
    result = package.load(tmp_path / "out.h5")
    assert result.evaluate([[0.5, 0.5]], "u") == approx(result.evaluate([[0.5, 0.5]], "mode_1"))
    assert np.abs(result.evaluate([[0.25, 0.5], [1, 0.3]], "mode_2")) == approx([0.5**0.5, 0], abs=1e-6)
    package.plot(result, "mode_2")


def test_a_coarse_mesh_is_flagged(lsfem):
    assert "modes may be missing" in lsfem("poisson -cells 5,5 -degree 1 -modes 4").text


@pytest.mark.parametrize("command, words", [
    ("dcr -velocity 1,0", "-velocity"), ("transport -diffusion 1+u^2", "depend on u"),
    ("poisson -radiation 1,300", "depend on u"), ("poisson -time_end 1", "-time_end"), ("poisson -exact x", "-exact"),
    ("poisson -goal integral_u", "-goal"), ("poisson -method ls", "-method"), ("poisson -flux nodal", "-flux"),
    ("poisson -condition", "-condition"), ("poisson -robin -1,0", "-robin"), ("poisson -capacity 0", "-capacity"),
    ("poisson -capacity x-0.5", "-capacity"), ("poisson -cells 2,2 -degree 1", "finer mesh"),
    ("poisson -cells 8 -degree 1 -capacity x<0.25", "have a capacity"),
    ("dcr -capacity x<0.5 -reaction -1", "-reaction")])
def test_what_has_no_modes_is_refused(lsfem, command, words):
    assert words in lsfem(command + " -modes 2", status=2).text


def test_the_library_gives_each_mode_as_a_solution():
    pytest.importorskip("lsfem._core")
    system = package.System(package.Mesh.box((4,)))
    u = system.scalar("u")
    system.convection_diffusion(u, diffusion=3, capacity=2)
    pairs = system.eigenpairs(3, degree=3, adapt=package.Adapt(tolerance=1e-4))
    for k, (value, error, mode) in enumerate(pairs, 1):
        assert value == approx(1.5 * k * k * PI2, rel=1e-8) and 0 < error < 1e-8 * value
        assert mode.integrate(package.grad(u)[0]**2) == approx(k * k * PI2 / 2, rel=1e-4)
    assert pairs[0].mode.integrate(u * pairs[2].mode["u"]) == approx(0, abs=1e-7)
    assert package.poisson(modes=1, degree=8, capacity=2).summary["eigenvalues"] == approx([PI2])
    for call in (lambda: system.eigenpairs(0), pairs[0].mode.assemble):
        with pytest.raises(package.InputError, match="mode"):
            call()
