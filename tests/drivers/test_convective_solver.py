"""The multigrid for dominant convection: its iterations stay level, and it gives what the direct solver gives."""
import pytest

approx = pytest.approx
VORTEX = "-source 1 -velocity 'sin(pi*x)*cos(pi*y),-cos(pi*x)*sin(pi*y){}'"
PLATE = "-options_file @problems/cases/cold_plate.opts"


def runs(lsfem, options, ranks=1, driver="dcr"):
    return lsfem(f"{driver} {options} -summary summary.json", ranks).runs


@pytest.mark.parametrize("options, most, ranks", [
    (f"{VORTEX.format('')} -diffusion 1e-3 -cell_type simplex -degree 2 -cells 20,20 -refine 0,2", 25, 2),
    (f"{VORTEX.format(',0')} -diffusion 1e-3 -degree 4 -cells 4,4,2 -refine 0,1", 30, 1),
    (f"{VORTEX.format('')} -diffusion 1e-6 -cell_type simplex -degree 2 -cells 32,32 -refine 0,2", 50, 2),
    (f"{VORTEX.format(',0')} -diffusion 1e-5 -cell_type simplex -degree 2 -cells 9,9,9 -refine 0,1", 50, 2),
    ("-source 1 -velocity 1,0.5,0 -diffusion 1e-6 -degree 4 -cells 3,3,3 -refine 0,1", 25, 2),
    ("-source 1 -velocity 1,0.5 -diffusion 1e-8 -degree 2 -cells 20,20 -refine 0,2", 25, 3),
    ("-source 1 -velocity '1e4*(abs(y-0.5)<0.1),0' -diffusion 'if(abs(y-0.5)<0.1,1,300)' -dirichlet_xmin 0 -degree 2 "
     "-cells 20,20 -refine 0,2", 25, 1)])
def test_iterations_stay_level_under_refinement(lsfem, options, most, ranks):
    coarse, fine = (run["linear_iterations"]
                    for run in runs(lsfem, f"{options} -solver iterative -ksp_rtol 1e-8", ranks))
    assert fine <= min(most, 1.5 * coarse)


@pytest.mark.parametrize("driver, options, ranks", [
    ("dcr", "-cells 2,2,2 -degree 5 -diffusion 1e-3 -velocity 1,0.5,0 -robin 2,y", 3),
    ("dcr", "-cells 3,2,2 -degree 3 -diffusion '1e-3*(1+99*(x>0.37))' -velocity 0,1,0.5 -periodic y", 2),
    ("transport", "-cells 6,6 -degree 3 -diffusion '0.01*(1+u^2)' -velocity 1+u,y", 1),
    ("dcr", "-cells 6,6 -degree 3 -diffusion 1e-4 -velocity 1,y -time_end 0.2 -time_step 0.1", 2)])
def test_the_iteration_gives_what_the_direct_solver_gives(lsfem, driver, options, ranks):
    iterated, direct = (runs(lsfem, f"{options} -source 1 -solver {solver}", ranks, driver)[-1]
                        for solver in ("iterative", "direct"))
    assert iterated["integral_u"] == approx(direct["integral_u"], rel=1e-9)


def test_an_early_stop_keeps_the_balance_in_kelvin(lsfem):
    run = runs(lsfem, f"{PLATE} -degree 3 -inflow_inlet 293.15", 2)[0]
    assert abs(run["imbalance"]) < 1e-9 and run["linear_iterations"] <= 25
