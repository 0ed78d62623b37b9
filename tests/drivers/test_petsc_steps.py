"""PETSc's -ts_* options: each is followed, or refused by its name."""
import math
import os
import re

import numpy as np
import pytest

import lsfem as fem

pytest.importorskip("lsfem._core")

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::lsfem.SolutionWarning")
DECAY = "-cells 4 -degree 8 -initial 1e-6*sin(pi*x) -probe 0.5 -time_end 0.5"
DECAYED = 1e-6 * math.exp(-math.pi**2 / 2)
WAVE = "-cells 1 -degree 1 -neumann 0 -source cos(t) -probe 0.5 -time_end 8"


def solve(options):
    """In this process, which is quicker than to start a driver."""
    return fem.poisson(**{name: value or True for name, value in re.findall(r"-(\w+) ?(?!-)(\S*)", options)}).summary


def error_of(run, exact=DECAYED):
    return abs(run["probes"][0] / exact - 1)


def steps_in(text):
    """From the times that -ts_monitor shows, to six digits."""
    return np.diff([float(time) for time in re.findall(r"TS dt \S+ time (\S+)", text)])


@pytest.mark.parametrize("loose, tight", [("-ts_rtol 1e-5", "-ts_rtol 1e-8"), ("-ts_atol 1e-12", "-ts_atol 1e-15")])
def test_the_error_follows_each_tolerance_alone_to_the_power_two_thirds(loose, tight):
    errors = [error_of(solve(f"{DECAY} {options}")) for options in (loose, tight)]
    assert errors[1] < 1e-4 and 40 < errors[0] / errors[1] < 250


def test_a_relative_tolerance_follows_a_long_decay_and_a_start_from_zero():
    assert error_of(solve(f"{DECAY} -ts_rtol 1e-7 -time_end 1.5"), 1e-6 * math.exp(-1.5 * math.pi**2)) < 1e-3
    assert error_of(solve(f"{WAVE} -ts_rtol 1e-7 -source t^3"), 8**4 / 4) < 1e-4


def test_crank_nicolson_has_the_error_of_its_steps_and_no_more():
    run = solve(f"{DECAY} -ts_type cn -ts_rtol 1e-6 -ts_dt 0.25")
    assert error_of(run) == approx((math.pi**2 / 2)**3 / 12 / run["time_steps"]**2, rel=0.5)


@pytest.mark.parametrize("ranks", [2, 3])
def test_no_step_is_longer_than_the_limit(lsfem, ranks):
    result = lsfem(f"poisson {DECAY} -ts_monitor -ts_adapt_dt_max 2e-3 -ts_rtol 1e-4 -summary summary.json", ranks,
                   env=os.environ)  # without what MPI has put into the environment of this process
    steps = steps_in(result.text)
    assert steps.max() < 2.002e-3 and len(steps) < 255 and error_of(result.runs[-1]) < 1e-3


def test_no_step_is_shorter_than_the_limit(capfd):
    assert error_of(solve(f"{DECAY} -ts_monitor -ts_adapt_dt_min 0.007 -output_times 0.1")) < 0.01
    steps = steps_in(capfd.readouterr().out)
    assert 0.00699 < steps.min() and steps.max() < 0.0072


@pytest.mark.parametrize("options, remedy", [("-ts_adapt_dt_min 2", "-ts_adapt_dt_min"),
                                             ("-ts_atol 1e3 -source cos(3*t)", "-ts_atol")])
def test_steps_that_are_allowed_to_err_get_a_warning(options, remedy):
    with pytest.warns(fem.SolutionWarning, match=f"lower .*{remedy}"):
        solve(f"{WAVE} {options}")


@pytest.mark.parametrize("high", [1.1, 1.5])
def test_steps_grow_as_fast_as_the_clip_allows(capfd, high):
    assert error_of(solve(f"{WAVE} -ts_monitor -ts_dt 1e-6 -ts_adapt_clip 0.1,{high}"), math.sin(8)) < 1e-3
    steps = steps_in(capfd.readouterr().out)
    assert steps[1:15] / steps[:14] == approx(high, rel=1e-3) and len(steps) < 700


def test_the_safety_factor_scales_the_steps():
    careful, bold = (solve(f"{WAVE} -ts_adapt_safety {safety}")["time_steps"] for safety in (0.4, 0.8))
    assert careful / bold == approx(2, rel=0.1)


@pytest.mark.parametrize("name", ["-ts_dt", "-ts_time_step"])
def test_both_names_give_the_step(capfd, name):
    solve(f"{DECAY} -ts_monitor {name} 1e-4")
    assert steps_in(capfd.readouterr().out)[0] == approx(1e-4, rel=1e-3)
    assert error_of(solve(f"{DECAY} -ts_type beuler {name} 0.005"), 1e-6 * (1 + 0.005 * math.pi**2)**-100) < 1e-5


@pytest.mark.parametrize("options", ["-ts_type theta -ts_theta_theta 0.501", "-ts_bdf_order 5", "-ts_adapt_type dsp",
                                     "-ts_type arkimex -ts_arkimex_type 4",
                                     "-ts_adapt_type none -ts_dt 1e-3 -ts_exact_final_time matchstep"])
def test_schemes_and_controllers_are_right(options):
    assert error_of(solve(f"{DECAY} {options}")) < 3e-3


OTHER_TYPES = ("euler basicsymplectic pseudo sundials rk python alpha alpha2 glle glee ssp rosw eimex mimex radau5 "
               "mprk discgrad irk").split()


@pytest.mark.parametrize("options", [
    *(f"-ts_type {name}" for name in OTHER_TYPES), *(f"-ts_adapt_type {name}" for name in ("cfl", "glee", "history")),
    "-ts_type arkimex -ts_arkimex_type l2", "-ts_type arkimex -ts_arkimex_type ars443", "-ts_bdf_order 9",
    "-ts_type cn -ts_bdf_order 3", "-ts_type theta -ts_theta_theta 0.3", "-ts_adapt_clip 1,2", "-ts_adapt_clip 0.5",
    "-ts_adapt_dt_min 0.1 -ts_adapt_dt_max 0.1", "-ts_adapt_dt_max 1e-30", "-ts_rtol abc", "-ts_rtol 0", "-ts_atol",
    "-time_step 0.1 -ts_adapt_dt_max 0.01", "-time_step 0.1 -ts_rtol 1e-3", "-time_tolerance 1e-3 -ts_atol 1",
    "-ts_dt 0.1 -ts_time_step 0.2", "-ts_exact_final_time stepover", "-ts_max_time 1", "-ts_save_trajectory"])
def test_the_rest_is_refused_by_name(options):
    with pytest.raises(fem.InputError, match=re.findall(r"-ts_\w+", options)[-1]):
        solve(f"{DECAY} {options}")


@pytest.mark.parametrize("options", ["-ts_max_steps 5", "-ts_max_reject 0 -ts_dt 0.25 -ts_rtol 1e-6"])
def test_a_limit_that_ends_the_run_is_named(options):
    with pytest.raises(fem.SolveError, match=options.split()[0]):
        solve(f"{DECAY} {options}")


def test_between_switches_a_step_grows_only_if_that_pays_for_the_factorisations(lsfem):
    result = lsfem("poisson -cells 4 -degree 6 -source sin(pi*x)*(sin(2*pi*t)>0) -time_end 3 -time_tolerance 1e-3 "
                   "-probe 0.5 -summary summary.json", env=os.environ)
    decay = math.exp(-math.pi**2 / 2)
    exact = (1 - decay) / math.pi**2 * (decay + decay**3 + decay**5)
    assert result.runs[-1]["probes"][0] == approx(exact, abs=1e-4)
    assert int(re.findall(r"set up (\d+) times", result.text)[0]) <= 50  # 65 if they always grow
