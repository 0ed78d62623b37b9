"""The default method under convection: inflow, the balance, the bound's premises and the warnings."""
import math

import pytest

approx = pytest.approx
CHANNEL = ("dcr -upper 0.1,0.01 -cells 20,6 -degree 3 -diffusion 0.6 -velocity '4.18e6*0.01*4e4*y*(0.01-y),0' "
           "-neumann_ymax 1000")


def summary(lsfem, command, ranks=1):
    result = lsfem(command + " -summary summary.json", ranks)
    return result.runs[-1], result.text


def test_danckwerts_reactor(lsfem):
    """Peclet number 5 and Damkoehler number 2, against the exact solution at the outlet."""
    run, _ = summary(lsfem, "dcr -cells 8 -degree 6 -diffusion 0.2 -velocity 1 -reaction 2 -inflow_xmin 3 -probe 1")
    a = math.sqrt(1 + 4 * 2 / 5)
    outlet = 12 * a * math.exp(2.5) / ((1 + a)**2 * math.exp(2.5 * a) - (1 - a)**2 * math.exp(-2.5 * a))
    assert run["probes"][0] == approx(outlet, rel=1e-9)
    assert run["boundary_flux"]["xmin"] + run["carried_flux"]["xmin"] == approx(-3, rel=1e-12)
    assert (run["method"], run["functional"], run["estimate_is_bound"]) == ("gls", "conservative", True)


@pytest.mark.parametrize("cells, ranks", [("tensor", 1), ("simplex", 3)])
def test_the_watts_leave_with_the_water_in_celsius_and_kelvin(lsfem, cells, ranks):
    celsius, kelvin = (summary(lsfem, f"{CHANNEL} -cell_type {cells} -inflow_xmin {level}", ranks)[0]
                       for level in (20, 293.15))
    for run in (celsius, kelvin):
        assert run["boundary_flux"]["xmin"] + sum(run["carried_flux"].values()) == approx(100, rel=1e-7)
        assert run["convection"] == approx(run["carried_outflow"], rel=1e-7)
        assert abs(run["imbalance"]) < 1e-10 and run["cell_imbalance"] < 1e-10 and run["estimate_is_bound"]
    assert kelvin["max_u"] - celsius["max_u"] == approx(273.15, abs=1e-8)
    assert kelvin["relative_estimate"] == approx(celsius["relative_estimate"], rel=1e-3)


@pytest.mark.parametrize("options, cause", [
    ("dcr -velocity 1,0 -inflow_xmax 0", "nothing enters through xmax"),
    ("dcr -velocity 1,0 -inflow_ymin 0", "nothing enters through ymin"),
    ("poisson -inflow_xmin 0", "needs a velocity"),
    ("dcr -velocity 1,0,0", "needs 2 values")])
def test_a_wrong_inflow_is_refused(lsfem, options, cause):
    assert cause in lsfem(options, status=2).text


@pytest.mark.parametrize("options, is_bound", [
    ("dcr -velocity x,0 -reaction 0.5", True),
    ("dcr -velocity x,0 -reaction 0.4", False),
    ("dcr -velocity 1,0 -dirichlet_xmax 0 -robin_xmin 0.5,0", True),
    ("dcr -velocity 1,0 -dirichlet_xmax 0 -robin_xmin 0.4,0", False),
    ("dcr -velocity y>0.5,0", True),
    ("dcr -velocity x>0.5,0", False),
    ("dcr -velocity x>0.4,0", False),
    ("dcr -velocity 1,0 -periodic x", True),
    ("dcr -velocity 2-x,0 -periodic x", False),
    ("transport -reaction 1/(1+u)", True),
    ("transport -neumann '-10*(u-300)-5e-8*(u^4-300^4)'", True),
    ("transport -reaction exp(-20*u)", False),
    ("transport -reaction u>0.02", False),
    ("transport -velocity u,0", False)])
def test_a_bound_is_claimed_where_errors_cannot_grow(lsfem, options, is_bound):
    assert summary(lsfem, f"{options} -source 1 -cells 4,4 -degree 3")[0]["estimate_is_bound"] == is_bound


@pytest.mark.parametrize("diffusion", [1e-2, 1e-6])
def test_warnings_and_estimates_do_not_grow_with_the_peclet_number(lsfem, diffusion):
    wave = f"dcr -diffusion {diffusion} -velocity 1,0.5 -cell_type simplex -exact sin(pi*x)*sin(pi*y)"
    run, text = summary(lsfem, f"{wave} -degree 2 -cells 12,12")
    assert run["estimate_is_bound"] and "warning" not in text
    assert "too coarse to trust" in lsfem(f"{wave} -degree 1 -cells 3,3").text
    run, _ = summary(lsfem, wave.replace("1,0.5", "1+1e-9*x,0.5") + " -degree 2 -cells 12,12")
    assert not run["estimate_is_bound"]
    assert 0.4 < run["estimate"] / (math.sqrt(diffusion) * run["error_h1"]) < 2.5


def test_an_overshoot_is_named_with_its_place(lsfem):
    front = ("dcr -cells 8,8 -diffusion 1e-6 -velocity 1,0.5 -dirichlet_xmin '300+10*tanh((y-0.3)/{})' "
             "-dirichlet_ymin 290")
    assert "that the data allow" in lsfem(front.format(0.003)).text
    assert "warning" not in lsfem(front.format(0.05)).text
    assert "that the data allow" not in lsfem(front.format(0.05) + " -source 100*(0.5-y)").text
    pulse = "dcr -cells 16 -periodic x -diffusion 1e-6 -velocity 1 -time_end 0.3 -initial "
    assert "that the data allow" in lsfem(pulse + "'abs(x-0.5)<0.1'").text
    assert "warning" not in lsfem(pulse + "'sin(2*pi*x)'").text


def test_an_inflow_bounds_u_as_dirichlet_data_do(lsfem):
    assert "undershoots the range" in lsfem(f"{CHANNEL} -inflow_xmin 293.15 -cells 3,2 -degree 2").text
