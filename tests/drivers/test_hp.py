"""hp adaptivity, and the files of meshes whose degrees vary."""
import math

import meshio
import numpy as np
import pytest
from conftest import ROOT

import lsfem as package

approx = pytest.approx
L_SHAPE = "poisson -mesh @problems/cases/l_shape.msh -source 1 -degree 2 -adapt hp -summary summary.json"
INTEGRAL = 0.21407580269  # of u over the L-shape, which is also its squared energy


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_bound_falls_exponentially_at_a_corner(lsfem, ranks):
    runs = lsfem(f"{L_SHAPE} -adapt_tolerance 3e-5", ranks).runs
    for run in runs:
        assert run["estimate_is_bound"] and run["cell_imbalance"] < 1e-11
        assert 1 <= run["estimate"] / math.sqrt(INTEGRAL - run["integral_u"]) < 2
    assert runs[-1]["unknowns"] < 30000
    roots, logarithms = np.array([[run["unknowns"] ** (1 / 3), math.log(run["estimate"])] for run in runs]).T
    middle = len(runs) // 2
    assert np.polyfit(roots[middle:], logarithms[middle:], 1)[0] < -0.27


def test_a_smooth_solution_gets_high_degrees_on_few_cells(lsfem):
    bump = "poisson -exact exp(-30*((x-0.3)^2+(y-0.6)^2)) -summary summary.json"
    last = lsfem(f"{bump} -degree 2 -adapt hp -adapt_tolerance 1e-7", 2).runs[-1]
    plain = lsfem(f"{bump} -degree 4 -adapt_max_unknowns {last['unknowns']}").runs[-1]
    assert last["estimate"] < plain["estimate"] / 100 and last["highest_degree"] > 9 and last["estimate_is_bound"]
    assert last["error_h1"] < last["estimate"] < 2 * last["error_h1"]


@pytest.mark.parametrize("more", ["", "-solver iterative"])
def test_a_layer_gets_thin_cells(lsfem, more):
    layer = ("dcr -diffusion 1e-4 -velocity 0,1 -exact sin(pi*x)*y*(1-exp(1e4*(y-1))) -adapt_max_unknowns 10000 "
             "-summary summary.json")
    last = lsfem(f"{layer} -degree 2 -adapt hp {more}", 2).runs[-1]
    assert last["error_l2"] < lsfem(f"{layer} -degree 4").runs[-1]["error_l2"] / 100
    assert last["cells"] < 150 and last["estimate_is_bound"]
    assert last["linear_iterations"] < 40


def test_edges_get_needles_and_keep_the_iterations_low(lsfem):
    fichera = "poisson -mesh @problems/cases/fichera.msh -source 1 -adapt_max_unknowns 60000 -summary summary.json"
    runs = lsfem(f"{fichera} -degree 2 -adapt hp -solver iterative", 2).runs
    assert runs[-1]["estimate"] < lsfem(f"{fichera} -degree 3").runs[-1]["estimate"] and runs[-1]["estimate_is_bound"]
    assert 0 < 0.397969 - runs[-1]["integral_u"] < runs[-1]["estimate"] ** 2
    assert max(run["linear_iterations"] for run in runs) < 25


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_the_coupled_functional_adapts_too(lsfem, solver):
    last = lsfem(f"{L_SHAPE} -functional scaled -solver {solver} -adapt_tolerance 1e-3", 2).runs[-1]
    assert last["integral_u"] == approx(INTEGRAL, abs=2e-6) and last["unknowns"] < 15000
    assert last["linear_iterations"] < 80


def test_a_goal_keeps_its_guarantee(lsfem):
    runs = lsfem(f"{L_SHAPE} -goal integral_u -goal_tolerance 1e-8", 2).runs
    for run in runs:
        assert run["goals"][0]["is_bound"] and run["goals"][0]["lower"] < INTEGRAL < run["goals"][0]["upper"]
    assert runs[-1]["unknowns"] < 25000


def test_the_modes_of_the_l_shape(lsfem):
    last = lsfem(L_SHAPE.replace("-source 1", "-modes 1") + " -adapt_max_unknowns 15000").runs[-1]
    assert last["eigenvalues"][0] == approx(9.6397238440219, abs=1e-6)


def test_a_doubt_about_the_first_mesh_is_not_repeated(lsfem):
    bratu = "transport -options_file @problems/cases/bratu.opts -degree 2"
    assert "amplifies errors" in lsfem(bratu).text
    assert "warning" not in lsfem(f"{bratu} -adapt hp -adapt_tolerance 1e-4").text


def test_a_peak_that_grows_under_adaptivity_is_called_that(lsfem):
    kinked = "elasticity -options_file @problems/cases/nafems_le1.opts -degree 2 -adapt hp -adapt_max_unknowns 15000"
    assert "keeps growing as the mesh adapts" in lsfem(kinked).text
    smooth = ("elasticity -cells 2,2 -young 1 -poisson_ratio 0 -displacement_xmin 0,0 -body_force exp(-9*x),0 "
              "-plane stress -degree 2 -adapt hp -adapt_tolerance 1e-6")
    assert "warning" not in lsfem(smooth).text


def test_a_contact_adapts_though_a_rank_does_not_touch_it(lsfem):
    last = lsfem("poisson -options_file @problems/cases/bolted_joint.opts -dirichlet_hot 120+1e3*sqrt(y+1e-4) "
                 "-degree 2 -adapt hp -adapt_max_unknowns 800 -summary summary.json", 3).runs[-1]
    assert last["highest_degree"] > 2 and last["boundary_flux"]["hot"] == approx(-last["boundary_flux"]["cold"])


@pytest.mark.filterwarnings("ignore:.*error estimate")
@pytest.mark.parametrize("hp", [False, True])
def test_a_rim_keeps_its_data_beside_cells_without_the_condition(hp):
    pytest.importorskip("lsfem._core")
    x, y, z = package.position()
    mesh = package.Mesh.box((2, 2, 2)).with_boundary("patch", (z < 1e-9) & (x < 0.5))
    system = package.System(mesh)
    u = system.scalar("u")
    system.convection_diffusion(u, source=100 * package.exp(-20 * ((x - 0.1)**2 + (y - 0.3)**2 + z**2)))
    system.fix(u, -package.normal()[2] * (1 + y * y), "patch")
    system.fix(u, 0, "xmax")
    solution = system.solve(degree=2, adapt=package.Adapt(hp=hp, max_unknowns=5000))
    along = np.linspace(0, 1, 50)
    assert solution.evaluate(np.stack([0 * along + 0.5, along, 0 * along], 1), u) == approx(1 + along**2, abs=1e-12)


def test_the_sides_of_a_periodic_mesh_stay_alike(lsfem, tmp_path):
    last = lsfem("dcr -periodic x,y -reaction 1 -exact exp(-30*sin(pi*(x-0.04))^2-3*sin(pi*(y-0.07))^2) -degree 2 "
                 "-adapt hp -adapt_tolerance 1e-4 -summary summary.json -output u.h5", 3).runs[-1]
    assert last["error_h1"] < last["estimate"] < 1e-4
    result, along = package.load(tmp_path / "u.h5"), np.linspace(0.01, 0.99, 41)
    for order in (1, -1):
        sides = [result.evaluate(np.stack([0 * along + end, along][::order], 1)) for end in (0, 1)]
        assert sides[0] == approx(sides[1], abs=1e-12)


@pytest.mark.parametrize("cells", ["4", "2,2", "2,2,2"])
def test_a_file_has_each_degree_and_feeds_other_runs(lsfem, tmp_path, cells):
    dimension = len(cells.split(","))
    last = lsfem(f"poisson -cells {cells} -exact exp(-9*x) -degree 2 -adapt hp -adapt_tolerance 1e-3 "
                 "-summary summary.json -output u.h5", 2).runs[-1]
    result = package.load(tmp_path / "u.h5")
    points = np.random.default_rng(1).uniform(0, 1, (200, dimension))
    assert result.evaluate(points) == approx(np.exp(-9 * points[:, 0]), abs=1e-4)
    assert result.evaluate(points, "flux")[:, 0] == approx(9 * np.exp(-9 * points[:, 0]), abs=1e-2)
    assert result.degree(points).min() < result.degree(points).max() == last["highest_degree"]
    assert any("degree" in (axes.get_title(), axes.get_ylabel()) for axes in package.plot(result).axes)
    assert package.plot(tmp_path / "summary.json").axes[0].get_xlabel().startswith("unknowns$^")
    if dimension > 1:
        view = meshio.read(tmp_path / "u.xdmf")
        assert view.point_data["u"].ravel() == approx(np.exp(-9 * view.points[:, 0]), abs=1e-4)
    exact = (1 - math.exp(-9)) / 9
    fed = lsfem(f"poisson -cells {cells} -refine 1 -field_v u.h5 -integral_v v -summary summary.json", 3).runs[0]
    assert fed["integrals"]["v"] == approx(exact, abs=1e-5)
    started = lsfem(f"poisson -cells {cells} -neumann 0 -initial_file u.h5 -time_end 0.01 -time_step 0.01 "
                    "-summary summary.json").runs[0]
    assert started["integral_u"] == approx(exact, abs=1e-5)


def test_format_4_has_a_group_for_each_degree(lsfem):
    result = package.load(ROOT / "tests/data/format_4.h5")
    points = np.array([[0.1, 0.3], [0.9, 0.6]])
    assert result.evaluate(points) == approx(np.exp(-9 * points[:, 0]), abs=1e-3)
    assert result.degree(points)[0] > result.degree(points)[1]
    fed = lsfem("poisson -field_v @tests/data/format_4.h5 -integral_v v -summary summary.json").runs[0]
    assert fed["integrals"]["v"] == approx((1 - math.exp(-9)) / 9, abs=1e-4)


@pytest.mark.parametrize("options, cause", [
    ("-adapt hp", "-adapt needs an end"), ("-adapt p -adapt_tolerance 1", "hp"),
    ("-adapt hp -adapt_tolerance 1 -time_end 1", "-adapt hp is for steady problems"),
    ("-adapt hp -adapt_tolerance 1 -basis spline", "splines and NURBS geometries cannot be refined locally"),
    ("-adapt hp -adapt_tolerance 1e-9 -degree 3 -lifting hpk", "hpk needs one degree")])
def test_what_cannot_adapt_is_refused(lsfem, options, cause):
    assert cause in lsfem(f"poisson -source 1 {options}", status=2).text
