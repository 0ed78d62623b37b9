"""lsfem-flow, against exact solutions. The benchmarks are in test_cases.py."""
import math
import os

import numpy as np
import pytest
from conftest import ROOT

import lsfem as post

approx = pytest.approx
SUMMARY = " -summary summary.json"
WATER = " -viscosity 1e-3 -density 1000"


def probes(done, *keys):
    assert "warning" not in done.text, done.text
    return [done.runs[-1]["field_probes"][key] for key in keys]


@pytest.mark.parametrize("ranks, size, speed, viscosity", [(1, 1, 1, 1e3), (2, 1e-5, 1e-3, 1e-3), (3, 1e3, 10, 1e7)])
def test_poiseuille_flow_is_exact_in_any_units(lsfem, ranks, size, speed, viscosity):
    done = lsfem(f"flow -upper {3 * size},{size} -cells 3,2 -degree 2 -viscosity {viscosity} -density 1000 "
                 f"-velocity_xmin {6 * speed}*y/{size}*(1-y/{size}),0 -outflow_xmax -probe 0,{size / 2}" + SUMMARY,
                 ranks)
    assert probes(done, "pressure.0") == approx([36 * viscosity * speed / size], rel=1e-7)
    assert done.runs[0]["boundary_flux"]["xmax"] == approx(speed * size, rel=1e-8)
    assert done.runs[0]["boundary_force"]["ymin"][0] == approx(18 * viscosity * speed, rel=1e-7)


def test_a_difference_of_pressures_drives_poiseuille_flow(lsfem):
    done = lsfem("flow -upper 0.1,0.01 -cells 4,2 -degree 2 -viscosity 1e-3 -density 1000 -pressure_xmin 101325.1 "
                 "-pressure_xmax 101325 -probe 0.05,0.005" + SUMMARY)
    assert probes(done, "velocity.x.0") == approx([0.0125], rel=1e-5)


@pytest.mark.parametrize("command", [
    "flow -cells 2,2 -viscosity 1", "flow -cells 2,2 -viscosity 1e-3 -density 1000 -body_force 0,-9810",
    "flow -cells 2,2 -viscosity 1 -velocity_ymax if(t>0.1,t-0.1,0)*16*x^2*(1-x)^2,0 -time_end 0.11"])
def test_rest_is_a_solution_like_any_other(lsfem, command):
    assert abs(probes(lsfem(command + " -probe 0.5,0" + SUMMARY), "velocity.x.0")[0]) < 1e-9


def test_a_channel_of_300_widths_keeps_its_flow(lsfem):
    done = lsfem("flow -upper 300,1 -cells 30,2 -viscosity 1 -density 0 -velocity_xmin 12*y^2*(1-y),0 -outflow_xmax "
                 "-probe 300,0.5" + SUMMARY)
    assert done.runs[0]["probes"] == approx([1.5], rel=1e-4) and "singular" not in done.text


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_even_inflow_keeps_its_rate_at_the_corners_of_a_turned_channel(lsfem, ranks):
    run = lsfem("flow -upper 2,1 -map 0.8*x-0.6*y,0.6*x+0.8*y -cells 4,2 -viscosity 1 -velocity_xmin 0.8,0.6 "
                "-outflow_xmax" + SUMMARY, ranks).runs[0]
    assert run["boundary_flux"] == approx({"xmin": -1, "xmax": 1, "ymin": 0, "ymax": 0}, abs=1e-5)


def test_the_cylinders_drag_and_lift_are_right_at_degree_3(lsfem):
    done = lsfem("flow -options_file @problems/cases/cylinder.opts -degree 3" + SUMMARY, ranks=2)
    drag, lift = (500 * force for force in done.runs[0]["boundary_force"]["cylinder"])
    assert (drag, lift) == (approx(5.57953523384, rel=1e-3), approx(0.010618948146, rel=0.03))
    assert "warning" not in done.text


def test_a_taylor_green_vortex_decays(lsfem):
    done = lsfem("flow -upper pi,pi -viscosity 0.1 -symmetry -initial_velocity sin(x)*cos(y),-cos(x)*sin(y) "
                 "-time_end 1 -probe pi/2,0;0,0" + SUMMARY, ranks=2)
    assert probes(done, "velocity.x.0", "pressure.1") == approx([math.exp(-0.2), math.exp(-0.4) / 2], abs=2e-3)
    assert done.runs[0]["time_steps"] < 60


@pytest.mark.parametrize("ramp", ["1", "t^2"])
def test_a_flow_starts_from_rest_in_few_steps(lsfem, ramp):
    run = lsfem(f"flow -upper 2,1 -cells 4,2 -viscosity 0.05 -velocity_xmin 6*y*(1-y)*{ramp},0 -outflow_xmax "
                "-time_end 1" + SUMMARY).runs[0]
    assert run["boundary_flux"]["xmax"] == approx(1, rel=1e-4) and run["time_steps"] < 300


@pytest.mark.parametrize("cells, basis", [("tensor", "lagrange"), ("simplex", "lagrange"), ("tensor", "spline")])
def test_kovasznays_flow_converges_at_the_optimal_rate(lsfem, tmp_path, cells, basis):
    decay = 20 - math.sqrt(400 + 4 * math.pi**2)
    exact = f"1-exp({decay}*x)*cos(2*pi*y)", f"{decay / 2 / math.pi}*exp({decay}*x)*sin(2*pi*y)"
    runs = lsfem(f"flow -lower -0.5,-0.5 -upper 1,1.5 -cells 6,8 -cell_type {cells} -basis {basis} -degree 3 "
                 f"-refine 0,1 -viscosity 0.025 -velocity {exact[0]},{exact[1]} -output out.h5" + SUMMARY, 2).runs
    assert runs[1]["rate_estimate"] > (2.5 if basis == "spline" else 2.8)
    assert max(runs[1]["conservation"].values()) < 1e-9
    points = np.random.default_rng(0).uniform((-0.5, -0.5), (1, 1.5), (50, 2))
    found = post.load(tmp_path / "out.h5").evaluate(points, "velocity")[:, 0]
    assert found == approx(1 - np.exp(decay * points[:, 0]) * np.cos(2 * math.pi * points[:, 1]), abs=1e-3)


def test_a_waveform_from_a_table_drives_womersleys_flow(lsfem, tmp_path):
    from scipy.special import jv
    radius, omega, slope = 2e-3, 2 * math.pi, 100
    times = np.linspace(-0.1, 1.1, 1201)
    np.savetxt(tmp_path / "p.csv", np.c_[times, 13000 + 0.01 * slope * np.cos(omega * times)], delimiter=",")
    number = 1j**1.5 * radius * math.sqrt(omega / 1e-6)

    def exact(r, t):
        profile = 1 - jv(0, number * r / radius) / jv(0, number)
        return (slope / (1000j * omega) * profile * np.exp(1j * omega * t)).real

    radii = np.linspace(0, radius, 201)
    np.savetxt(tmp_path / "u.csv", np.c_[radii, exact(radii, 0)], delimiter=",")
    done = lsfem(f"flow -axisymmetric x -upper 0.01,{radius} -cells 1,4 -table_p p.csv -table_w u.csv -time_end 0.6 "
                 "-pressure_xmin p(t) -pressure_xmax 13000 -initial_velocity w(y),0 -probe 0.005,0;0.005,0.0015"
                 + WATER + SUMMARY)
    assert probes(done, "velocity.x.0", "velocity.x.1") == approx([exact(0, 0.6), exact(0.0015, 0.6)], abs=2e-5)


def test_a_pipe_has_hagen_and_poiseuilles_loss_and_forces(lsfem):
    done = lsfem("flow -axisymmetric x -upper 0.03,0.002 -cells 6,2 -degree 3 -velocity_xmin 0.2*(1-y^2/4e-6),0 "
                 "-pressure_xmax 1e5 -gravity -9.81,0" + WATER + SUMMARY, ranks=2)
    run, area = done.runs[0], math.pi * 4e-6
    assert run["boundary_mean"]["xmin"] - run["boundary_mean"]["xmax"] == approx(6 + 9810 * 0.03, rel=1e-8)
    assert run["boundary_force"]["ymax"][0] == approx(6 * area, rel=1e-6)
    assert run["boundary_force"]["xmin"][0] == approx(-(1e5 + 6) * area, rel=1e-10) and "warning" not in done.text


def test_a_fluid_at_rest_on_curved_cells_buoys_a_cylinder(lsfem):
    done = lsfem("flow -mesh @problems/cases/cylinder.msh -degree 2 -gravity 0,-9.81" + WATER + SUMMARY)
    assert done.runs[0]["boundary_force"]["cylinder"] == approx([0, 9810 * math.pi * 0.05**2], rel=1e-4, abs=1e-9)
    assert done.runs[0]["max_u"] == 0 and "warning" not in done.text


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_periodic_channel_starts_as_its_series_says(lsfem, ranks):
    done = lsfem("flow -periodic x -cells 2,2 -viscosity 1 -body_force 8,-50 -time_end 0.1 -probe 0.5,0.5" + SUMMARY,
                 ranks)
    series = 1 - sum(32 / (n * math.pi)**3 * (-1)**(n // 2) * math.exp(-0.1 * (n * math.pi)**2) for n in (1, 3, 5))
    assert probes(done, "velocity.x.0") == approx([series], rel=2e-4)


@pytest.mark.parametrize("degree, ranks", [(2, 3), (6, 1)])
def test_a_fluid_turns_with_the_inner_wall_if_the_faceted_outer_one_slips(lsfem, degree, ranks):
    done = lsfem(f"flow -map (1+x)*cos(2*y),(1+x)*sin(2*y) -map_degree 1 -cells 2,12 -degree {degree} -viscosity 1 "
                 "-density 0 -velocity -y,x -symmetry_xmax -probe 0.8,1.2" + SUMMARY, ranks)
    assert done.runs[0]["field_probes"]["velocity.y.0"] == approx(0.8, rel=0.01)


def test_fluid_that_turns_back_in_at_an_outlet_keeps_the_flow_steady(lsfem):
    done = lsfem("flow -upper 1.5,1 -cells 9,8 -degree 3 -viscosity 4e-3 -velocity_xmin max(0,24*(y-0.5)*(1-y)),0 "
                 "-outflow_xmax -probe 1.5,0.15" + SUMMARY)
    assert done.runs[0]["probes"][0] < -0.02 and done.runs[0]["boundary_flux"]["xmax"] == approx(0.5, rel=1e-9)


def test_the_volume_flux_has_no_divergence(lsfem, tmp_path):
    lsfem("flow -cells 3,3 -cell_type simplex -degree 2 -viscosity 0.1 -velocity_ymax 1,0 -output out.h5", ranks=3)
    result, point, step = post.load(tmp_path / "out.h5"), np.array([0.85, 0.95]), 1e-4 * np.eye(2)

    def divergence(field):
        return np.trace(result.evaluate(point + step, field) - result.evaluate(point - step, field)) / 2e-4

    assert abs(divergence("volume_flux")) < 1e-9 < 0.01 < abs(divergence("velocity"))


@pytest.mark.parametrize("options, ranks", [
    ("-cells 12,4 -upper 3,1 -cell_type simplex -degree 2 -viscosity 0.02 -velocity_xmin 12*y^2*(1-y),0 "
     "-outflow_xmax", 3),
    ("-cells 6,6 -degree 3 -viscosity 0.01 -velocity_ymax 1,0 -time_end 0.2 -time_step 0.05", 1)])
def test_the_iteration_is_level_and_gives_the_direct_solution(lsfem, options, ranks):
    coarse, fine = lsfem(f"flow {options} -solver iterative -refine 0,1" + SUMMARY, ranks).runs
    direct, = lsfem(f"flow {options} -solver direct" + SUMMARY).runs
    assert coarse["estimate"] == approx(direct["estimate"], rel=1e-3)
    steps = [run["linear_iterations"] / max(1, run["newton_iterations"]) for run in (coarse, fine)]
    assert steps[1] < min(1.3 * steps[0], 70)


def test_stokes_flow_in_3d_reaches_rounding_in_a_level_number_of_iterations(lsfem):
    cavity = "flow -cells 3,3,3 -degree 2 -viscosity 1 -density 0 -velocity_zmax 1,0,0 "
    runs = lsfem(cavity + "-solver iterative -ksp_rtol 1e-13 -refine 0,1,2" + SUMMARY, 2).runs
    assert runs[0]["estimate"] == approx(lsfem(cavity + "-solver direct" + SUMMARY).runs[0]["estimate"], rel=1e-3)
    assert runs[2]["linear_iterations"] < min(1.1 * runs[1]["linear_iterations"], 70)


@pytest.mark.parametrize("options, speed", [
    ("-mesh @problems/cases/quarter_ring.txt -viscosity 1 -velocity -y,x -probe 1,1", -1),
    ("-upper 0.1,0.1 -viscosity 1e-3 -density if(y<0.05,1000,900) -gravity 0,-9.81 -probe 0.05,0.02", 0)])
def test_a_flow_without_shear_is_not_called_coarse(lsfem, options, speed):
    assert probes(lsfem(f"flow {options}" + SUMMARY), "velocity.x.0") == approx([speed], abs=1e-5)


@pytest.mark.parametrize("options, ranks, is_coarse", [
    ("-viscosity 0.01 -cells 8,8", 1, False), ("-viscosity 0.01 -cells 8,8 -cell_type simplex", 3, False),
    ("-viscosity 0.002 -cells 5,5 -degree 2", 2, True), ("-viscosity 0.01 -cells 2,1", 1, True)])
def test_the_ends_of_a_lid_do_not_make_a_mesh_coarse(lsfem, options, ranks, is_coarse):
    assert ("too coarse" in lsfem(f"flow -velocity_ymax 1,0 {options}", ranks).text) == is_coarse


@pytest.mark.parametrize("ranks", [1, 2])
def test_petscs_fieldsplit_takes_the_schur_complement(lsfem, ranks):
    done = lsfem("flow -upper 2,1 -degree 2 -viscosity 1 -pressure_xmin 16 -outflow_xmax -probe 1,0.5 "
                 "-pc_type fieldsplit" + SUMMARY, ranks)
    assert probes(done, "velocity.x.0") == approx([1], rel=1e-8)


def test_a_flow_adapts_with_hanging_nodes(lsfem):
    runs = lsfem("flow -cells 4,4 -degree 3 -viscosity 0.01 -velocity_ymax 1,0 -adapt_max_unknowns 20000 "
                 "-probe 0.5,0.4581" + SUMMARY, ranks=2).runs
    assert len(runs) > 2 and runs[-1]["probes"] == approx([-0.21404], rel=5e-3)  # DOLFINx


def test_a_flow_is_drawn_and_goes_on_from_its_file(lsfem, tmp_path):
    channel = "flow -upper 2,1 -cells 2,2 -viscosity 1 -pressure_xmin 24 -outflow_xmax -probe 1,0.5" + SUMMARY
    lsfem(channel + " -time_end 0.05 -output flow.h5")
    assert post.plot(tmp_path / "flow.h5").axes[0].get_title().startswith("pressure, with streamlines")
    in_two = lsfem(channel + " -initial_file flow.h5 -time_end 0.1", ranks=2).runs[0]["probes"]
    assert in_two == approx(lsfem(channel + " -time_end 0.1").runs[0]["probes"], rel=2e-4)


def test_a_file_of_the_coupled_functional_opens_and_starts_a_run(lsfem):
    old = post.load(ROOT / "tests/data/flow_by_least_squares.h5")
    assert old.evaluate((1, 0.5), "momentum_flux")[0, 0] == approx(12 + 1.5**2, rel=0.05) and post.plot(old).axes
    done = lsfem("flow -upper 2,1 -viscosity 1 -velocity_xmin 6*y*(1-y),0 -outflow_xmax -time_end 1e-3 -probe 1,0.5 "
                 "-initial_file @tests/data/flow_by_least_squares.h5" + SUMMARY)
    assert done.runs[0]["probes"] == approx([1.5], rel=0.02)


@pytest.mark.parametrize("options, words", [
    ("-velocity_xmin y*(1-y),0", "-outflow_NAME"),
    ("-velocity_xmin 6*y*(1-y),0 -velocity_xmax 5.94*y*(1-y),0", "1 flows in and 0.99 flows out"),
    ("-velocity_xmin 1,0 -outflow_xmin", "same facets"),
    ("-outflow_xmin 1 -outflow_xmax 0", "no number"),
    ("-outflow_xmax -degree 1", "-degree of at least 2"),
    ("-outflow_xmax -cells 4", "2D or 3D"),
    ("-outflow_xmax -density -1", "-density")])
def test_what_has_no_solution_is_refused_with_the_cause(lsfem, options, words):
    assert words in lsfem(f"flow -viscosity 1 {options}", status=2).text.splitlines()[-1]


@pytest.mark.skipif(os.environ.get("LSFEM_PRESET") != "ci", reason="slow, so left to .ci/run")
def test_a_cylinder_sheds_vortices_as_in_schaefer_and_tureks_benchmark(lsfem):
    """The values are those of FeatFlow's finest level. Its lift is below the range that was given in 1996."""
    times = np.arange(5.304, 6.001, 0.008)
    run, = lsfem("flow -mesh @problems/cases/cylinder.msh -viscosity 1e-3 -outflow_outlet "
                 "-velocity_inlet 6*y*(0.41-y)/0.41^2*min(1,5*t),0 -time_end 6 -time_step 0.004 -output_times "
                 + ",".join(f"{time:.3f}" for time in times) + SUMMARY).runs
    drag, lift = 20 * np.array([moment["boundary_force"]["cylinder"] for moment in run["history"]]).T
    rises = [np.interp(0, lift[k:k + 2], times[k:k + 2]) for k in np.flatnonzero((lift[:-1] < 0) & (lift[1:] > 0))]
    assert [drag.max(), lift.max(), 0.1 / (rises[1] - rises[0])] == approx([3.2274, 0.9866, 0.3018], rel=4e-3)
