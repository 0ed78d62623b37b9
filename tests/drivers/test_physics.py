"""lsfem-flow and lsfem-elasticity, against exact solutions. The benchmarks are in test_cases.py."""
import math

import pytest

import lsfem as post

approx = pytest.approx
SUMMARY = " -summary summary.json"
CUBE = "elasticity -young 1 -poisson_ratio 0.3 -body_force 0,0,-1 -displacement_xmin 0,0,0 -probe 1,0.5,0.5 "


def probes(done, *keys):
    assert "warning" not in done.text, done.text
    return [done.runs[-1]["field_probes"][key] for key in keys]


@pytest.mark.parametrize("ranks, size, speed, viscosity", [(1, 1, 1, 1e3), (2, 1e-5, 1e-3, 1e-3), (3, 1e3, 10, 1e7)])
def test_poiseuille_flow_is_exact_in_any_units(lsfem, ranks, size, speed, viscosity):
    done = lsfem(f"flow -upper {3 * size},{size} -cells 3,2 -degree 5 -viscosity {viscosity} -density 1000 "
                 f"-velocity_xmin {6 * speed}*y/{size}*(1-y/{size}),0 -outflow_xmax -probe 0,{size / 2}" + SUMMARY,
                 ranks)
    assert probes(done, "pressure.0") == approx([36 * viscosity * speed / size], rel=1e-7)
    assert done.runs[0]["boundary_flux"]["xmax"] == approx(speed * size, rel=1e-8)
    assert done.runs[0]["boundary_force"]["ymin"][0] == approx(18 * viscosity * speed, rel=1e-7)


def test_a_difference_of_pressures_drives_poiseuille_flow(lsfem):
    done = lsfem("flow -upper 0.1,0.01 -cells 4,2 -degree 5 -viscosity 1e-3 -density 1000 -pressure_xmin 101325.1 "
                 "-pressure_xmax 101325 -probe 0.05,0.005" + SUMMARY)
    assert probes(done, "velocity.x.0") == approx([0.0125], rel=1e-5)


@pytest.mark.parametrize("command", [
    "flow -cells 2,2 -viscosity 1", "flow -cells 2,2 -viscosity 1e-3 -density 1000 -body_force 0,-9810",
    "flow -cells 2,2 -viscosity 1 -velocity_ymax if(t>0.1,t-0.1,0)*16*x^2*(1-x)^2,0 -time_end 0.11 -verify false",
    "elasticity -young 2e11 -poisson_ratio 0.3 -plane stress -displacement_xmin 0,1e-3"])
def test_rest_is_a_solution_like_any_other(lsfem, command):
    assert abs(probes(lsfem(command + " -probe 0.5,0" + SUMMARY), "%s.x.0" % (
        "velocity" if command.startswith("flow") else "displacement"))[0]) < 1e-9


def test_a_channel_of_300_widths_keeps_its_flow(lsfem):
    done = lsfem("flow -upper 300,1 -cells 30,2 -viscosity 1 -density 0 -velocity_xmin 12*y^2*(1-y),0 -outflow_xmax "
                 "-probe 300,0.5" + SUMMARY)
    assert done.runs[0]["probes"] == approx([1.5], rel=1e-4) and "singular" not in done.text


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_even_inflow_keeps_its_rate_at_the_corners_of_a_turned_channel(lsfem, ranks):
    run = lsfem("flow -upper 2,1 -map 0.8*x-0.6*y,0.6*x+0.8*y -cells 4,2 -viscosity 1 -velocity_xmin 0.8,0.6 "
                "-outflow_xmax -verify false" + SUMMARY, ranks).runs[0]
    assert run["boundary_flux"] == approx({"xmin": -1, "xmax": 1, "ymin": 0, "ymax": 0}, abs=1e-5)


def test_a_lift_is_right_or_warned_of(lsfem):
    done = lsfem("flow -options_file @problems/cases/cylinder.opts -degree 3" + SUMMARY, ranks=2)
    drag, lift = (500 * force for force in done.runs[0]["boundary_force"]["cylinder"])
    assert drag == approx(5.57953523384, rel=0.01) and "along x" not in done.text
    assert lift == approx(0.010618948146, rel=0.03) or "the force along y on cylinder" in done.text


def test_a_taylor_green_vortex_decays(lsfem):
    done = lsfem("flow -upper pi,pi -viscosity 0.1 -symmetry -initial_velocity sin(x)*cos(y),-cos(x)*sin(y) "
                 "-time_end 1 -probe pi/2,0;0,0" + SUMMARY, ranks=2)
    assert probes(done, "velocity.x.0", "pressure.1") == approx([math.exp(-0.2), math.exp(-0.4) / 2], abs=2e-3)
    assert done.runs[0]["time_steps"] < 60


@pytest.mark.parametrize("ramp", ["1", "t^2"])
def test_a_flow_starts_from_rest_in_few_steps(lsfem, ramp):
    run = lsfem(f"flow -upper 2,1 -cells 4,2 -viscosity 0.05 -velocity_xmin 6*y*(1-y)*{ramp},0 -outflow_xmax "
                "-time_end 1 -verify false" + SUMMARY).runs[0]
    assert run["boundary_flux"]["xmax"] == approx(1, rel=1e-4) and run["time_steps"] < 120


def test_stokes_flow_in_3d_is_iterated_to_the_direct_solution(lsfem):
    direct, iterated = (
        lsfem("flow -cells 3,3,3 -degree 3 -viscosity 1 -density 0 -velocity_zmax 16*x*(1-x)*y*(1-y),0,0 -verify false "
              f"-probe 0.5,0.5,0.5 -solver {solver}" + SUMMARY, ranks=2).runs[0] for solver in ("direct", "iterative"))
    assert iterated["probes"] == approx(direct["probes"], rel=1e-4) and iterated["linear_iterations"] < 400


def test_a_flow_with_inertia_on_triangles_is_iterated_to_the_direct_solution(lsfem):
    direct, iterated = (
        lsfem("flow -cell_type simplex -cells 3,3 -degree 3 -viscosity 1 -velocity_ymax 16*(x*(1-x))^2,0 -verify false "
              f"-probe 0.5,0.5 -solver {solver}" + SUMMARY).runs[0] for solver in ("direct", "iterative"))
    assert iterated["probes"] == approx(direct["probes"], rel=1e-4) and iterated["newton_iterations"] > 0


@pytest.mark.parametrize("ranks, cells, degree, most",
                         [(1, "tensor", 3, 150), (3, "tensor", 3, 150), (2, "simplex", 2, 300)])
def test_iterations_for_a_body_are_level(lsfem, ranks, cells, degree, most):
    runs = lsfem(CUBE + f"-cells {degree},{degree},{degree} -cell_type {cells} -degree {degree} -refine 0,1 "
                 "-solver iterative -verify false" + SUMMARY, ranks).runs
    coarse, fine = (run["linear_iterations"] for run in runs)
    assert fine < 1.2 * coarse and max(coarse, fine) < most
    assert runs[1]["boundary_force"]["xmin"] == approx([0, 0, -1], abs=1e-6)


@pytest.mark.parametrize("ratio", [0.3, 0.5])
def test_a_thick_pipe_under_pressure_has_lames_solution(lsfem, ratio):
    done = lsfem(f"elasticity -map (1+x)*cos(pi*y/2)/100,(1+x)*sin(pi*y/2)/100 -map_degree 6 -degree 6 -young 2e11 "
                 f"-poisson_ratio {ratio} -plane strain -symmetry_ymin -symmetry_ymax -pressure_xmin 3e6 -probe 0.01,0"
                 + SUMMARY, ranks=2)
    assert probes(done, "stress.yy.0", "displacement.x.0") == approx(
        [5e6, (1 + ratio) * (5 - 2 * ratio) * 1e4 / 2e11], rel=1e-5)


def in_a_sleeve(stretch, geometry):
    """A third of a thick ring of 20 mm, which slides on its outer side, and is an ellipse unless `stretch` is 1."""
    return (f"elasticity -map {stretch}*(1+x)*cos(2*y)/100,(1+x)*sin(2*y)/100{geometry} -degree 2 -young 2e11 "
            "-poisson_ratio 0.3 -symmetry_xmax -pressure_xmin 3e6 -verify false")


@pytest.mark.parametrize("ranks, geometry", [
    (1, " -cells 2,12 -map_degree 1 -plane stress"), (3, " -cells 2,8 -map_degree 2 -plane stress -cell_type simplex"),
    (2, ",z/100 -cells 1,8,2 -map_degree 2 -symmetry_zmin")])
def test_a_body_turns_in_a_round_sleeve_but_not_in_an_oval_one(lsfem, ranks, geometry):
    assert "free to turn" in lsfem(in_a_sleeve(1, geometry), ranks, status=2).text
    assert "conserves" in lsfem(in_a_sleeve(2, geometry), ranks).text


def test_a_long_oval_shaft_is_held_by_its_sleeve(lsfem):
    assert "conserves" in lsfem(in_a_sleeve(2, ",z -cells 1,12,4 -map_degree 1 -symmetry_zmin")).text


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_free_hole_has_no_force_to_doubt(lsfem, ranks):
    done = lsfem("elasticity -mesh @problems/cases/cylinder.msh -degree 3 -young 2e11 -poisson_ratio 0.3 -plane stress "
                 "-displacement_inlet 0,0 -traction_outlet 0,1e6" + SUMMARY, ranks)
    assert done.runs[0]["boundary_force"]["cylinder"] == approx([0, 0], abs=1e-6) and "the force" not in done.text


def test_a_small_compressible_inclusion_fixes_the_pressure(lsfem):
    assert "conserves" in lsfem("elasticity -young 1 -poisson_ratio if((x-0.5)^2+(y-0.5)^2<0.03^2,0.3,0.5) "
                                "-plane strain -displacement 0,0 -body_force 0,1 -verify false").text


def test_a_confined_rubber_takes_its_pressure_from_a_compressible_part(lsfem):
    done = lsfem("elasticity -young 1 -poisson_ratio if(x<0.5,0.5,0) -plane strain -symmetry "
                 "-displacement_xmin 0.01,0 -probe 0.25,0.5" + SUMMARY)
    assert probes(done, "stress.xx.0", "stress.yy.0") == approx([-0.02, -0.02], rel=1e-6)


def test_two_materials_stretch_in_series(lsfem):
    done = lsfem("elasticity -cells 4,2 -young if(x<0.5,1e6,2e11) -poisson_ratio 0 -plane stress "
                 "-displacement_xmin 0,0 -traction_xmax 100,0 -probe 1,0.3" + SUMMARY)
    assert probes(done, "displacement.x.0") == approx([50 / 1e6 + 50 / 2e11], rel=1e-6)
    assert done.runs[0]["max_von_mises"] == approx(100, rel=1e-6)


def test_a_body_adapts_is_written_and_drawn(lsfem, tmp_path):
    lsfem("elasticity -options_file @problems/cases/cook.opts -cells 2,2 -degree 3 -adapt_max_unknowns 5000 "
          "-output cook.h5 -summary cook.csv", ranks=2)
    study, result = post.load(tmp_path / "cook.csv"), post.load(tmp_path / "cook.h5")
    assert study.column("field_probes.displacement.y.0")[-1] == approx(23.9677, rel=1e-3)
    assert study.column("boundary_force.xmin.1") == approx(1, rel=1e-5)
    assert study.column("conservation.force").max() < 1e-5
    assert result.evaluate([48, 52], "stress")[1, 0] == approx(1 / 16)
    assert post.plot(result).axes[0].get_title() == "von Mises stress; displacement times 0.2"


def test_flows_and_bodies_in_3d_are_drawn(lsfem, tmp_path):
    lsfem("flow -viscosity 1 -velocity_ymax 16*x^2*(1-x)^2,0 -output flow.h5")
    assert post.plot(tmp_path / "flow.h5").axes[0].get_title() == "pressure, with streamlines"
    lsfem(CUBE + "-cells 2,2,2 -degree 2 -verify false -output body.h5")
    assert post.plot(tmp_path / "body.h5").axes[1].get_ylabel().startswith("von Mises")


@pytest.mark.parametrize("command, words", [
    ("elasticity -young 1 -poisson_ratio 0 -plane stress -traction_xmax 1,0", "-displacement_NAME"),
    ("elasticity -young 1 -poisson_ratio 0 -plane stress -symmetry_xmin -body_force 1,0", "shift along (0, 1)"),
    ("elasticity -young 1 -poisson_ratio 0.5 -plane strain -displacement 0,0 -body_force 0,1", "uniform pressure"),
    ("elasticity -young 1 -poisson_ratio 0.5 -cells 1,1,1 -map x+y,y,z -symmetry", "uniform pressure"),
    ("elasticity -young 1 -poisson_ratio 0 -displacement_xmin 0,0", "-plane"),
    ("elasticity -young 1 -poisson_ratio 0.6 -plane stress -displacement_xmin 0,0", "-poisson_ratio"),
    ("elasticity -poisson_ratio 0 -plane stress -displacement_xmin 0,0", "-young is needed"),
    ("elasticity -young 1 -poisson_ratio 0 -plane stress -displacement_xmin 0,0 -time_end 1", "static"),
    ("flow -viscosity 1 -velocity_xmin y*(1-y),0", "-outflow_NAME"),
    ("flow -viscosity 1 -velocity_xmin 1,0 -outflow_xmin", "same facets"),
    ("flow -viscosity 1 -axisymmetric x -outflow_xmax", "-axisymmetric"),
    ("flow -viscosity 1 -outflow_xmin 1 -outflow_xmax 0", "no number"),
    ("flow -viscosity -1 -outflow_xmax", "-viscosity")])
def test_what_has_no_solution_is_refused_with_the_cause(lsfem, command, words):
    assert words in lsfem(command, status=2).text.splitlines()[-1]
