"""The streamline term of the conservative functional holds the whole residual, so it costs no accuracy."""
import math

import pytest

SUMMARY = " -summary summary.json"


@pytest.mark.parametrize("ranks, options", [
    (1, "-cells 2,2,2 -map x+0.2*x*y*z,y+0.1*x*z,z+0.2*x*y -diffusion 0.1+0.05*x -velocity 1,2,3 -exact x^2+2*y*z"),
    (2, "-cells 2,2,2 -cell_type simplex -diffusion 0.1 -velocity 1,2,3 -exact x^2+2*y*z"),
    (1, "-cells 3,3 -axisymmetric y -diffusion 0.1 -velocity 0,1 -exact x^2+y^2"),
    (3, "-cells 3,3 -basis spline -diffusion 0.1,0.02,0.02,0.2 -velocity 2,1 -exact x^2+x*y^2"),
    (1, "-cells 3,3 -cell_type simplex -diffusion 0.1 -velocity (y>0.4),0 -exact x^2+y^2"),
])
def test_polynomials_are_exact(lsfem, ranks, options):
    for run in lsfem(f"dcr {options} -degree 2,3" + SUMMARY, ranks).runs:
        assert run["error_l2"] < 1e-11


@pytest.mark.parametrize("cells", ["-cell_type simplex", "-map x+0.1*sin(3*y)*x,y+0.1*sin(4*x)"])
@pytest.mark.parametrize("diffusion", [3e-2, 1e-4])
def test_rates_are_optimal_at_any_peclet_number(lsfem, cells, diffusion):
    runs = lsfem(f"dcr {cells} -diffusion {diffusion} -velocity 1,0.5 -exact sin(2*x+3*y) -cells 8,8 -degree 1,2,4 "
                 "-refine 0,1" + SUMMARY).runs
    for degree in (1, 2, 4):
        coarse, fine = (run["error_l2"] for run in runs if run["degree"] == degree)
        assert math.log2(coarse / fine) > degree + 0.8


def test_thin_cells_of_a_high_degree_are_stable(lsfem):
    done = lsfem("dcr -cell_type simplex -map x,0.01*y+0.3*x -cells 2,2 -diffusion 1e-4 -velocity 1,0.3 "
                 "-exact sin(2*x+3*y) -degree 10" + SUMMARY)
    assert done.runs[0]["error_l2"] < 1e-10


# The fluid leaves with u = 1, and the good conductor beside it stays cold.
def test_a_conductivity_that_jumps_inside_cells_is_stable(lsfem):
    done = lsfem("dcr -cell_type simplex -cells 6,6 -degree 4 -diffusion 1e-3+10*(y<0.43) -velocity (y>0.43),0 "
                 "-source 1 -dirichlet_xmin 0" + SUMMARY)
    assert done.runs[0]["max_u"] == pytest.approx(1, abs=0.03)


def test_a_nonlinear_solution_does_not_depend_on_the_first_guess(lsfem):
    burgers = "transport -cells 8 -degree 2 -diffusion 0.02 -velocity u -source 1 -dirichlet 0 -initial "
    first, second = (lsfem(burgers + guess + SUMMARY).runs[0]["integral_u"] for guess in ("0", "3"))
    assert first == pytest.approx(second, rel=1e-3)
