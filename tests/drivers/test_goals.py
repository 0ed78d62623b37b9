"""Error bars on goals, their derivatives, and sweeps."""
import math
import random
import re
import warnings

import numpy as np
import pytest
from conftest import ROOT

import lsfem as fem

approx = pytest.approx
SUMMARY = " -summary summary.json"
COOLER = "poisson -options_file @problems/cases/cooler.opts "
TORSION_CENTRE, TORSION_INTEGRAL = 0.0736713532815138, 0.0351442537387884


def goals(done):
    return done.runs[-1]["goals"]


def check(goal, value, widest, is_bound=True):
    assert goal["lower"] <= value <= goal["upper"] and goal["upper"] - goal["lower"] < widest, goal
    assert goal["is_bound"] == is_bound and goal["value"] == approx((goal["lower"] + goal["upper"]) / 2)


def random_problem(pick):
    """The options of a problem with a known solution, between x = 0 and x = 1."""
    options = pick([
        *(dict(cells=(3, 2), cell_type=kind, map=f"x,{height}*(y+0.4*x^2)", map_degree=2)
          for kind in ("tensor", "simplex") for height in (1, 0.05)),
        dict(cells=(3, 3), basis="spline"), dict(cells=3), dict(cells=(2, 1, 2), cell_type=pick(["tensor", "simplex"])),
        dict(mesh=ROOT / "tests/data/four_shapes_15.msh", mesh_scale=0.5)])
    dimension = 3 if "mesh" in options else np.size(options["cells"])
    height = 0.05 if "0.05" in options.get("map", "") else 1
    exact = f"{pick([0, 300])}+sin({pick([2, 3, 5])}*x+1)" + "*exp(y)*cos(2*z)"[:(0, 7, 99)[dimension - 1]]
    speed = pick([0, 0, 3, 40])
    options |= dict(exact=exact, degree=pick([1, 2, 3]), diffusion=pick(["1", "0.3", "400*(1+x)", "exp(3*x)"]),
                    reaction=pick([0, 0, 1, 1e3]), velocity=(speed, 0, 0)[:dimension],
                    boundary_left="x<1e-9", boundary_rest="x>1e-9", dirichlet_left="exact",
                    probe=[(0.3, 0.4 * height, 0.3)[:dimension]], integral_weighted="(x<0.4)*u+x*du_dx")
    options |= pick([dict(robin_rest=f"{speed + pick([0.01, 5, 1e4])},exact"), dict(dirichlet_rest="exact")]
                    + [dict(neumann_rest="exact")] * (speed == 0))
    return options | pick([{}, dict(mg_trace_ksp_max_it=0),
                           dict(solver="iterative", ksp_rtol=0.1, mg_trace_ksp_max_it=1)
                           ][:2 if "basis" in options or dimension == 1 else 3])


@pytest.mark.parametrize("seed", range(4))
def test_the_true_value_never_leaves_a_guaranteed_interval(seed):
    pytest.importorskip("lsfem._core")
    pick, guaranteed = random.Random(seed).choice, 0
    names = {**dict(zip("xyz", fem.position())), "sin": fem.sin, "cos": fem.cos, "exp": fem.exp}
    for _ in range(12):
        options = random_problem(pick)
        keys = ["integral_u", "integrals.weighted", "boundary_mean.rest", "boundary_flux.left", "boundary_flux.rest",
                "probes.0"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fem.SolutionWarning)
            solution = fem.dcr(goal=keys, **options)
        x, u = names["x"], eval(options["exact"], names)
        outflow = -eval(options["diffusion"], names) * fem.dot(fem.grad(u), fem.normal())
        fine = fem.dcr(**{key: options[key] for key in options
                          if key.startswith(("cell", "m", "bou")) and key[:2] != "mg"},
                       degree=5, method="galerkin")
        truth = [fine.integrate(u), fine.integrate((x < 0.4) * u + x * fem.grad(u)[0]),
                 fine.integrate(u, "rest") / fine.integrate(1 + 0 * x, "rest"), fine.integrate(outflow, "left"),
                 fine.integrate(outflow, "rest"), fine.evaluate(options["probe"][0], u)]
        for goal, value in zip(solution.goals(), truth):
            slack = 1e-8 * (1 + abs(value))  # of the quadrature of the true value
            assert not goal.is_bound or goal.lower - slack <= value <= goal.upper + slack, (goal, value, options)
            guaranteed += goal.is_bound
        assert [goal.is_bound for goal in solution.goals()[:3]] == [solution.estimate_is_bound()] * 3, options
    assert guaranteed > 40


@pytest.mark.parametrize("ranks, cells", [(1, "tensor"), (2, "simplex"), (3, "tensor")])
def test_the_interval_shrinks_as_the_square_of_the_estimate(lsfem, ranks, cells):
    runs = lsfem(f"poisson -source 1 -degree 2 -cell_type {cells} -refine 0,2 -probe 0.5,0.5 -goal integral_u,probes.0"
                 + SUMMARY, ranks).runs
    for run in runs:
        check(run["goals"][0], TORSION_INTEGRAL, 1.1 * run["estimate"]**2)
        check(run["goals"][1], TORSION_CENTRE, 50 * run["estimate"]**2)


def test_the_printed_interval_holds_the_stored_one(lsfem):
    done = lsfem(COOLER + "-goal region_mean.copper,boundary_flux.air,max_u" + SUMMARY, ranks=2)
    printed = re.findall(r"(\S+) = (\S+) ± (\S+) \((\w+)\)", done.text)
    assert [(name, kind) for name, _, _, kind in printed] == [
        ("region_mean.copper", "guaranteed"), ("boundary_flux.air", "guaranteed"), ("max_u", "estimate")]
    for (_, value, error, _), goal in zip(printed, goals(done)):
        assert float(value) - float(error) <= goal["lower"] and goal["upper"] <= float(value) + float(error)
    check(goals(done)[1], 14.4, 1e-6)


def test_a_probe_is_guaranteed_under_a_tensor_a_flow_and_a_reaction_in_kelvin(lsfem):
    done = lsfem("dcr -exact 300+sin(3*x)*exp(y) -diffusion 2,0.5,0.5,1 -velocity 5,-3 -reaction 20 -degree 4 "
                 "-cells 6,6 -probe 0.4,0.55;0,0.5 -goal probes.0,probes.1" + SUMMARY, ranks=3)
    check(goals(done)[0], 300 + math.sin(1.2) * math.exp(0.55), 1e-6)
    check(goals(done)[1], 300, 1e-6, is_bound=False)  # no ball fits around a point of the boundary


def test_goals_go_with_a_contact_a_free_level_and_periodic_sides(lsfem):
    done = lsfem("poisson -options_file @problems/cases/bolted_joint.opts -source 1e7*x/0.02 -degree 1,4 "
                 "-goal boundary_flux.cold,region_mean.steel,boundary_flux.joint" + SUMMARY, ranks=2)
    coarse, fine = done.runs
    for goal, value in zip(coarse["goals"], (fine["boundary_flux"]["cold"], fine["region_mean"]["steel"],
                                             fine["boundary_flux"]["joint"])):
        check(goal, value, 0.1 * abs(value), is_bound="joint" not in goal["name"])
    done = lsfem("poisson -periodic x -neumann 0 -source 5*pi^2*sin(2*pi*x)*cos(pi*y) -degree 2 -cells 6,4 "
                 "-integral_part u*(x<0.5)*(y<0.5) -goal integrals.part" + SUMMARY, ranks=3)
    check(goals(done)[0], 1 / math.pi**2, 2e-3)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_goal_is_the_same_after_others_that_have_used_the_flux_s_solver(lsfem, ranks):
    command = "poisson -source 3 -degree 2 -cell_type simplex -cells 6,6 -probe 0.5,0.5 -goal "
    kept, probe = goals(lsfem(command + "integral_u,probes.0" + SUMMARY, ranks))
    check(kept, 3 * TORSION_INTEGRAL, 3e-4)
    check(probe, 3 * TORSION_CENTRE, 3e-2)
    anew = goals(lsfem(command + "probes.0,integral_u" + SUMMARY, ranks))[1]  # the probe has rules of its own
    assert (kept["lower"], kept["upper"]) == approx((anew["lower"], anew["upper"]), rel=1e-10)


def test_a_term_without_u_is_guaranteed_only_where_the_rules_integrate_it(lsfem):
    done = lsfem('poisson -source 1 -degree 2 -cell_type simplex -integral_steep "u+1/(1.001-x)" '
                 '-integral_cubic "u+x^3*y^3+(x<0.3)" -goal integrals.steep,integrals.cubic' + SUMMARY)
    check(goals(done)[0], TORSION_INTEGRAL + math.log(1001), 1e-2, is_bound=False)
    check(goals(done)[1], TORSION_INTEGRAL + 1 / 16 + 0.3, 1e-3)


def test_a_flux_beside_other_fixed_sides_is_estimated(lsfem):
    check(goals(lsfem("poisson -source 1 -degree 3 -goal boundary_flux.xmin" + SUMMARY, 2))[0], 0.25, 0.01, False)


def test_a_maximum_is_found_between_the_nodes(lsfem):
    done = lsfem("transport -exact 2-(x-0.37)^2-(y-0.61)^2 -diffusion u -cells 2,2 -goal max_u" + SUMMARY, ranks=2)
    check(goals(done)[0], 2, 1e-7, is_bound=False)


def test_the_lift_on_a_cylinder_is_within_its_estimate(lsfem):
    done = lsfem("flow -options_file @problems/cases/cylinder.opts -degree 3 "
                 "-goal boundary_force.cylinder.x,boundary_force.cylinder.1" + SUMMARY, ranks=2)
    check(goals(done)[0], 5.57953523384 / 500, 1e-4, is_bound=False)
    check(goals(done)[1], 0.010618948146 / 500, 2e-5, is_bound=False)


def test_a_stress_adapts_to_its_tolerance(lsfem):
    """A thick pipe has Lamé's hoop stress."""
    done = lsfem("elasticity -map (1+x)*cos(pi*y/2),(1+x)*sin(pi*y/2) -map_degree 6 -degree 2 -young 2e5 -plane strain "
                 "-poisson_ratio 0.3 -symmetry_ymin -symmetry_ymax -pressure_xmin 3 -probe 1,0 "
                 "-goal field_probes.stress.yy.0 -goal_tolerance 0.01" + SUMMARY, ranks=2)
    for run in done.runs:
        check(run["goals"][0], 5, 0.02 if run == done.runs[-1] else 2, is_bound=False)
    assert len(done.runs) > 1 and "warning" not in done.text


def test_adapting_for_an_infinite_stress_ends_with_that_warning(lsfem):
    done = lsfem("elasticity -options_file @problems/cases/cook.opts -degree 2 -goal max_von_mises -goal_tolerance 1e-3"
                 + SUMMARY)
    assert "likely infinite" in done.text and len(done.runs) < 8


@pytest.mark.parametrize("ranks", [1, 3])
def test_adapting_for_a_probe_takes_fewer_unknowns_than_for_the_energy(lsfem, ranks):
    problem = "poisson -mesh @problems/cases/l_shape.msh -source 1 -degree 2 -probe -0.8,0.8 -goal probes.0"
    for_goal = lsfem(problem + " -goal_tolerance 1e-6" + SUMMARY, ranks).runs[-1]
    for_energy = lsfem(problem + f" -adapt_max_unknowns {for_goal['unknowns']}" + SUMMARY, ranks).runs[-1]
    (ours,), (theirs,) = for_goal["goals"], for_energy["goals"]
    assert ours["is_bound"] and ours["upper"] - ours["lower"] <= 2e-6 < (theirs["upper"] - theirs["lower"]) / 2
    check(theirs, ours["value"], 1e-3)


def test_a_tolerance_beyond_the_unknowns_is_warned_of(lsfem):
    assert "a goal's error bar is still above -goal_tolerance" in lsfem(
        "poisson -source 1 -degree 1 -goal integral_u -goal_tolerance 1e-9 -adapt_max_unknowns 500").text


@pytest.mark.parametrize("ranks, command, keys", [
    (1, "poisson -diffusion 1+a*x -source exp(a*y) -dirichlet_xmin a^2*y -robin_xmax a,2*a -probe 0.3,0.6 "
        "-integral_e a*grad_u^2", "integral_u boundary_flux.xmin boundary_flux.xmax probes.0 integrals.e"),
    (2, "poisson -diffusion if(x<a/4,1,10) -source x<a/3 -dirichlet 0", "integral_u"),
    (3, "dcr -diffusion 0.01 -velocity a,1 -source 1 -dirichlet_xmin 0 -inflow_ymin a",
     "integral_u boundary_flux.xmin"),
    (2, "transport -diffusion 1+u/a -source 10 -neumann_xmin -a*u^4 -dirichlet_xmax 1", "boundary_mean.xmin"),
    (2, "poisson -neumann 0 -source a*cos(pi*x) -diffusion 1+a*y -probe 0.1,0.2", "probes.0"),
    (1, "poisson -method ls -source 1 -diffusion 1+a*x -degree 6", "integral_u"),
    (3, "elasticity -plane stress -young 1+a*x -poisson_ratio a/5 -displacement_xmin 0,0 -displacement_xmax a,free "
        "-probe 1,1", "boundary_force.xmin.0 field_probes.displacement.y.0"),
    (2, "flow -viscosity 0.1*a -velocity_ymax 16*x^2*(1-x)^2,0 -probe 0.3,0.7",
     "field_probes.pressure.0 boundary_force.ymin.1")])
def test_derivatives_are_those_of_the_results(lsfem, ranks, command, keys):
    found = goals(lsfem(f"{command} -param b=1.5,a=b -goal {keys.replace(' ', ',')} -sensitivity b" + SUMMARY, ranks))
    study = fem.load(lsfem(f"{command} -sweep a=1.499,1.501 -summary sweep.csv").folder / "sweep.csv")
    for goal in found:
        assert goal["derivatives"]["b"] == approx(np.diff(study.column(goal["name"]))[0] / 0.002, rel=2e-4), goal


def test_a_sweep_starts_each_run_from_the_last_and_is_drawn(lsfem, tmp_path):
    bratu = "transport -source a*exp(u) -degree 8 -probe 0.5,0.5 -goal probes.0 "
    done = lsfem(bratu + "-sweep a=1,6:6.8:0.4 -sensitivity a -summary sweep.csv -output last.h5", ranks=2)
    study = fem.load(tmp_path / "sweep.csv")
    assert study.column("param.a").tolist() == [1, 6, 6.4, 6.8] and "     a  degree" in done.text
    assert study.column("goals.0.value")[[0, 3]] == approx([0.0781010227, 1.3234520210], abs=1e-5)
    alone, = lsfem(bratu + "-param a=6.8 -sensitivity a" + SUMMARY).runs
    assert study.runs[3]["goals"][0]["derivatives"] == approx(alone["goals"][0]["derivatives"], rel=1e-6)
    assert study.runs[3]["newton_iterations"] < alone["newton_iterations"]
    axes, = fem.plot(study).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("a", "probes.0") and len(axes.lines[0].get_xdata()) == 4
    assert '-param "a=6.8"' in fem.load(tmp_path / "last.h5").options


def test_a_sweep_may_change_the_domain_the_probes_and_the_times(lsfem):
    runs = lsfem("poisson -cells 2 -upper l -param l=2*a -source 2 -probe a -sweep a=1:3" + SUMMARY).runs
    assert [run["probes"][0] for run in runs] == approx([1, 4, 9])
    runs = lsfem("poisson -cells 1 -neumann 0 -source 1 -time_end a -sweep a=1,3" + SUMMARY).runs
    assert [run["max_u"] for run in runs] == approx([1, 3])


def test_the_library_has_goals_and_derivatives():
    pytest.importorskip("lsfem._core")
    mesh = fem.Mesh.box((4, 4))

    def torsion(k, by_laws=False):
        system = fem.System(mesh)
        u = system.scalar("u")
        if by_laws:
            w = system.vector("w", fem.Space.hdiv)
            system.equation(w + k * fem.grad(u))
            system.equation(fem.div(w) - 1)
        else:
            system.convection_diffusion(u, diffusion=k, source=1)
        system.fix(u, 0)
        return system

    for by_laws in (False, True):
        solution = torsion(2, by_laws).solve(
            degree=3, goals=["integral_u", "probes.0"], probes=[(0.5, 0.5)], adapt=fem.Adapt(goal_tolerance=1e-6),
            sensitivities={"k": (2, lambda k: torsion(k, by_laws))})
        for goal, value in zip(solution.goals(), (TORSION_INTEGRAL, TORSION_CENTRE)):
            check(goal._asdict(), value / 2, 2e-6, is_bound=not by_laws)
            assert goal.derivatives["k"] == approx(-value / 4, rel=1e-4)
    with pytest.raises(fem.InputError, match="same Mesh"):
        torsion(2).solve(goals="integral_u", sensitivities={"k": (2, lambda k: fem.System(fem.Mesh.box((4, 4))))})


@pytest.mark.parametrize("command, words", [
    ("poisson -goal hottest", "none of the goals of this problem: integral_u, region_mean.NAME"),
    ("poisson -goal boundary_flux.top", "top"),
    ("poisson -probe 0.5,0.5 -goal probes.1", "-probe gives 1 point, and they count from 0"),
    ("poisson -point_source 0.5,0.5,1 -probe 0.5,0.5 -goal probes.0", "infinite at the point source at (0.5, 0.5)"),
    ("poisson -point_source 0.5,0.5,1 -goal max_u", "infinite at the point source"),
    ("poisson -dirichlet 0 -dirichlet_ymax 1 -goal boundary_flux.ymax", "infinite, for the given values jump"),
    ("poisson -goal integral_u -time_end 1", "steady"),
    ("poisson -goal_tolerance 1", "-goal_tolerance needs -goal"),
    ("poisson -param a=1 -sensitivity a", "-sensitivity needs -goal"),
    ("poisson -goal integral_u -sensitivity a", "'a' is no constant of -param"),
    ("poisson -param a=1,l=2*a -upper l -goal integral_u -sensitivity a", "changes -upper"),
    ("poisson -sweep a=1,b=2", "one constant"),
    ("poisson -sweep a=2:1", "range"),
    ("flow -viscosity 1 -goal boundary_force.xmin", "needs its component"),
    ("elasticity -plane stress -young a -param a=1 -poisson_ratio 0 -traction_xmin -1,0 -traction_xmax 1,0 -probe 1,1 "
     "-goal probes.0 -sensitivity a", "leave free")])
def test_what_has_no_answer_is_refused_with_the_cause(lsfem, command, words):
    assert words in lsfem(command, status=2).text.splitlines()[-1]
