"""Point sources against the fundamental solutions of their equations."""
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import exp1, k0

from conftest import launcher

approx = pytest.approx
NEAR = [(0.57, 0.5), (0.56, 0.56), (0.5, 0.35)]


def probed(lsfem, command, points, ranks=1):
    """The values at points, of a run that must not warn."""
    places = ";".join(",".join(map(str, point)) for point in points)
    result = lsfem(f"{command} -probe '{places}' -summary summary.json", ranks)
    assert "warning" not in result.text
    return result.runs[-1]["probes"]


def distance(point):
    return math.dist(point, [0.5] * len(point))


def screened(point):
    """For the reaction 400."""
    return k0(20 * distance(point)) / (2 * math.pi)


@pytest.mark.parametrize("options, ranks", [
    ("", 1), ("-cell_type simplex -degree 3", 3), ("-method ls -degree 3", 1), ("-basis spline", 1),
    ("-periodic x", 2), ("-adapt_tolerance 1e-3", 2)])
def test_a_reaction_screens_a_source_as_k0(lsfem, options, ranks):
    values = probed(lsfem, f"dcr -cells 8,8 -reaction 400 -point_source 0.5,0.5,1 {options}", NEAR, ranks)
    assert values == approx([screened(point) for point in NEAR], rel=2e-4 if "adapt" in options else 0.02)


def test_a_source_on_a_periodic_side_is_screened_alike(lsfem):
    command = "dcr -cells 8,8 -reaction 400 -periodic x -point_source 0,0.5,1"
    assert probed(lsfem, command, [(0.1, 0.5), (0.9, 0.5)]) == approx([screened((0.6, 0.5))] * 2, rel=0.01)


def test_a_refinement_study_converges_to_the_point_source(lsfem):
    runs = lsfem("dcr -cells 4,4 -degree 6 -reaction 400 -point_source 0.5,0.5,1 -probe 0.56,0.56 -refine 0,1,2 "
                 "-summary summary.json").runs
    errors = np.array([run["probes"][0] - screened((0.56, 0.56)) for run in runs])
    assert errors[:-1] / errors[1:] == approx([4, 4], rel=0.1)
    assert not any(run["estimate_is_bound"] for run in runs)
    runs = lsfem("dcr -cells 4,4 -degree 2 -basis spline -reaction 400 -point_source 0.5,0.5,1 -refine 0,1 "
                 "-summary summary.json").runs
    assert [run["cells"] for run in runs] == [16, 64]


@pytest.mark.parametrize("options", ["", "-adapt_max_unknowns 8000 -time_tolerance 1e-3"])
def test_a_well_that_is_shut_follows_theis_in_si_units(lsfem, options):
    transmissivity, storage, rate, shut, end = 2e-3, 1e-4, 0.01, 60, 100

    def theis(radius, time):
        return rate / (4 * math.pi * transmissivity) * exp1(radius**2 * storage / (4 * transmissivity * time))
    values = probed(lsfem, f"poisson -cells 8,8 -lower -500,-500 -upper 500,500 -diffusion {transmissivity} "
                    f"-capacity {storage} -time_end {end} {options} "
                    f"-point_source '13,0,{rate}*(t<{shut})'", [(43, 0), (13, 100)])
    assert values == approx([theis(radius, end) - theis(radius, end - shut) for radius in (30, 100)], rel=0.01)


def test_convection_makes_a_plume(lsfem):
    points = [(0.47, 0.5), (0.56, 0.51), (0.8, 0.55)]
    command = "dcr -cells 8,8 -velocity 100,0 -dirichlet 0 -neumann_xmax 0 -point_source 0.5,0.5,1"
    exact = [math.exp(50 * (p[0] - 0.5)) * k0(50 * distance(p)) / (2 * math.pi) for p in points]
    assert probed(lsfem, command, points) == approx(exact, rel=0.01)


def test_a_source_that_moves_over_a_surface_follows_rosenthal(lsfem):
    """In the frame of the source. The graded hexahedra are too many for the direct solver."""
    points = [(0.6, 0.5, 0.5), (0.7, 0.55, 0.45)]
    result = lsfem("dcr -cells 4,4,2 -upper 1,1,0.5 -degree 2 -velocity 50,0,0 -dirichlet 0 -neumann_zmax 0 "
                   "-point_source 0.5,0.5,0.5,1 -probe '0.6,0.5,0.5;0.7,0.55,0.45' -summary summary.json")
    exact = [math.exp(25 * (p[0] - 0.5 - distance(p))) / (2 * math.pi * distance(p)) for p in points]
    assert result.runs[0]["probes"] == approx(exact, rel=0.02)
    assert result.runs[0]["linear_iterations"] < 150


@pytest.mark.parametrize("tensor", [[[1, 0], [0, 0.01]], [[1, 0.9], [0.9, 1]]])
def test_a_tensor_stretches_the_ball(lsfem, tensor):
    offsets = np.array([(0.15, 0), (0.1, 0.1), (0, 0.2)])  # where the tensor is the identity
    points = 0.5 + offsets @ np.linalg.cholesky(tensor).T
    values = probed(lsfem, f"dcr -cells 8,8 -diffusion {','.join(map(str, np.ravel(tensor)))} -reaction 200 "
                    "-point_source 0.5,0.5,1", points)
    exact = k0(math.sqrt(200) * np.linalg.norm(offsets, axis=1)) / (2 * math.pi * math.sqrt(np.linalg.det(tensor)))
    assert values == approx(exact, rel=0.01)


def test_a_source_on_a_robin_boundary_loses_its_share(lsfem):
    """By a cosine transform along the boundary of a half plane."""
    exact = quad(lambda k: math.exp(-0.1 * math.hypot(k, 10)) / (math.hypot(k, 10) + 300), 0, np.inf)[0] / math.pi
    command = "dcr -cells 8,8 -reaction 100 -dirichlet 0 -robin_ymin 300,0 -point_source 0.5,0,1"
    assert probed(lsfem, command, [(0.5, 0.1)]) == approx([exact], rel=0.01)


def test_a_source_beside_a_cold_wall_has_an_image(lsfem):
    def plume(offset):
        return math.exp(0.1 / 2) * k0(math.hypot(0.1, offset) * math.sqrt(100.25)) / (2 * math.pi)
    command = "dcr -cells 8,8 -velocity 1,0 -reaction 100 -point_source 0.5,0.001,1"
    assert probed(lsfem, command, [(0.6, 0.1)]) == approx([plume(0.099) - plume(0.101)], rel=0.01)


def test_a_source_that_moves_is_refused(lsfem):
    assert "only the strength" in lsfem("poisson -cells 2,2 -point_source t,0.5,1 -time_end 1", status=2).text


def test_a_probe_in_the_ball_is_warned_of(lsfem):
    assert "is spread" in lsfem("dcr -cells 8,8 -reaction 400 -point_source 0.5,0.5,1 -probe 0.505,0.5").text


@pytest.mark.parametrize("method", ["auto", "ls", "gls"])
def test_the_library_spreads_as_the_drivers_do(method):
    pytest.importorskip("lsfem._core")
    import lsfem as fem
    system = fem.System(fem.Mesh.box((4, 4)).refined(1))
    system.convection_diffusion(system.scalar("u"), reaction=400)
    system.point_source(1, (0.5, 0.5))
    own = system.solve(degree=3, method=method)
    driver = fem.dcr(cells=(4, 4), refine=1, degree=3, reaction=400, point_source="0.5,0.5,1", method=method)
    for point in [(0.501, 0.5), *NEAR]:
        assert own.evaluate(point) == approx(driver.evaluate(point), rel=1e-9)


COUPLED = """
import lsfem
mesh = lsfem.Mesh.box((8, 8))
first = lsfem.System(mesh)
head = first.scalar("head")
first.convection_diffusion(head)
first.fix(head, -100 * lsfem.position()[0])
flow = first.solve(degree=1)
system = lsfem.System(mesh)
u = system.scalar("u")
system.convection_diffusion(u, velocity=-flow[lsfem.grad(head)])
system.fix(u, 0)
system.point_source(1, (0.3, 0.3))
value = system.solve().evaluate((0.4, 0.3))
assert abs(value / {} - 1) < 0.01, value
"""


def test_the_mesh_is_graded_under_the_field_of_another_solution(tmp_path):
    """Each rank knows that field on its own cells alone."""
    pytest.importorskip("lsfem._core")
    script = COUPLED.format(math.exp(5) * k0(5) / (2 * math.pi))
    subprocess.run([*launcher(3), sys.executable, "-c", script], check=True, timeout=120, cwd=tmp_path, env=os.environ)
