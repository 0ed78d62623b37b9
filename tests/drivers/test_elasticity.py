"""lsfem-elasticity against exact solutions and CalculiX. The benchmarks of NAFEMS are in test_cases.py."""
import math
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT

import lsfem as post

sys.path.insert(0, str(ROOT / "scripts/parts"))
import calculix  # noqa: E402

approx = pytest.approx
SUMMARY = " -summary summary.json"
STEEL = "elasticity -young 2e11 -poisson_ratio 0.3 "
BIMETAL = "elasticity -options_file @problems/cases/bimetal.opts "
PLATE = "-mesh @problems/cases/nafems_le10.msh "
BEAM = "-upper 0.2,0.01,0.01 -cells 10,1,1 -degree 3 "
SHAFT = """Cylinder(1) = {0, 0, 0, 0.05, 0, 0, 0.01}; Mesh.MeshSizeMax = 0.006; Physical Volume("steel") = {1};
    Physical Surface("side") = {1}; Physical Surface("tip") = {2}; Physical Surface("root") = {3};
    Physical Curve("rim") = {3};"""
HALF_DISC = """Disk(1) = {0, 0, 0, 0.1}; Rectangle(2) = {0, -1, 0, 1, 2};
    BooleanIntersection{ Surface{1}; Delete; }{ Surface{2}; Delete; }"""
# The first two squares share a corner.
SQUARES = """Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 1, 0, 1, 1}; Rectangle(3) = {3, 0, 0, 1, 1};
    BooleanFragments{ Surface{1:3}; Delete; }{} Physical Surface("all") = {1:3};
    For k In {0:4}
      Physical Curve(Sprintf("x%g", k)) = Curve In BoundingBox{k - 0.01, -1, -1, k + 0.01, 3, 1};
    EndFor"""


@pytest.fixture
def gmsh(tmp_path):
    """Meshes a geometry as Gmsh does by default, and returns the option for it."""
    def mesh(geometry, order=1):
        if not shutil.which("gmsh"):
            pytest.skip("needs Gmsh")
        (tmp_path / "part.geo").write_text(f'SetFactory("OpenCASCADE");\n{geometry}\n')
        subprocess.run(["gmsh", "-3", "-v", "1", "-order", str(order), "part.geo"], cwd=tmp_path, check=True)
        return "-mesh part.msh "
    return mesh


def probes(done, *keys):
    assert "warning" not in done.text, done.text
    return [done.runs[-1]["field_probes"][key] for key in keys]


@pytest.mark.parametrize("name, ranks", [("lug", 1), ("nozzle", 3), ("power_module", 2)])
def test_a_part_has_the_results_of_calculix(lsfem, tmp_path, name, ranks):
    """The elements are the same, but CalculiX has a coarser quadrature, and another mean at the nodes."""
    if not shutil.which("gmsh") or not shutil.which("ccx"):
        pytest.skip("needs Gmsh and CalculiX")
    part = calculix.PARTS[name]
    mesh = part.mesh(tmp_path, 0.005 if name == "power_module" else None)
    deck = calculix.Deck(part, mesh)
    deck.solve(1, 100)
    nodes, places = deck.samples(100)
    run = lsfem(f"elasticity {shlex.join(part.options(mesh))} -degree 2 -probe {places}" + SUMMARY, ranks).runs[0]
    assert calculix.distance(calculix.probed(run, "displacement"), deck.result("DISP")[nodes]) < 2e-3
    assert calculix.distance(calculix.probed(run, "stress"), deck.result("STRESS")[nodes]) < 0.05
    for support, held in deck.held.items():  # how two supports share a load depends on how it is measured
        assert calculix.distance(-np.array([run["boundary_force"][support]]), [deck.result("FORC")[held].sum(0)]) < 0.01


@pytest.mark.parametrize("material, force, probe, deflection", [
    ("-young 1 -poisson_ratio 1/3 -plane stress", 1, "48,52", approx(23.9677, rel=1e-3)),
    ("-young 250 -poisson_ratio 0.4999 -plane strain", 100, "48,60", approx(7.7705, rel=6e-3))])
def test_cooks_membrane_on_gmshs_triangles(lsfem, material, force, probe, deflection):
    run = lsfem(f"elasticity -mesh @problems/cases/cook.msh {material} -displacement_root 0,0 -force_tip 0,{force} "
                f"-probe {probe}" + SUMMARY).runs[0]
    assert run["field_probes"]["displacement.y.0"] == deflection
    assert run["boundary_force"]["root"] == approx([0, force], abs=1e-11 * force)


def test_a_free_component_lets_a_bar_contract(lsfem):
    done = lsfem(STEEL + "-upper 2,1 -plane strain -displacement_xmin 0,free -displacement_xmax 2e-3,free "
                 "-displacement_ymin free,0 -probe 2,1" + SUMMARY, ranks=3)
    stress = 2e8 / (1 - 0.3**2)
    assert probes(done, "displacement.y.0", "stress.zz.0") == approx([-1e-3 * 0.3 / 0.7, 0.3 * stress], rel=1e-10)
    assert "stress(2, 1) = xx 2.197802e+08, yy 0, zz 6.593407e+07, xy 0\n" in done.text


@pytest.mark.parametrize("basis", ["lagrange", "spline"])
def test_a_force_and_a_moment_add_up_in_the_plane(lsfem, basis):
    done = lsfem(STEEL + f"-upper 10,2 -basis {basis} -plane stress -displacement_xmin 0,free -force_xmax 6,0 "
                 "-moment_xmax 4 -probe 5,0" + SUMMARY, ranks=2)
    assert probes(done, "stress.xx.0") == approx([6 / 2 + 4 * 6 / 2**2], rel=1e-9)


def test_a_free_shaft_is_pulled_and_twisted(lsfem, gmsh):
    done = lsfem(STEEL + gmsh(SHAFT, 2) + "-degree 3 -force_tip 1e4,0,0 -moment_tip 100,0,0 -force_root -1e4,0,0 "
                 "-moment_root -100,0,0 -probe 0.025,0.008,0" + SUMMARY, ranks=2)
    assert probes(done, "stress.xx.0", "stress.xz.0") == approx([1e8 / math.pi, 1.6e8 / math.pi], rel=3e-3)
    assert "6 rigid motions free" in done.text


@pytest.mark.parametrize("ranks, more", [(1, ""), (3, "-refine 1"), (2, "-adapt_max_unknowns 8000")])
def test_a_bimetal_on_two_points_bends_as_timoshenko_says(lsfem, ranks, more):
    run = lsfem(BIMETAL + "-displacement_left 0,0 -displacement_right free,0 " + more + SUMMARY, ranks).runs[-1]
    curvature = 24 * 7e-4 / (3 * 4 + 1.5 * 3) / 1e-3
    assert run["field_probes"]["displacement.y.0"] == approx(curvature * 0.05**2 / 8, rel=2e-3)
    assert set(run["region_max_von_mises"]) == {"steel", "brass"}
    assert run["region_max_von_mises_at"]["steel"][1] == approx(5e-4)


def test_points_carry_a_weight_by_the_law_of_the_lever(lsfem):
    run = lsfem(BIMETAL + "-displacement_left 0,0 -displacement_right free,0 -body_force 0,-6e6*x" + SUMMARY, 2).runs[0]
    assert [run["boundary_force"][name][1] for name in ("left", "right")] == approx([-2.5, -5], rel=1e-6)


def test_a_curved_edge_holds_all_along_after_refinement(lsfem, gmsh):
    done = lsfem(STEEL + gmsh(SHAFT.replace("0.006", "0.01"), 2) + "-degree 2 -refine 1 -displacement_rim 0,0,0 "
                 "-force_tip 100,0,0 -probe 0,0.00999*cos(1),0.00999*sin(1);0,0,0" + SUMMARY, ranks=3)
    run = done.runs[0]
    assert abs(run["probes"][0]) < 0.05 * run["probes"][1]
    assert run["boundary_force"]["rim"] == approx([100, 0, 0], abs=1e-4)
    assert done.text.count("warning") == 1 and "grows with the degree" in done.text


@pytest.mark.parametrize("command", [
    STEEL + PLATE + "-degree 3 -temperature x/30",
    STEEL + PLATE + "-degree 2 -temperature 100 -solver iterative",
    STEEL + "-plane stress -temperature 100*exp(x)*cos(y)",
    "elasticity -young 1e6 -poisson_ratio 0.5 -cells 2,2,2 -degree 2 -temperature 100*x"])
def test_a_body_that_expands_freely_has_no_stress_and_no_warning(lsfem, command):
    done = lsfem(command + " -expansion 1e-5" + SUMMARY, ranks=2)
    restrained = float(command.split()[2]) * 1e-5 * 100
    assert done.runs[0]["max_von_mises"] < 1e-3 * restrained and "warning" not in done.text


def test_a_ball_that_is_heated_from_within_has_its_stress_on_the_axis(lsfem, gmsh):
    done = lsfem(STEEL + gmsh(HALF_DISC, 2) + "-axisymmetric y -expansion 1e-5 -temperature -1e4*(x^2+y^2) "
                 "-probe 0,0;0,0.05" + SUMMARY, ranks=2)
    centre = -0.4 * 2e8 / 0.7
    assert probes(done, "stress.zz.0", "stress.yy.1", "stress.xx.1") == approx(
        [centre, 0.75 * centre, 0.5 * centre], rel=1e-3)


def test_a_rubber_ball_takes_a_pressure_without_a_warning(lsfem, gmsh):
    done = lsfem(f"elasticity -young 1e6 -poisson_ratio 0.5 {gmsh(HALF_DISC)} -axisymmetric y -pressure 1e3 -probe 0,0"
                 + SUMMARY)
    assert probes(done, "stress.xx.0", "stress.zz.0", "von_mises.0") == approx([-1e3, -1e3, 0], abs=1e-8)


@pytest.mark.parametrize("ratio, domain, bore, cuts", [
    (0.3, "-map (1+x)*cos(pi*y/5),(1+x)*sin(pi*y/5) -map_degree 6", "xmin", ("ymin", "ymax")),
    (0.49, "-map (1+x)*cos(pi*y/2),(1+x)*sin(pi*y/2) -map_degree 6", "xmin", ("ymin", "ymax")),
    (0.5, "-mesh @problems/cases/quarter_ring.txt -cells 8", "1", ("3", "4"))])
def test_a_thick_pipe_under_pressure_has_lames_solution(lsfem, ratio, domain, bore, cuts):
    done = lsfem(f"elasticity {domain} -degree 6 -young 2e11 -poisson_ratio {ratio} -plane strain -symmetry_{cuts[0]} "
                 f"-symmetry_{cuts[1]} -pressure_{bore} 3e6 -probe 1,0" + SUMMARY, ranks=2)
    assert probes(done, "stress.yy.0", "displacement.x.0") == approx(
        [5e6, (1 + ratio) * (5 - 2 * ratio) * 1e6 / 2e11], rel=1e-4)


@pytest.mark.parametrize("order, ranks, share", [(1, 1, 0.02), (2, 3, 1e-3)])
def test_a_plug_slides_in_its_bore_but_may_not_be_twisted(lsfem, gmsh, order, ranks, share):
    plug = STEEL + gmsh(SHAFT, order) + "-degree 2 -symmetry_side -symmetry_root "
    run = lsfem(plug + "-force_tip -100,0,0" + SUMMARY, ranks).runs[0]
    assert run["boundary_force"]["root"][0] == approx(-100, rel=share)
    assert "free to turn about an axis along (1, 0, 0)" in lsfem(plug + "-moment_tip 1,0,0", ranks, status=2).text


def in_a_sleeve(stretch, geometry):
    """A third of a thick ring of 20 mm, which slides on its outer side, and is an ellipse unless `stretch` is 1."""
    return (STEEL + f"-map {stretch}*(1+x)*cos(2*y)/100,(1+x)*sin(2*y)/100{geometry} -degree 2 -symmetry_xmax "
            "-traction_ymin 0,1e6" + (",0" if "z" in geometry else ""))


@pytest.mark.parametrize("ranks, geometry", [
    (1, " -cells 2,12 -map_degree 1 -plane stress"), (3, " -cells 2,8 -map_degree 2 -plane stress -cell_type simplex"),
    (2, ",z/100 -cells 1,8,2 -map_degree 2 -symmetry_zmin"), (1, ",z -cells 1,12,4 -map_degree 1 -symmetry_zmin")])
def test_a_body_turns_in_a_round_sleeve_but_not_in_an_oval_one(lsfem, ranks, geometry):
    assert "free to turn" in lsfem(in_a_sleeve(1, geometry), ranks, status=2).text
    assert "rigid motion" not in lsfem(in_a_sleeve(2, geometry), ranks).text


def test_a_confined_rubber_takes_its_pressure_from_a_compressible_part(lsfem):
    done = lsfem("elasticity -young 1 -poisson_ratio if(x<0.5,0.5,0) -plane strain -symmetry "
                 "-displacement_xmin 0.01,0 -probe 0.25,0.5" + SUMMARY)
    assert probes(done, "stress.xx.0", "stress.yy.0") == approx([-0.02, -0.02], rel=1e-6)


def test_two_materials_stretch_in_series(lsfem):
    done = lsfem("elasticity -cells 4,2 -young if(x<0.5,1e6,2e11) -poisson_ratio 0 -plane stress "
                 "-displacement_xmin 0,0 -traction_xmax 100,0 -probe 1,0.3" + SUMMARY)
    assert probes(done, "displacement.x.0") == approx([50 / 1e6 + 50 / 2e11], rel=1e-6)
    assert done.runs[0]["max_von_mises"] == approx(100, rel=1e-6)


def test_a_periodic_laminate_shares_its_thermal_stress(lsfem):
    done = lsfem("elasticity -periodic x,y -plane stress -young if(x<0.5,1,3) -poisson_ratio 0 -temperature 1 "
                 "-expansion if(x<0.5,4,0) -probe 0.25,0.5;0.75,0.5" + SUMMARY, ranks=3)
    assert probes(done, "stress.xx.0", "stress.xx.1", "stress.yy.0") == approx([-3, -3, -4], rel=1e-9)


def bending(root):
    """The frequency of Euler and Bernoulli's BEAM; shear lowers it a little."""
    return root**2 / (2 * math.pi * 0.2**2) * math.sqrt(2e11 * 0.01**2 / 12 / 7850)


@pytest.mark.parametrize("ranks, solver", [(1, "direct"), (3, "iterative")])
def test_a_square_beam_has_each_frequency_twice(lsfem, ranks, solver):
    done = lsfem(STEEL + BEAM + f"-density 7850 -modes 4 -displacement_xmin 0,0,0 -solver {solver}" + SUMMARY, ranks)
    found = done.runs[0]["frequencies"]
    assert found[::2] == approx([bending(1.8751), bending(4.6941)], rel=0.01) and found[1::2] == approx(found[::2])
    assert "von_mises" not in done.text


def test_a_free_beam_has_six_rigid_modes_and_its_shapes_are_drawn(lsfem, tmp_path):
    done = lsfem(STEEL + BEAM + "-density 7850 -modes 7 -refine 0,1 -output beam.h5" + SUMMARY, ranks=2)
    assert done.runs[1]["frequencies"] == approx([0] * 6 + [bending(4.7300)], rel=0.01)
    assert "frequencies.0" in done.text and "in mode_7" in done.text
    result = post.load(tmp_path / "beam.h5")
    end, middle = np.linalg.norm(result.evaluate([[0, 0.005, 0.005], [0.1, 0.005, 0.005]], "mode_7"), axis=1)
    assert middle / end == approx(0.608, rel=0.01)
    assert post.plot(result).axes[1].get_ylabel() == "|mode_7|; shape times 0.02"


def test_the_piece_that_is_free_is_named(lsfem, gmsh):
    squares = STEEL + gmsh(SQUARES) + "-plane stress -displacement_x0 0,0 "
    assert "piece around (1.5, 1.5) is free to turn" in lsfem(squares + "-force_x2 1,0", 2, status=2).text
    assert "piece around (3.5, 0.5) is free to shift along (1, 0)" in lsfem(squares + "-force_x4 1,0", 3, status=2).text
    done = lsfem(squares + "-force_x4 1,0 -force_x3 -1,0 -probe 3.5,0.5" + SUMMARY, ranks=3)
    assert probes(done, "stress.xx.0") == approx([1]) and "4 rigid motions" in done.text


@pytest.mark.parametrize("ranks, order", [(1, 1), (3, 1), (1, 2), (2, 2)])
def test_the_peak_at_a_hole_is_warned_of_on_straight_facets_alone(lsfem, gmsh, ranks, order):
    mesh = gmsh("""Rectangle(1) = {0, 0, 0, 10, 10}; Disk(2) = {0, 0, 0, 1}; Mesh.MeshSizeFromCurvature = 24;
        BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }""", order)
    done = lsfem(STEEL + mesh + "-plane stress -boundary_cuts x*y<1e-9 -boundary_end x>9.999 -symmetry_cuts "
                 "-traction_end 1,0" + SUMMARY, ranks)
    assert done.text.count("warning") == done.text.count("grows with the degree") == 2 - order
    assert order == 1 or done.runs[0]["max_von_mises"] == approx(3.09, rel=0.02)


def test_a_peak_between_the_nodes_of_the_next_degree_is_not_doubted(lsfem):
    done = lsfem(STEEL + "-cells 1,1 -degree 6 -plane stress -traction_xmax sin(pi*y),0 -traction_xmin -sin(pi*y),0")
    assert "largest" in done.text and "warning" not in done.text


@pytest.mark.parametrize("ranks, part, most", [
    (1, "-cells 3,3,3 -degree 3 -young 1", 25),
    (2, "-upper 30,1,1 -cells 30,1,1 -cell_type simplex -degree 2 -young 1", 45),
    (3, "-cells 4,4,4 -cell_type simplex -degree 2 -young if(abs(x-0.5)<0.25,1,1e4)", 40),
    (2, "-upper 1,1,0.02 -cells 3,3,1 -cell_type simplex -degree 3 -young 1", 90),
    (2, "-cells 4,4,4 -cell_type simplex -degree 2 -young 1 -mg_coarse_pc_type gamg "
        "-mg_coarse_pc_gamg_coarse_eq_limit 100", 40)])
def test_iterations_are_level(lsfem, ranks, part, most):
    runs = lsfem(f"elasticity {part} -poisson_ratio 0.3 -body_force 0,0,-1 -displacement_xmin 0,0,0 -refine 0,1 "
                 "-solver iterative -verify false" + SUMMARY, ranks).runs
    assert max(run["linear_iterations"] for run in runs) < most
    assert runs[1]["boundary_force"]["xmin"][2] == approx(-runs[1]["measure"], rel=1e-9)


@pytest.mark.parametrize("ranks, ratio", [(1, 0.49), (2, 0.5)])
def test_rubber_between_steel_is_iterated_to_the_direct_solution(lsfem, ranks, ratio):
    direct, iterated = (
        lsfem("elasticity -cells 4,4,4 -cell_type simplex -degree 2 -young if(abs(z-0.5)<0.25,5e6,2e11) "
              f"-poisson_ratio if(abs(z-0.5)<0.25,{ratio},0.3) -displacement_zmin 0,0,0 -force_zmax 100,0,-1000 "
              f"-probe 1,1,1 -solver {solver}" + SUMMARY, ranks).runs[0] for solver in ("direct", "iterative"))
    assert iterated["probes"] == approx(direct["probes"], rel=1e-4) and iterated["linear_iterations"] < 150


@pytest.mark.parametrize("ranks, cells", [(1, "8,8,2"), (2, "24,24,2")])
def test_a_steel_plate_on_rubber_takes_few_iterations(lsfem, ranks, cells):
    run = lsfem(f"elasticity -cells {cells} -degree 3 -upper 1,1,0.1 -young if(z<0.05,5e6,2e11) -solver iterative "
                "-poisson_ratio if(z<0.05,0.49,0.3) -displacement_zmin 0,0,0 -force_zmax 100,0,-1000 -verify false"
                + SUMMARY, ranks).runs[0]
    assert run["linear_iterations"] < 70 and run["boundary_force"]["zmin"][2] == approx(-1000, rel=1e-9)


def test_a_body_adapts_is_written_and_drawn(lsfem, tmp_path):
    done = lsfem("elasticity -options_file @problems/cases/cook.opts -cells 2,2 -degree 3 -adapt_max_unknowns 5000 "
                 "-probe 48,52;40,50 -output cook.h5 -summary cook.csv", ranks=2)
    study, result = post.load(tmp_path / "cook.csv"), post.load(tmp_path / "cook.h5")
    assert study.column("field_probes.displacement.y.0")[-1] == approx(23.9677, rel=1e-3)
    assert study.column("boundary_force.xmin.1") == approx(1, rel=1e-10)
    assert study.column("conservation.force").max() < 1e-10
    assert result.evaluate([40, 50], "stress")[1, 0] == approx(study.column("field_probes.stress.xy.1")[-1])
    assert post.plot(result).axes[0].get_title() == "von Mises stress; displacement times 0.2"
    assert "max_von_mises" in done.text and "on xmin" in done.text.split("of the last row:")[1]


def test_a_file_of_the_coupled_functional_still_opens_and_plots():
    result = post.load(ROOT / "tests/data/elasticity_by_least_squares.h5")
    assert result.evaluate([1, 1], "stress") == approx(np.diag([1, 0])) and result.summary["method"] == "ls"
    assert post.plot(result).axes[0].get_title() == "von Mises stress; displacement times 1"


def test_python_takes_a_free_component_and_gives_the_modes():
    pytest.importorskip("lsfem._core")
    rod = post.elasticity(upper=(10, 1), young=4, poisson_ratio=0, plane="stress", displacement_xmin=(0, "free"),
                          symmetry_ymin=True, symmetry_ymax=True, force_xmax=(2, 0), density=1, modes=1)
    assert rod.evaluate((10, 1), "displacement") == approx([5, 0]) and rod.summary["frequencies"] == approx([0.05])
    assert rod.evaluate((5, 1), "mode_1") == approx([math.sqrt(0.5), 0], abs=1e-4)


@pytest.mark.parametrize("command, words", [
    ("-young 1 -poisson_ratio 0 -plane stress -traction_xmax 1,0", "-displacement_NAME"),
    ("-young 1 -poisson_ratio 0 -plane stress -symmetry_xmin -body_force 0,1", "shift along (0, 1)"),
    ("-young 1 -poisson_ratio 0.5 -plane strain -displacement 0,0 -body_force 0,1", "uniform pressure"),
    ("-young 1 -poisson_ratio 0.5 -cells 1,1,1 -map x+y,y,z -symmetry", "uniform pressure"),
    ("-young 1 -poisson_ratio 0 -displacement_xmin 0,0", "-plane"),
    ("-young 1 -poisson_ratio 0.6 -plane stress -displacement_xmin 0,0", "-poisson_ratio"),
    ("-poisson_ratio 0 -plane stress -displacement_xmin 0,0", "-young is needed"),
    ("-young 1 -poisson_ratio 0 -plane stress -modes 2", "-density is needed"),
    ("-young 1 -poisson_ratio 0 -axisymmetric y -force_xmax 1,0", "along the axis"),
    ("-young 1 -poisson_ratio 0 -plane stress -displacement_xmin 0,0 -time_end 1", "static")])
def test_what_has_no_solution_is_refused_with_the_cause(lsfem, command, words):
    assert words in lsfem("elasticity " + command, status=2).text.splitlines()[-1]
