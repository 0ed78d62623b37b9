"""Splines against SciPy's, and through the Python package."""
import lsfem as package
import numpy as np
import pytest
from scipy.interpolate import BSpline, make_interp_spline, make_lsq_spline

POINTS = np.linspace(0, 1, 23)
PROBES = "-probe " + ";".join(map(str, POINTS))


def function(x):
    return np.sin(7 * x) + x


@pytest.mark.parametrize("degree, continuity", [(2, 1), (5, 4), (5, 2), (9, 8)])
def test_fits_on_uneven_knots_are_scipys(lsfem, degree, continuity):
    breaks = np.linspace(0, 1, 7)**2
    knots = np.r_[[0] * (degree + 1), np.repeat(breaks[1:-1], degree - continuity), [1] * (degree + 1)]
    greville = np.convolve(knots[1:-1], np.ones(degree) / degree, "valid").clip(0, 1)
    nodes, weights = np.polynomial.legendre.leggauss(degree + 2)
    x = (breaks[:-1, None] + np.diff(breaks)[:, None] * (nodes + 1) / 2).ravel()
    best = make_lsq_spline(x, function(x), knots, degree, np.sqrt(np.outer(np.diff(breaks), weights)).ravel())
    runs = lsfem(f"fit -function sin(7*x)+x -basis spline -cells 6 -map x^2 -degree {degree} -continuity {continuity} "
                 f"-projection interpolate,lsq {PROBES} -summary summary.json", ranks=2).runs
    assert runs[0]["probes"] == pytest.approx(make_interp_spline(greville, function(greville), degree, knots)(POINTS),
                                              abs=1e-10)
    assert runs[1]["probes"] == pytest.approx(best(POINTS), abs=1e-9)


def test_a_nurbs_curve_is_scipys(lsfem, tmp_path):
    """Unclamped and uneven knots. lsfem finds each of SciPy's points on the curve, and x there."""
    knots, weights = np.array([-2, -1, -0.5, 0, 0.2, 0.2, 0.7, 1, 1.5, 2, 4]), np.array([1, 2, 0.5, 1, 3, 1, 2])
    weighted = np.stack([np.arange(7), np.sin(np.arange(7)), np.ones(7)], 1) * weights[:, None]
    rows = [[1, 2, 1, 0, 0], [3], [7], knots, *weighted.T]
    (tmp_path / "curve.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    homogeneous = BSpline(knots, weighted, 3)(POINTS)
    points = homogeneous[:, :2] / homogeneous[:, 2:]
    probes = ";".join(f"{x},{y}" for x, y in points)
    options = f"-function x,y -degree 5 -probe {probes} -summary summary.json -output a.h5"
    run = lsfem(f"fit -mesh curve.txt {options}").runs[0]
    assert run["probes"] == pytest.approx(points[:, 0], abs=1e-11)
    assert package.load(tmp_path / "a.h5").evaluate(points, "u_2") == pytest.approx(points[:, 1], abs=1e-11)
    assert package.plot(package.load(tmp_path / "a.h5")).axes[0].name == "3d"


def test_a_nurbs_solution_is_stored_exactly(lsfem, tmp_path):
    disc = "-mesh @tests/data/disc_v21.txt -source 4 -summary summary.json -probe 0.3,-0.5"
    run = lsfem(f"poisson {disc} -degree 6 -output out.h5", ranks=3).runs[0]
    result = package.load(tmp_path / "out.h5")
    assert result.evaluate([0.3, -0.5]) == pytest.approx(run["probes"][0], abs=1e-12)
    assert result.evaluate([[0, 0], [-0.6, 0.8]]) == pytest.approx([1, 0], abs=1e-5)
    assert result.gradient([0.3, -0.5]) == pytest.approx([-0.6, 1], abs=1e-4)
    assert result.evaluate([0.3, -0.5], "flux") == pytest.approx([0.6, -1], abs=1e-4)
    assert np.isnan(result.gradient([0, 0])).all()
    assert len(package.plot(result).axes) == 4
    again = lsfem(f"transport {disc} -reaction 1e-9*u -basis lagrange -method galerkin -initial_file out.h5").runs[0]
    assert again["probes"] == pytest.approx([0.66], abs=1e-6)
