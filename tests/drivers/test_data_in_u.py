"""Runs in time whose data depend on u: narrow features, long fixed steps, hard starts and changes of mesh."""
import math
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erf

import lsfem as package

approx = pytest.approx
LUMP = "-cells 2 -degree 2 -neumann 0"  # an insulated body, in which u stays uniform
PLATE = "-cells 2 -upper 0.002 -diffusion 400 -capacity 3.4e6"


@pytest.fixture
def transport(lsfem):
    def run(options, ranks=1):
        result = lsfem(f"transport {options} -summary summary.json", ranks)
        return result.runs[0] | {"text": result.text}
    return run


def finite_volumes(end, initial, potential=lambda u: u, source=lambda u: 0, left=None, inflow=0, cells=200):
    """du/dt = potential(u)'' + source(u) on the unit interval, insulated on the right. Returns u(x) at the end."""
    x = np.linspace(0, 1, cells + 1)
    widths = np.r_[0.5, np.ones(cells - 1), 0.5] / cells

    def rate(_, u):
        change = np.diff(np.r_[-inflow, np.diff(potential(u)) * cells, 0]) / widths + source(u)
        return change if left is None else np.r_[0, change[1:]]

    start = np.full(cells + 1, float(initial))
    start[0] = initial if left is None else left
    u = solve_ivp(rate, (0, end), start, "LSODA", [end], lband=1, uband=1, rtol=1e-6, atol=1e-9).y[:, 0]
    return lambda place: np.interp(place, x, u)


def cooler(shape, centre, width, folder):
    """An option, an expression that peaks at 4, and how far from its centre that is 1, in widths."""
    s = f"((u-{centre})/{width})"
    (folder / "q.csv").write_text(f"-1e4,0\n{centre - width},0\n{centre},4\n{centre + width},0\n1e4,0\n")
    return {"table": ("-table_q q.csv", "q(u)", 0.75), "hat": ("", f"4*max(0,1-abs({s}))", 0.75),
            "bell": ("", f"4*exp(-{s}^2)", math.sqrt(math.log(4))), "box": ("", f"4*(abs({s})<1)", 1)}[shape]


@pytest.mark.parametrize("place", ["source", "reaction", "boundary"])
@pytest.mark.parametrize("shape", ["table", "hat", "bell", "box"])
def test_a_thermostat_stops_u_however_narrow_it_is(transport, tmp_path, shape, place):
    draw = random.Random(shape + place)
    sign, width, distance = draw.choice([-1, 1]), 10 ** draw.uniform(-2, 0.5), draw.uniform(30, 200)
    steps = draw.choice(["", "-time_step 125", "-time_tolerance 1e-2", "-ts_type arkimex"])
    centre = 400 + sign * distance
    table, q, offset = cooler(shape, centre, width, tmp_path)
    data = {"source": f"-source {sign}*(1-{q})", "reaction": f"-source {sign} -reaction {sign}*{q}/u",
            "boundary": f"-source {sign} -diffusion 1e5 -neumann_xmin {-sign}*{q}"}[place]
    run = transport(f"{LUMP} {table} {data} -initial 400 -time_end 500 {steps}")
    assert run["max_u"] == approx(centre - sign * offset * width, abs=3e-3)


@pytest.mark.parametrize("steps, tolerance", [("", 0.02), ("-time_step 100", 2)])
def test_a_feature_too_weak_to_stop_u_delays_it(transport, steps, tolerance):
    delay = 2 * 3 * (math.log(1 / (1 - 0.8)) / 0.8 - 1)  # the integral of 1 / f - 1 over u
    run = transport(f"{LUMP} -source 1-0.8*max(0,1-abs(u-150)/3) -time_end 400 {steps}")
    assert run["max_u"] == approx(400 - delay, abs=tolerance)


def test_a_thermostat_acts_on_a_narrow_spot_on_three_ranks(transport):
    run = transport("-cells 3,2 -degree 2 -neumann 0 -diffusion 1e4 -initial 20 -time_end 500 -time_tolerance 1e-3 "
                    "-source 1-400*(abs(x-0.9)<0.005)*max(0,1-abs(u-70)/2)", 3)
    assert run["max_u"] == approx(68.5, abs=1e-2)


@pytest.mark.parametrize("options", ["", "-diffusion 1+2*u -initial 60*(x<0.3)"])
def test_a_step_that_jumps_a_thermostat_is_not_taken_for_an_overshoot(transport, options):
    run = transport(f"{LUMP} -source 1-4*exp(-((u-90)/0.1)^2) -time_end 500 -time_tolerance 1e-2 {options}")
    assert run["max_u"] == approx(90 - 0.1 * math.sqrt(math.log(4)), abs=1e-5)


@pytest.mark.parametrize("q, steps, final", [
    ("1.5*max(0,1-abs(u-539.157)/0.0978)", "-time_step 20", 539.157 - 0.0978 / 3),
    ("2/(1+exp((500-u)/0.05))", "", 500), ("4/cosh((u-500)/0.01)^2", "", 500 - 0.01 * math.acosh(2))])
def test_a_thermostat_may_be_barely_strong_enough_or_overflow_far_away(transport, q, steps, final):
    assert transport(f"{LUMP} -source 1-{q} -initial 400 -time_end 1500 {steps}")["max_u"] == approx(final, abs=1e-5)


def test_a_peak_of_the_diffusion_is_felt(transport):
    exact = finite_volumes(60, 0, lambda u: 0.02 * u + erf((u - 20) / 4) * math.sqrt(math.pi), lambda u: 1, left=0)
    run = transport("-cells 16 -diffusion 0.02+0.5*exp(-((u-20)/4)^2) -source 1 -dirichlet_xmin 0 -neumann_xmax 0 "
                    "-time_end 60 -time_step 20 -probe 1")
    assert run["probes"][0] == approx(exact(1), rel=0.02)


@pytest.mark.parametrize("end, step", [(300, 300), (1000, 125), (3e4, 3e3)])
def test_long_fixed_steps_do_not_cool_a_plate_below_its_surroundings(transport, end, step):
    exact = solve_ivp(lambda _, u: -5e-8 * (u**4 - 290**4) / 6800, (0, end), [1300], rtol=1e-9).y[0, -1]
    run = transport(f"{PLATE} -initial 1300 -neumann_xmax -5e-8*(u^4-290^4) -time_end {end} -time_step {step} "
                    f"-output_interval {step}")
    assert run["min_u"] == approx(exact, rel=0.04)
    assert min(moment["min_u"] for moment in run.get("history", [run])) > 289.95
    assert run["time_steps"] < 70 and "shorter than -time_step" in run["text"]


def test_fixed_steps_that_follow_the_data_keep_their_size_and_order(lsfem):
    result = lsfem(f"transport {LUMP} -source exp(-u) -exact log(1+t) -time_end 1 -time_step 0.04,0.02,0.01 "
                   "-summary summary.json")
    assert [run["time_steps"] for run in result.runs] == [25, 50, 100]
    assert result.runs[1]["error_l2"] / result.runs[2]["error_l2"] == approx(4, rel=0.1)


@pytest.mark.parametrize("root, start", [("sqrt(u)", 0), ("sqrt(max(u,0))", 1), ("abs(u)^0.5", 1)])
def test_a_reaction_of_half_order_leaves_a_dead_core(transport, root, start):
    run = transport(f"-cells 8 -source -48*{root} -initial {start} -dirichlet_xmin 1 -neumann_xmax 0 -time_end 2 "
                    "-time_tolerance 1e-3 -probe 0.2;0.9")
    assert run["probes"] == approx([(1 - 0.2 / 0.5)**4, 0], abs=1e-4)


@pytest.mark.parametrize("steps", ["", "-time_step 0.4"])
def test_a_reaction_of_half_order_ends_in_finite_time(transport, steps):
    run = transport(f"{LUMP} -source -sqrt(u) -initial 1 -time_end 4 -output_times 1.2 {steps}")
    assert [moment["min_u"] for moment in run["history"]] == [approx(0.16, abs=0.01), approx(0, abs=1e-4)]


@pytest.mark.parametrize("text, rate", [("100*u^1.5", lambda u: 100 * abs(u)**1.5),
                                        ("60*u/(0.001+u)", lambda u: 60 * u / (0.001 + abs(u)))])
def test_a_rate_need_not_be_defined_where_u_undershoots(transport, text, rate):
    run = transport(f"-cells 8 -source -{text} -dirichlet_xmin 1 -neumann_xmax 0 -time_end 0.2 -time_tolerance 1e-3 "
                    "-probe 0.05")
    assert run["probes"][0] == approx(finite_volumes(0.2, 0, source=lambda u: -rate(u), left=1)(0.05), rel=5e-3)


def test_a_reaction_of_second_order_does_not_feed_an_undershoot(transport):
    run = transport("-cells 16 -diffusion 1e-4 -source -500*u^2 -neumann 0 -initial x<0.55 -time_end 0.2 -probe 0.1 "
                    "-time_tolerance 1e-4")
    assert run["probes"][0] == approx(1 / 101, rel=0.01)


WALL = "-cells 12 -degree 3 -time_end 0.005 -probe 0.8"


def wall(**boundary):
    return finite_volumes(0.005, 0, lambda u: u + u * u, **boundary)(0.8)


@pytest.mark.parametrize("options, boundary, ranks", [
    ("-dirichlet_xmin 80 -time_tolerance 1e-3", {"left": 80}, 2),
    ("-dirichlet_xmin 80 -time_step 2.5e-4 -method gls", {"left": 80}, 1),
    ("-neumann_xmin 1e4 -time_tolerance 1e-3", {"inflow": 1e4}, 1)])
def test_a_step_enters_a_wall_whose_diffusion_would_turn_negative(transport, options, boundary, ranks):
    assert transport(f"{WALL} -diffusion 1+2*u {options}", ranks)["probes"][0] == approx(wall(**boundary), rel=5e-3)


def test_a_later_step_down_and_a_restart_from_its_overshoot(transport):
    options = "-diffusion 161-2*u -dirichlet_xmin 80*(t<1) -degree 3 -time_tolerance 1e-3 -probe 0.8"
    assert transport(f"{options} -cells 9 -initial 80 -time_end 1.00002 -output u.h5")["max_u"] > 80.5
    run = transport(f"{options} -cells 12 -initial_file u.h5 -time_end 1.005")
    assert 80 - run["probes"][0] == approx(wall(left=80), rel=5e-3)


def test_a_diffusion_that_truly_turns_negative_is_no_solution(lsfem):
    result = lsfem(f"transport {LUMP} -diffusion 1+u -source -1 -time_end 2 -time_step 0.3", status=3)
    assert "no solution was found beyond t = 1:" in result.text


MELTING = "-capacity 1+50*(u>0&&u<1) -neumann 0 -time_tolerance 1e-3"
HOT_END = "-cells 6 -degree 2 -initial if(x<0.25,70,-2)"
MELTED = (0.25 * 120 - 0.75 * 2) / 51


@pytest.mark.parametrize("space, ranks", [("-cells 5 -degree 2", 3), ("-cells 13 -degree 1", 1)])
def test_a_restart_on_another_mesh_keeps_the_latent_heat(transport, space, ranks):
    transport(f"{MELTING} {HOT_END} -time_end 0.02 -output u.h5")
    assert transport(f"{MELTING} {space} -initial_file u.h5 -time_end 1e3", ranks)["max_u"] == approx(MELTED, rel=1e-5)


def test_a_mesh_that_adapts_keeps_the_enthalpy(transport):
    run = transport("-cells 2,1 -degree 2 -capacity 1+u -diffusion 0.01 -neumann 0 -adapt_max_unknowns 400 "
                    "-source 100*exp(-400*(x-0.25-t/2)^2) -time_end 1 -time_step 0.02 -output_interval 0.25 "
                    "-integral_h u+u^2/2")
    assert len({moment["cells"] for moment in run["history"]}) > 1
    assert run["integrals"]["h"] == approx(run["stored_energy"], rel=1e-12)
    assert run["integrals"]["h"] == approx(5 * math.sqrt(math.pi), rel=1e-5)


def lumped_system(source, initial):
    pytest.importorskip("lsfem._core")
    system = package.System(package.Mesh.box([2]))
    u, w = system.scalar("u"), system.vector("w", package.Space.hdiv)
    system.equation(w + package.grad(u))
    system.conservation_law("heat", package.dt(u) + package.div(w) - source(system, u))
    system.fix_normal(w, 0)
    system.initial(u, initial)
    return system, u


def hat(value):
    return package.max(0, 4 - 2 * abs(value - 90))


def by_a_field_of_its_own(system, u):
    cooling = system.scalar("cooling")
    system.equation(cooling - hat(u))
    return 1 - cooling


def at_a_level_of_another_field(system, _):
    level = system.scalar("level")
    system.equation(package.dt(level) - 1)
    return hat(level)


@pytest.mark.parametrize("step", [0, 50])
@pytest.mark.parametrize("source, initial, final", [
    (lambda _, u: 1 - hat(u), 20, 88.5), (lambda _, u: 4 * (u > 80) * (u < 81) - 1, 200, 81),
    (by_a_field_of_its_own, 20, 88.5), (at_a_level_of_another_field, 0, 8)])
def test_steps_of_a_system_see_features_in_its_fields(source, initial, final, step):
    system, u = lumped_system(source, initial)
    solution = system.solve(degree=2, time=package.Time(end=500, step=step))
    assert solution.integrate(u) == approx(final, abs=0.2 if step else 5e-3)
