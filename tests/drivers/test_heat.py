"""Loads and results in an engineer's words, against exact values."""
import math

import lsfem as package
import numpy as np
import pytest
from lsfem._plot import draw

SIGMA = 5.670374419e-8
RANKS = pytest.mark.parametrize("ranks", [1, 2, 3])


@pytest.fixture
def slabs(lsfem, tmp_path):
    """Runs on the regions a = [0, 1] x [0, 0.5] and b beside it, with the sides left and right and the joint."""
    nx, ny = 8, 2

    def node(i, j):
        return 1 + i + (nx + 1) * j
    nodes = [f"{node(i, j)} {2 * i / nx} {0.5 * j / ny} 0" for j in range(ny + 1) for i in range(nx + 1)]
    cells = [f"1 2 {tag} {tag} {node(i, j)} {node(i, j + 1)}"
             for tag, i in ((1, 0), (2, nx), (3, nx // 2)) for j in range(ny)]
    cells += [f"3 2 {tag} {tag} {node(i, j)} {node(i + 1, j)} {node(i + 1, j + 1)} {node(i, j + 1)}"
              for i in range(nx) for j in range(ny) for tag in [4 + 2 * i // nx]]
    (tmp_path / "slabs.msh").write_text("\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "5", '1 1 "left"', '1 2 "right"', '1 3 "joint"',
        '2 4 "a"', '2 5 "b"', "$EndPhysicalNames", "$Nodes", str(len(nodes)), *nodes, "$EndNodes", "$Elements",
        str(len(cells)), *(f"{k + 1} {cell}" for k, cell in enumerate(cells)), "$EndElements", ""]))

    def run(options, ranks=1, status=0, driver="poisson"):
        done = lsfem(f"{driver} -mesh slabs.msh -summary summary.json {options}", ranks, status)
        return done.runs[-1] | {"text": done.text} if status == 0 else done.text
    return run


def root(function, lower, upper):
    for _ in range(100):
        middle = (lower + upper) / 2
        lower, upper = (middle, upper) if function(middle) * function(lower) > 0 else (lower, middle)
    return lower


@RANKS
def test_powers_in_a_region_on_a_side_and_on_an_inner_surface(slabs, ranks):
    run = slabs("-power_a 3 -source_a 2 -power_left 1 -power_joint 2 -convection_right 4,20", ranks)
    assert run["boundary_flux"]["right"] == pytest.approx(7, rel=1e-11)
    assert run["region_min"] == pytest.approx({"b": 23.5, "a": 37.5}, rel=1e-11)
    assert run["region_max"] == pytest.approx({"b": 37.5, "a": 43.5}, rel=1e-11)
    assert [run["region_max_at"][name][0] for name in "ab"] == pytest.approx([0, 1], abs=1e-12)
    assert run["min_u_at"][0] == pytest.approx(2)


def test_a_power_keeps_its_total_where_another_condition_takes_facets(slabs):
    run = slabs('-power_left 5 -boundary_cover "x<1e-9 && y<0.25" -neumann_cover 0 -dirichlet_right 0')
    assert run["boundary_flux"]["right"] == pytest.approx(5, rel=1e-11)


def test_a_power_heats_the_whole_body_of_revolution(lsfem):
    run = lsfem("poisson -axisymmetric y -mesh_scale 1e-2 -power 7 -power_ymin 2 -dirichlet_xmax 0 "
                "-summary summary.json").runs[0]
    assert run["boundary_flux"]["xmax"] == pytest.approx(9, rel=1e-10)


@pytest.mark.parametrize("driver, zero", [("poisson", 0), ("dcr", -273.15), ("transport", -273.15)])
def test_loads_on_one_boundary_add_up(slabs, driver, zero):
    run = slabs(f"-diffusion 50 -power_left 400 -power_right 100 -neumann_right 30 -convection_right 2,{300 + zero} "
                f"-radiation_RIGHT 0.8,{250 + zero} -absolute_zero {zero}", 2, driver=driver)
    kelvin = root(lambda u: 2 * (u - 300) + 0.8 * SIGMA * (u**4 - 250**4) - 1030, 0, 1000)
    assert run["min_u"] - zero == pytest.approx(kelvin, rel=1e-9)
    assert run["estimate_is_bound"] and "no effect" not in run["text"]


@RANKS
@pytest.mark.parametrize("formula, conductance", [("1+10*u^2", lambda u: 1 + 10 * u * u),
                                                  ("exp(20-35*u)", lambda u: math.exp(20 - 35 * u))])
def test_a_conductance_depends_on_the_mean_of_the_two_sides(slabs, ranks, formula, conductance):
    options = f"-diffusion_a 1 -diffusion_b 2 -dirichlet_left 0 -dirichlet_right 1 -contact_joint {formula}"
    flux = root(lambda q: conductance(0.5 + q / 4) * (1 - 1.5 * q) - q, 0, 1)
    run = slabs(options, ranks)
    assert run["boundary_flux"]["left"] == pytest.approx(flux / 2, rel=1e-9)
    assert not run["estimate_is_bound"]
    late = slabs(options + " -time_end 30 -time_tolerance 1e-3", ranks)
    assert late["boundary_flux"]["left"] == pytest.approx(flux / 2, rel=1e-6)


@pytest.mark.parametrize("conductance, share", [("0", 0), ('"if(y<0.25,0,1e-3)"', 0.5)])
def test_a_conductance_may_be_zero(slabs, conductance, share):
    run = slabs(f"-dirichlet_left 0 -dirichlet_right 1 -contact_joint {conductance}")
    assert run["boundary_flux"]["left"] == pytest.approx(0.5 * share / 1001, rel=1e-3, abs=1e-13)
    assert run["estimate_is_bound"]


@RANKS
def test_each_region_starts_from_its_own_value_and_the_peak_is_no_overshoot(slabs, ranks):
    run = slabs("-initial_a 400 -initial_b 300 -capacity_a 3 -capacity_b 1 -neumann 0 -time_end 60", ranks)
    assert run["region_mean"] == pytest.approx({"a": 375, "b": 375}, rel=1e-7)
    assert (run["peak_u"], run["peak_time"]) == pytest.approx((400, 0), abs=1e-9)


def test_a_quench_has_its_peak_at_the_start(lsfem):
    run = lsfem("poisson -basis spline -degree 3 -initial 100 -dirichlet 0 -time_end 0.1 -summary summary.json").runs[0]
    assert run["peak_u"] == pytest.approx(100, rel=1e-12)


def test_a_conductance_that_is_negative_at_the_solution_is_no_solution(slabs):
    assert "conductance is negative" in slabs("-dirichlet_left 300 -power_right 1 -contact_joint 1-u", status=3)


@pytest.mark.parametrize("driver, more", [("poisson", ""), ("transport", '-source_a "1e-9*u^2"')])
def test_a_layer_without_capacity_is_a_resistance(slabs, driver, more):
    run = slabs(f"-capacity_a 0 -capacity_b 1 -dirichlet_left 1 -time_end 2 -probe 2,0 {more}", 2, driver=driver)
    roots = [root(lambda z: z * math.tan(z) - 1, k * math.pi, (k + 0.49) * math.pi) for k in range(3)]
    exact = 1 - sum(4 * math.sin(z) / (2 * z + math.sin(2 * z)) * math.exp(-2 * z * z) for z in roots)
    assert run["probes"][0] == pytest.approx(exact, rel=1e-4)
    assert "warning" not in run["text"]


@RANKS
def test_a_duty_cycle_has_its_peak_between_the_outputs(slabs, ranks):
    run = slabs('-power "8*(mod(t,0.7)<0.1)" -reaction 1 -neumann 0 -time_end 3.3 -probe 1,0.2', ranks, driver="dcr")
    peak = 8 * (1 - math.exp(-0.1)) * sum(math.exp(-0.7 * k) for k in range(5))
    assert (run["peak_u"], run["peak_time"]) == pytest.approx((peak, 2.9), rel=1e-4)
    steps = run["steps"]
    assert len(steps) == run["time_steps"] and steps[-1]["time"] == pytest.approx(3.3, rel=1e-14)
    assert steps[-1]["probes"] == pytest.approx(run["probes"], rel=1e-13)
    assert max(step["region_max"]["b"] for step in steps) == pytest.approx(peak, rel=1e-4)


@pytest.mark.parametrize("options, total", [
    ('-source "floor(t)" -time_end 4.5', 8), ('-source "mod(t,2)" -time_end 5', 4.5),
    ('-source "(mod(t,100)<30)*(mod(t,10)<1e-3)" -time_end 295', 9e-3),
    ('-source "mod(-t,1)<0.25" -time_start -3 -time_end 0', 0.75),
    ('-source "floor(7*x)" -reaction 1', 3), ('-source "mod(x,0.3)<0.01" -reaction 1', 0.04)])
def test_floor_and_mod_are_integrated_exactly(lsfem, options, total):
    run = lsfem(f"dcr -cells 2 -neumann 0 {options} -summary summary.json").runs[0]
    assert run["integral_u"] == pytest.approx(total, rel=1e-4 if "mod(t,2)" in options else 1e-6)


def test_the_steps_go_on_over_changes_of_the_mesh(lsfem):
    run = lsfem('poisson -degree 2 -source "100*(t<0.02)" -time_end 0.05 -time_tolerance 1e-3 -adapt_max_unknowns 1500 '
                "-summary summary.json").runs[0]
    times = [step["time"] for step in run["steps"]]
    assert len(times) == run["time_steps"] and np.all(np.diff(times) > 0)
    assert run["peak_time"] == pytest.approx(0.02, rel=0.1)


def test_logarithmic_outputs_have_the_same_balance_without_a_flux(slabs, tmp_path):
    options = "-power_left 1 -dirichlet_right 0 -time_end 10 -output_times log:1e-2:10:7"
    whole = slabs(options + " -output out.h5")["history"]
    brief = slabs(options.replace("-power_left", "-neumann_joint 0 -power_left"))["history"]
    assert [moment["time"] for moment in brief] == pytest.approx(np.logspace(-2, 1, 7), rel=1e-11)
    assert ["estimate" in moment for moment in brief] == [True, *[False] * 5, True]
    for one, other in zip(whole, brief):
        assert one["boundary_flux"]["right"] == pytest.approx(other["boundary_flux"]["right"], abs=1e-10)
    study = package.load(tmp_path / "summary.json")
    axes = draw(study).axes[0]
    assert axes.get_xscale() == "log"
    assert np.array_equal(axes.lines[1].get_ydata(), study.steps("max_u"))


@RANKS
def test_boundaries_from_tests_are_periodic(slabs, ranks):
    run = slabs('-mesh_scale 2 -boundary_low "y<1e-9" -boundary_high "y>0.999" -periodic low:high -degree 8 '
                '-source "(1+4*pi^2)*sin(2*pi*y+1)" -reaction 1 -neumann 0 -probe 1,0', ranks, driver="dcr")
    assert run["probes"][0] == pytest.approx(math.sin(1), rel=1e-6)


@pytest.mark.parametrize("options, words", [
    ("-power_chip 1", "no region or boundary 'chip'"), ("-power_a x", "is a total"),
    ("-convection_left 5", "needs two values"), ("-convection_left -5,20", "0 or more"),
    ("-radiation_left 300,0.9", "from 0 to 1"), ("-radiation_left 0.9,-20", "-absolute_zero -273.15"),
    ("-radiation_left 0.9,20 -absolute_zero 273.15", "-absolute_zero must be"),
    ("-convection_left 5,20 -dirichlet_left 0", "on the same facets"),
    ("-initial_a 300 -time_end 1", "add -initial_b"), ("-initial_a 300", "needs -time_end"),
    ("-capacity_a -1 -capacity_b 1 -time_end 1", "positive or zero"), ("-contact_joint -1", "positive or zero"),
    ("-time_end 1 -output_times log:0:1:5", "a first time above 0"),
    ('-time_end 1e6 -source "mod(t,1)<0.5"', "too often to follow"),
    ("-contact_joint a+u -param a=1 -source 1 -goal integral_u -sensitivity a", "contact that depends on u")])
def test_bad_input_gets_one_message(slabs, options, words):
    text = slabs(options, status=2)
    assert words in text and text.count("error:") == 1
