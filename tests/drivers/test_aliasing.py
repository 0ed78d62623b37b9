"""The bound against errors that are integrated here, so that no rule of lsfem can hide the same wave twice."""
import numpy as np
import pytest
from lsfem import load

X = (np.arange(4000) + 0.5) / 4000
POOR = X > 0.5
WAVE = np.cos(56 * np.pi * X)


def exact_slope(diffusion, source, rise):
    """Of the u that rises by so much from x = 0 to 1."""
    load_so_far = (np.cumsum(source) - source / 2) / len(X)
    return ((rise + np.mean(load_so_far / diffusion)) / np.mean(1 / diffusion) - load_so_far) / diffusion


@pytest.mark.parametrize("space", ["-cells 4 -degree 4", "-cells 2 -degree 3"])
@pytest.mark.parametrize("data, diffusion, source, rise", [
    ("-diffusion if(x>0.5,0.3+0.003*cos(56*pi*x),400) -source 0.01*sin(9*x)",
     np.where(POOR, 0.3 + 0.003 * WAVE, 400), 0.01 * np.sin(9 * X), 1),
    ("-diffusion if(x<0.5,1e9,1) -source 1e6*(x<0.5)*(1+x^5)+cos(56*pi*x)",
     np.where(POOR, 1, 1e9), 1e6 * ~POOR * (1 + X**5) + WAVE, 0)], ids=["diffusion", "source"])
def test_a_wave_in_a_poor_conductor_counts_however_large_the_data_of_a_good_one(
        lsfem, tmp_path, space, data, diffusion, source, rise):
    run = lsfem(f"poisson {space} {data} -dirichlet {rise}*x -output u.h5 -summary summary.json").runs[0]
    slope = np.ravel(load(tmp_path / "u.h5").gradient(X[:, None]))
    error = np.sqrt(np.mean(diffusion * (slope - exact_slope(diffusion, source, rise))**2))
    assert run["estimate_is_bound"]
    assert error <= run["estimate"] < 2 * error
