"""Work that a run must not do, and the results that it must keep without it."""
import os
import shutil

import pytest

WAVE = '-exact "sin(2*pi*x)*cos(2*pi*y)" -degree 2'


@pytest.mark.parametrize("options", [
    f"{WAVE} -cells 100,100 -cell_type simplex",
    f"{WAVE} -cells 2,3000 -periodic xmin:xmax",
    '-cells 100,100 -cell_type simplex -degree 2 -source "cos(pi*x)" -neumann 0',
    '-cells 96,96 -degree 2 -source 1 -diffusion "if(sin(8*pi*x)*sin(8*pi*y)>0,1e6,1)"'],
    ids=["triangles", "two facets between two cells", "no way out", "chequerboard"])
def test_a_rough_solve_on_the_graph_of_cells_still_balances_each(lsfem, options):
    runs = [lsfem(f"poisson {options} -summary summary.json", ranks).runs[0] for ranks in (1, 3)]
    for run in runs:
        assert run["cell_imbalance"] < 1e-12 and run["flux_iterations"] <= 30
    assert runs[1]["estimate"] == pytest.approx(runs[0]["estimate"], rel=0.02)


def test_an_iteration_stops_well_below_the_estimate_but_above_rounding(lsfem):
    command = ('poisson -cells 32,32 -cell_type simplex -degree 4 -exact "sin(6*x)*exp(y)" -method ls '
               "-summary summary.json")
    usual = lsfem(command).runs[0]
    exact = lsfem(command + " -ksp_rtol 1e-13").runs[0]
    assert usual["linear_iterations"] < exact["linear_iterations"]
    assert usual["estimate"] == pytest.approx(exact["estimate"], rel=1e-4)


@pytest.mark.skipif(not shutil.which("ompi_info"), reason="only Open MPI is told")
@pytest.mark.parametrize("ranks", [1, 2])
def test_open_mpi_tries_no_network_on_one_machine_unless_asked(lsfem, ranks):
    verbose = {k: v for k, v in os.environ.items() if k not in ("OMPI_MCA_pml", "OMPI_MCA_mtl")}
    verbose["OMPI_MCA_pml_base_verbose"] = "10"
    command, other = "poisson -cells 2 -source 1", "found loaded component cm"
    text = lsfem(command, ranks, env=verbose).text
    assert "found loaded component ob1" in text and other not in text
    assert other in lsfem(command, ranks, env={**verbose, "OMPI_MCA_pml": "ob1,cm"}).text
