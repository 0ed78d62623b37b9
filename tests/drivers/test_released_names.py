"""Scripts depend on these names. Add to the lists; never take from them."""
import re

import pytest

import lsfem as package

SHARED = "cells lower upper cell_type map map_degree mesh param degree refine basis continuity probe output summary "
SOLVING = SHARED + "boundary lifting quadrature adapt_max_unknowns adapt_tolerance solver condition "
SOLVING += "time_end time_start time_tolerance time_step output_times output_interval initial_file "
SOLVING += "mesh_scale axisymmetric periodic integral table "
POISSON = SOLVING + "diffusion source exact dirichlet neumann robin method flux functional gls_delta initial capacity "
POISSON += "modes "
OPTIONS = {"poisson": POISSON, "dcr": POISSON + "velocity reaction",
           "transport": POISSON + "velocity reaction initial initial_file",
           "fit": SHARED + "function error_constant projection", "kovasznay": SOLVING + "reynolds verify",
           "flow": SOLVING + "verify viscosity density body_force initial_velocity velocity outflow traction symmetry "
                             "pressure",
           "elasticity": SOLVING + "verify young poisson_ratio body_force plane "
                                   "displacement traction pressure symmetry force moment expansion temperature "
                                   "density modes"}

ALWAYS = "basis degree continuity refine dimension cells unknowns seconds measure integral_u min_u max_u probes "
KEYS = {
    "dcr -exact exp(x*y) -degree 1,2 -refine 0,1 -condition":
        "method flux lifting error_l2 error_h1 error_flux rate_l2 rate_h1 rate_flux estimate rate_estimate "
        "relative_estimate condition largest_singular_value smallest_singular_value preconditioned_condition "
        "condition_growth_h condition_growth_p newton_iterations linear_iterations boundary_flux outflow net_source "
        "imbalance",
    "poisson -source 1 -cell_type simplex -degree 1 -adapt_max_unknowns 200": "adapt_step change_l2",
    "poisson -point_source 0.2,0.2,1 -integral_u u": "integrals",
    "poisson -source 1": "functional estimate_is_bound cell_imbalance flux_iterations",
    "poisson -source 1 -degree 2 -time_end 0.1 -time_step 0.02,0.01,0.005":
        "time time_step time_steps history storage_rate stored_energy rate_change",
    "poisson -modes 1": "eigenvalues eigenvalue_errors",
    "fit -function sin(x) -projection hpk": "projection error_bound fit_seconds",
    "fit -function sin(x) -error_constant": "error_constant",
    "kovasznay -verify false": "field_errors field_probes",
    "elasticity -young 1 -poisson_ratio 0 -plane stress -displacement_xmin 0,0 -body_force 1,0 -modes 1 -density 1":
        "conservation boundary_force max_von_mises max_von_mises_at frequencies",
}


@pytest.mark.parametrize("driver", OPTIONS)
def test_options_stay(lsfem, driver):
    assert set(re.findall(r"^  -([a-z_]+)", lsfem(f"{driver} -h").text, re.M)) >= set(OPTIONS[driver].split())


@pytest.mark.parametrize("command", KEYS)
def test_summary_keys_stay(lsfem, command):
    runs = lsfem(f"{command} -probe 0.5,0.5 -summary summary.json").runs
    assert {key for run in runs for key in run} >= set((ALWAYS + KEYS[command]).split())


def test_python_names_stay():
    assert set(package.__all__) >= {"Result", "Study", "load", "plot"}
    assert set(dir(package.Result)) >= {"evaluate", "gradient", "estimate", "line", "at", "history"}
    assert set(dir(package.Study)) >= {"column", "history", "table"}


def test_names_of_the_compiled_part_stay():
    pytest.importorskip("lsfem._core")
    assert set(dir(package)) >= set(
        "Adapt Boundary Error InputError Mesh Program Scalar Session Solution SolutionWarning SolveError Space System "
        "Tensor Time Vector dcr elasticity fit flow poisson run solve transport".split())
