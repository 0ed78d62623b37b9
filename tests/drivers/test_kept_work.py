"""Inexact Newton steps, kept preconditioners and earlier corrections save work, and change no result."""
import re

import pytest

SUMMARY = " -summary summary.json"
PART = "-cells 36,36 -cell_type simplex -degree 4 -robin 2,0 -solver iterative"


def test_inexact_newton_steps_reach_the_solution_of_exact_ones(lsfem):
    wall = ("transport -cells 4,4,4 -cell_type simplex -degree 2 -upper 0.1,0.1,0.01 -diffusion 20*(300/u)^0.5 "
            "-source 1e8*x -neumann -10*(u-300)-5e-8*(u^4-300^4)" + SUMMARY)
    exact = lsfem(wall + " -solver iterative -ksp_rtol 1e-10").runs[0]
    inexact = lsfem(wall + " -solver iterative", 2).runs[0]
    assert inexact["integral_u"] == pytest.approx(exact["integral_u"], rel=1e-11)
    assert inexact["linear_iterations"] < 0.5 * exact["linear_iterations"]


# -ksp_rtol leaves the stages to the iteration alone. What a flow carries along leaves their span sooner.
@pytest.mark.parametrize("ranks, velocity, share", [(1, "0,0", 0.6), (2, "3,1", 0.9)])
def test_earlier_corrections_save_iterations(lsfem, ranks, velocity, share):
    heating = f"dcr {PART} -velocity {velocity} -source 1+x -time_step 0.02 -time_end 0.6" + SUMMARY
    plain = lsfem(heating + " -ksp_rtol 1e-5").runs[0]
    quick = lsfem(heating, ranks).runs[0]
    assert quick["max_u"] == pytest.approx(plain["max_u"], rel=1e-6)
    assert quick["linear_iterations"] < share * plain["linear_iterations"]


def test_a_preconditioner_serves_many_nonlinear_steps(lsfem):
    heating = "transport -cells 4,4 -cell_type simplex -degree 2 -diffusion 1+u -source 1 -time_step 0.02 -time_end 0.6"
    heating += SUMMARY
    direct = lsfem(heating + " -solver direct").runs[0]
    done = lsfem(heating + " -solver iterative")
    assert done.runs[0]["integral_u"] == pytest.approx(direct["integral_u"], rel=1e-6)
    assert int(re.findall(r"set up (\d+) times", done.text)[0]) < done.runs[0]["time_steps"] / 3
