"""Data that alias, against integrals that are taken here, so that no rule of lsfem can hide the same wave twice."""
import numpy as np
import pytest
from lsfem import load

X = (np.arange(4000) + 0.5) / 4000
POOR = X > 0.5
WAVE = np.cos(56 * np.pi * X)
SPOT = 1e6 * np.maximum(0, 1 - X / 0.45)**6 + 20 * (abs(X - 0.8) < 0.003)


def exact_slope(diffusion, source, rise):
    """Of the u that rises by so much from x = 0 to 1."""
    load_so_far = (np.cumsum(source) - source / 2) / len(X)
    return ((rise + np.mean(load_so_far / diffusion)) / np.mean(1 / diffusion) - load_so_far) / diffusion


@pytest.mark.parametrize("space", ["-cells 4 -degree 4", "-cells 2 -degree 3"])
@pytest.mark.parametrize("data, diffusion, source, rise", [
    ("-diffusion if(x>0.5,0.3+0.003*cos(56*pi*x),400) -source 0.01*sin(9*x)",
     np.where(POOR, 0.3 + 0.003 * WAVE, 400), 0.01 * np.sin(9 * X), 1),
    ("-diffusion if(x<0.5,1e9,1) -source f(x) -table_f f.csv", np.where(POOR, 1, 1e9), SPOT, 0)],
    ids=["wave", "spot"])
def test_data_in_a_poor_conductor_count_however_large_the_data_of_a_good_one(
        lsfem, tmp_path, space, data, diffusion, source, rise):
    np.savetxt(tmp_path / "f.csv", np.c_[X, SPOT])
    run = lsfem(f"poisson {space} {data} -dirichlet {rise}*x -output u.h5 -summary summary.json").runs[0]
    slope = np.ravel(load(tmp_path / "u.h5").gradient(X[:, None]))
    error = np.sqrt(np.mean(diffusion * (slope - exact_slope(diffusion, source, rise))**2))
    assert run["estimate_is_bound"]
    assert error <= run["estimate"]


@pytest.mark.parametrize("source", ["if(x>0.25,1+cos(56*pi*x),1e4)", "1e4*(x<0.25)+1+cos(56*pi*x)"])
def test_a_wave_is_integrated_rightly_beside_a_strong_heater(lsfem, source):
    run = lsfem(f"poisson -cells 4 -source {source} -diffusion if(x<0.25,1e6,1) -dirichlet_xmin 0 -probe 1 "
                "-summary summary.json").runs[0]
    assert run["probes"][0] == pytest.approx(0.75**2 / 2 + 1e-2 * 0.25**2 / 2, rel=1e-3)


def test_the_error_from_a_short_wave_is_measured_rightly(lsfem, tmp_path):
    run = lsfem("fit -cells 4 -function 4+cos(56*pi*x) -output u.h5 -summary summary.json").runs[0]
    error = np.ravel(load(tmp_path / "u.h5").evaluate(X[:, None])) - 4 - WAVE
    assert run["error_l2"] == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-3)


def test_collocation_refuses_a_wave_that_its_points_would_miss(lsfem):
    command = "poisson -cells 4 -degree 2 -method collocation -source 400+100*cos({}*pi*x)"
    assert "short wave" in lsfem(command.format(64), status=2).text
    lsfem(command.format(2))
