"""One rule decides between boundary conditions that overlap, for every driver."""
import pytest

UPPER_HALF = "-boundary_top x>1-1e-9&&y>0.5 -summary summary.json"
BAR = f"elasticity -young 1 -poisson_ratio 0 -plane stress -displacement_xmin 0,0 -verify false {UPPER_HALF}"
ROD = f"poisson -dirichlet_xmin 0 {UPPER_HALF}"


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("more", ["", "-degree 2 -adapt_max_unknowns 1500"])
def test_a_part_goes_before_the_side_that_contains_it(lsfem, ranks, more):
    bar = lsfem(f"{BAR} -traction_xmax 1,0 -traction_top 3,0 {more}", ranks).runs[-1]
    assert bar["boundary_force"]["xmax"][0] == pytest.approx(-2)
    rod = lsfem(f"{ROD} -neumann_xmax 1 -neumann_top 3 {more}", ranks).runs[-1]
    assert rod["boundary_flux"]["xmax"] == pytest.approx(-2)


@pytest.mark.parametrize("command", [f"{BAR} -traction_top 1,0 -pressure_right 1",
                                     f"{ROD} -neumann_top 1 -robin_right 1,0"])
def test_parts_that_overlap_otherwise_are_refused(lsfem, command):
    text = lsfem(f"{command} -boundary_right x>1-1e-9&&y<0.8", status=2).text
    assert "_top" in text and "_right" in text and "same facets" in text
