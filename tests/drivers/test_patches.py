"""The iterative solver for splines on several patches."""
import sys
from math import log, pi

import pytest
from conftest import ROOT
from pytest import approx

sys.path.insert(0, str(ROOT / "tests/data"))
from make_geometries import write_blocks  # noqa: E402

SQUARES = "-mesh @tests/data/blocks_2d.txt"
CUBES = "-mesh @tests/data/blocks_3d.txt"
RINGS = "-mesh @tests/data/two_rings_v07.txt"
PIPE = "-mesh @problems/cases/insulated_pipe.txt"
NAME = "fast diagonalisation on each patch"
each_size = pytest.mark.parametrize("ranks", [1, 2, 3])


def iterate(lsfem, command, ranks=1):
    done = lsfem(f"{command} -solver iterative -summary summary.json", ranks)
    assert NAME in done.text or len(done.runs) > 1
    return done.runs


@each_size
@pytest.mark.parametrize("mesh, exact", [(SQUARES, "x*x*y+y*y"), (CUBES, "x*x*y+y*z*z")])
def test_a_polynomial_is_found_to_rounding(lsfem, mesh, exact, ranks):
    run, = iterate(lsfem, f"dcr {mesh} -cells 3 -degree 2 -exact {exact} -reaction 2 -neumann_1 exact "
                   "-robin_2 3,exact -dirichlet_3 exact", ranks)
    assert run["error_l2"] < 1e-10 and run["linear_iterations"] <= 8


@pytest.mark.parametrize("mesh, sizes, most, ranks", [
    (f"{SQUARES} -cells 4", "-refine 0,3 -degree 2,6", 6, 2), (f"{CUBES} -cells 2", "-refine 0,1 -degree 2,4", 7, 3),
    (f"{RINGS} -cells 4", "-refine 0,2 -degree 2,6", 12, 1)])
@pytest.mark.parametrize("jump", [1e-6, 1, 1e6])
def test_iterations_are_level_in_cells_degree_and_jumps(lsfem, mesh, sizes, most, ranks, jump):
    runs = iterate(lsfem, f"poisson {mesh} {sizes} -source 1+x -diffusion_1 {jump} -diffusion_2 1 -ksp_rtol 1e-10",
                   ranks)
    assert len(runs) == 4 and all(1 <= run["linear_iterations"] <= most for run in runs)


@each_size
def test_an_insulated_pipe_loses_the_heat_of_its_resistances(lsfem, ranks):
    run, = iterate(lsfem, f"poisson {PIPE} -cells 6,2,2 -degree 3 -diffusion_1 50 -diffusion_2 0.04 -dirichlet_1 450 "
                   "-convection_2 10,290 -neumann_3 0", ranks)
    resistance = (log(0.055 / 0.05) / 50 + log(0.1 / 0.055) / 0.04 + 1 / (10 * 0.1)) / (2 * pi)
    assert run["boundary_flux"]["2"] == approx(160 / resistance, rel=1e-7)
    assert run["estimate_is_bound"] and run["linear_iterations"] <= 20


@pytest.mark.parametrize("ranks, command, most", [
    (3, f"poisson {SQUARES} -source x-1.5+y*(x-1.5)^3+(y-1.5)*x -neumann 0", 8),
    (2, f"poisson {SQUARES} -source 1 -boundary_spot 'y<0.01&&x<0.5' -dirichlet_spot 1 -neumann 0", 8),
    (2, f"poisson {CUBES} -source 1+y -cells 1 -degree 1 -dirichlet_1 0 -neumann 0", 12),
    (3, "poisson -mesh @tests/data/disc_v21.txt -source 1+x", 30),
    (2, "poisson -mesh @tests/data/wedge_v21.txt -source 1+x -degree 2", 60),
    (2, f"poisson {SQUARES} -source 1 -axisymmetric y -dirichlet_2 0 -neumann_3 0", 30),
    (3, "poisson -basis spline -cells 8,8 -source 1 -axisymmetric y", 30),
    (1, f"poisson {SQUARES} -source 1 -continuity 0 -diffusion 2,0.5,0.5,1", 25),
    (2, f"dcr {SQUARES} -source 1 -velocity 2,1", 30),
    (1, f"poisson {RINGS} -source 1 -ksp_type cg", 20),
    (2, f"transport {RINGS} -source 10 -diffusion 1+u*u", 100),
    (3, f"poisson {RINGS} -source 1 -time_end 0.1 -time_step 0.05", 200)])
def test_the_iteration_agrees_with_the_direct_solver(lsfem, ranks, command, most):
    direct, = lsfem(f"{command} -solver direct -summary summary.json").runs
    run, = iterate(lsfem, command, ranks)
    for key in ("integral_u", "max_u", "min_u"):
        assert run[key] == approx(direct[key], rel=1e-7, abs=1e-9)
    assert run["linear_iterations"] <= most


def test_many_floating_patches_of_unlike_widths(lsfem, tmp_path):
    write_blocks(tmp_path / "wall.txt", (0, 0.001, 0.1, 0.11, 0.5, 0.9, 1), (0, 0.3, 0.31, 0.6, 0.8, 1))
    run, = iterate(lsfem, "poisson -mesh wall.txt -degree 2 -exact x*x+x*y -dirichlet_1 exact -neumann exact", 3)
    assert run["error_l2"] < 1e-9 and run["linear_iterations"] <= 8


@pytest.mark.parametrize("options, iterates", [
    ("-cells 2", False), ("-cells 32", True), ("-cells 32 -diffusion_1 1e4 -diffusion_2 1", True),
    ("-cells 32 -diffusion 1+90*(x+y>2.5)", False), ("-cells 32 -diffusion 1e4,1", False),
    ("-cells 32 -reaction 1e5*(x>y)", False), ("-cells 32 -reaction_1 1e5 -reaction_2 0", True),
    ("-cells 32 -time_end 1 -time_step 0.5", False)])
def test_auto_iterates_on_large_problems_without_jumps_inside_patches(lsfem, options, iterates):
    assert (NAME in lsfem(f"dcr {SQUARES} -source 1 -degree 3 {options}").text) == iterates


@pytest.mark.parametrize("options", ["-method ls", "-method collocation"])
def test_other_methods_are_refused_by_name(lsfem, options):
    assert "-solver iterative has no method" in lsfem(
        f"poisson {RINGS} -source 1 -solver iterative {options}", status=2).text
