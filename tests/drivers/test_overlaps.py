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


def test_a_condition_that_others_cover_is_named_as_idle(lsfem):
    for command, idle in ((f"{BAR} -traction_all 1,0", "-pressure_xmax"), (f"{ROD} -neumann_all 1", "-neumann_xmax")):
        assert f"{idle} has no effect" in lsfem(f"{command} -boundary_all x>1-1e-9 {idle} 2").text


def test_facets_that_adaptivity_uncovers_get_the_default(lsfem):
    """The lid covers the top of the first mesh, but not of the later ones."""
    cavity = ("flow -cells 2,2 -degree 2 -viscosity 1 -density 0 -boundary_lid y>0.99&&x>0.2&&x<0.8 -velocity_lid 1,0 "
              "-adapt_max_unknowns 1500 -summary summary.json ")
    walls = "-velocity_xmin 0,0 -velocity_xmax 0,0 -velocity_ymin 0,0"
    assert lsfem(cavity + walls).runs[-1]["integral_u"] == pytest.approx(lsfem(cavity).runs[-1]["integral_u"], abs=1e-6)


@pytest.mark.parametrize("refinement", ["-adapt_max_unknowns 600", "-point_source 0.02,0.5,1"])
def test_a_conflict_is_refused_on_the_mesh_where_it_appears(lsfem, refinement):
    command = ("poisson -cells 2,2 -degree 2 -source 1 -boundary_a x<0.01&&y<0.7 -boundary_b x<0.01&&y>0.3 "
               "-dirichlet_a 0 -dirichlet_b 1 ")
    assert "same facets" in lsfem(command + refinement, status=2).text
