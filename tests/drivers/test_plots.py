"""The pictures show the right numbers, name them, and cover none of them."""
import json
import math
import re
import sys

import lsfem as package
import numpy as np
import pytest
from lsfem import _formula
from lsfem._command import main
from lsfem._plot import draw
from lsfem._plot_slices import cut
from lsfem._quantity import Quantity
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pytest import approx

SMOOTH = "poisson -exact exp(x)*sin(pi*y)"
STRETCH = "elasticity -young 10 -poisson_ratio 0 -degree 2 -verify false"  # u = (x / 10, 0, 0)


@pytest.fixture
def solve(lsfem, tmp_path):
    def run(command, ranks=1):
        lsfem(command, ranks)
        return package.load(tmp_path / command.split()[-1])
    return run


@pytest.fixture
def study_of(tmp_path):
    def write(runs):
        common = {"method": "ls", "basis": "lagrange", "degree": 2, "dimension": 1, "cells": 4, "unknowns": 9}
        (tmp_path / "made.json").write_text(json.dumps({"format_version": 1, "runs": [common | run for run in runs]}))
        return package.load(tmp_path / "made.json")
    return write


def labels(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def assert_nothing_is_covered(figure):
    """No legend or colour bar meets a panel, with its ticks and labels."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw_without_rendering()
    bars = [axes for axes in figure.axes if hasattr(axes, "_colorbar")]
    panels = [axes for axes in figure.axes if axes not in bars]
    covers = [each.get_tightbbox(renderer) for each in bars + [axes.get_legend() for axes in panels] if each]
    assert covers
    for axes in panels:
        parts = [axes.xaxis, axes.yaxis, axes.zaxis if axes.name == "3d" else axes.title]
        for box in [axes.bbox, *(part.get_tightbbox(renderer) for part in parts)]:
            assert not any(box is not None and box.width > 0 and cover.padded(-1).overlaps(box) for cover in covers)


def test_each_method_is_named_and_drawn_against_each_axis(solve):
    study = solve(f"{SMOOTH} -method auto,ls,galerkin -degree 2,3 -refine 0,1 -summary a.json")
    axes, = draw(study, quantity="h1", against="h").axes
    assert [label.partition(":")[0] for label in labels(axes)] == [
        f"{name}, p = {p}" for name in ("conservative", "ls", "galerkin") for p in (2, 3)]
    assert [float(label.split()[-1]) for label in labels(axes)] == approx([2, 3] * 3, abs=0.05)
    assert list(axes.lines[0].get_xdata()) == [1 / 4, 1 / 8]
    for against, key in (("p", "degree"), ("unknowns", "unknowns"), ("seconds", "seconds")):
        axes, = draw(study, quantity="error_h1", against=against).axes
        assert sorted(tuple(point) for line in axes.lines for point in line.get_xydata()) == sorted(
            zip(study.column(key), study.column("error_h1")))
    assert labels(draw(study, against="p").axes[0])[:2] == ["conservative, 16 cells", "conservative, 64 cells"]
    assert_nothing_is_covered(draw(study))


@pytest.mark.parametrize("key, values, shown", [
    ("functional", ["scaled", "plain"], ["ls, scaled", "ls, plain"]),
    ("quadrature", ["gauss", "gll"], ["ls, gauss", "ls, gll"]), ("continuity", [0, 1], ["ls, C^0", "ls, C^1"]),
    ("gls_delta", [0.5, 1], ["ls, δ = 0.5", "ls, δ = 1"]), ("pc_type", ["none", "ilu"], ["ls, pc none", "ls, pc ilu"]),
    ("unnamed", [1, 2], ["ls", "ls (2)"])])
def test_whatever_varies_is_in_the_label(study_of, key, values, shown):
    study = study_of([{key: value, "error_l2": 0.1 * k} for k, value in enumerate(values)])
    axes, = draw(study, quantity="error_l2").axes
    assert labels(axes) == shown
    assert [line.get_ydata()[0] for line in axes.lines] == [0, 0.1] and axes.get_ylim()[0] <= 0


def test_a_long_legend_covers_nothing(study_of):
    study = study_of([{"degree": p, "refine": k, "cells": 2**k, "error_l2": 2.0**(-k * p), "estimate": 1 / p}
                      for p in range(1, 25) for k in range(3)])
    for quantity in ("error_l2", "error_l2,estimate"):
        assert_nothing_is_covered(draw(study, quantity=quantity))


def test_a_history_has_every_run_and_every_name(solve):
    study = solve("poisson -cells 2 -source 1 -time_end 1 -time_step 0.5,0.25 -integral__heat u -summary a.json")
    figure = draw(study, history=True, quantity="integrals._heat")
    assert labels(figure.axes[0]) == ["conservative, dt = 0.5: _heat", "conservative, dt = 0.25: _heat"]
    del study.runs[0]
    figure = draw(study)
    assert ["_heat"] in [labels(axes) for axes in figure.axes]
    assert_nothing_is_covered(figure)


def test_formulas_mean_what_they_mean_to_the_solver(lsfem):
    formulas = ["-x^2+2^3^2/2**-x", "if(x<0.5&&!(x>=1)||0,1e-1,.5)*PI-e", "min(x,2,a)/Max(x,-x)/3-1-(x!=1)+(x==x)",
                "atan2(x,-b)+pow(x,a)+erf(x)+log10(x)+ln(x)*log(x)+sign(-x)*abs(-x)+sqrt(x)*exp(x)+acosh(1+x)",
                "+".join(f"{k + 1}*{name}(x)" for k, name in enumerate(
                    "sin cos tan sinh cosh tanh asin acos atan asinh atanh sec csc cot sech csch coth".split()))]
    constants = "a=max(1,2),b=a/3"
    integrals = " ".join(f"-integral_f{k} " + re.sub(r"\bx\b", "c", formula) for k, formula in enumerate(formulas))
    run = lsfem(f"poisson -cells 1 -source 1 -param {constants},c=0.3 {integrals} -summary summary.json").runs[0]
    names = _formula.constants(constants) | {"x": np.array([0.3])}
    assert [_formula.evaluate(formula, names)[0][0] for formula in formulas] == approx(
        list(run["integrals"].values()), rel=1e-12)


@pytest.mark.parametrize("command", [
    "poisson -param k=5 -exact sin(k*x)", "poisson -exact 7+sin(5*x) -neumann exact",
    "poisson -exact sin(5*x+t) -time_end 0.2 -time_step 0.1", "fit -function sin(5*x)"])
def test_the_error_has_the_norm_that_the_run_reports(solve, command):
    result = solve(f"{command} -cells 5 -degree 2 -output out.h5")
    x, error = draw(result, error=True, line=(0, 1)).axes[0].lines[0].get_data()
    assert math.sqrt(np.mean((error[1:]**2 + error[:-1]**2) / 2)) == approx(result.summary["error_l2"], rel=1e-3)


def test_the_error_field_of_bilinear_cells_is_that_of_interpolation(solve):
    """The solution x^2 is met at the nodes, so the error rises to h^2 / 4."""
    result = solve("poisson -exact x^2 -degree 1 -lifting interpolate -output out.h5", 2)
    for choice in ({"error": True}, {"exact": lambda x, y: x**2}):
        figure = draw(result, **choice)
        values = figure.axes[0].collections[0].get_array()
        assert [values.min(), values.max()] == approx([0, 1 / 64], abs=1e-8)
    assert figure._suptitle.get_text() == "conservative, degree 1, 16 cells"
    assert_nothing_is_covered(figure)


def test_a_line_has_each_component_and_a_gap_outside(solve):
    result = solve("poisson -exact x^2*y -degree 3 -cells 2,2 -output out.h5")
    axes, = draw(result, "flux", line=[(-1, 0.25), (1, 0.25)]).axes
    (x, along), (_, across) = (line.get_data() for line in axes.lines)
    assert labels(axes) == ["flux.x", "flux.y"] and np.isnan(along[x < 0]).all()
    assert along[x > 0] == approx(-x[x > 0] / 2, abs=1e-8) and across[x > 0] == approx(-x[x > 0]**2, abs=1e-8)


def area(piece):
    a, b, c = np.moveaxis(piece.points[piece.triangles], 1, 0)
    return np.abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]).sum() / 2


@pytest.mark.parametrize("mesh", [
    "-cells 2,2,2", "-cells 2,2,2 -cell_type simplex", "-mesh @tests/data/four_shapes.msh"])
def test_slices_are_exact_in_every_shape_of_cell(solve, mesh):
    result = solve(f"poisson {mesh} -exact x*y-z^2 -degree 2 -output out.h5", 3 if "four" in mesh else 1)
    quantity, grid = Quantity(result, "u"), (np.indices((40, 40)).reshape(2, -1).T + [0.3, 0.4]) / 20
    for z in (0, 0.37, *[1.2] * ("four" in mesh)):  # on the boundary, and through cells
        piece = cut(quantity, (2, z), 1)
        assert piece.values[:, 0] == approx(piece.points.prod(1) - z**2, abs=1e-8)
        inside = np.isfinite(result.evaluate(np.insert(grid, 2, z, axis=1)))
        assert area(piece) == approx(4 * inside.mean(), rel=0.05 if "four" in mesh else 1e-9)


def test_each_pixel_of_a_slice_has_its_value(solve):
    result = solve("poisson -cells 2,2,2 -cell_type simplex -upper 2,1,1 -exact x+3*z -degree 1 -output out.h5")
    image = draw(result, slices="y=0.3", estimate=False).axes[0].images[0].get_array().filled(np.nan)
    z, x = (np.indices(image.shape) + 0.5) / image.shape[0]
    assert image.shape[1] > 1000 and np.abs(image - x - 3 * z).max() < 1e-7


def test_a_slice_follows_curved_cells(solve):
    ring = "-map (1+x)*cos(y),(1+x)*sin(y),z -map_degree 6 -cells 1,2,1"
    result = solve(f"poisson {ring} -source 1 -degree 2 -output out.h5")
    assert area(cut(Quantity(result, "u"), (2, 0.3), 2)) == approx(1.5, rel=1e-3)
    figure = draw(result, slices="z=0.3,0.6,y=0.1")
    assert [axes.get_title() for axes in figure.axes[:3]] == ["z = 0.3", "z = 0.6", "y = 0.1"]
    assert_nothing_is_covered(figure)


def test_a_stretched_plate_is_drawn_longer(solve):
    result = solve(f"{STRETCH} -plane stress -cells 1,1 -displacement_xmin 0,0 -traction_xmax 1,0 -output out.h5")
    for choice, length in (({}, 1.1), ({"deformed": 5}, 1.5), ({"deformed": 0}, 1), ({"field": "stress.xx"}, 1),
                           ({"field": "displacement.x", "deformed": True}, 1.1)):
        assert draw(result, **choice, estimate=False).axes[0].get_xlim() == approx((0, length), abs=1e-6)


def test_a_stretched_body_is_drawn_longer(solve):
    result = solve(f"{STRETCH} -cells 1,1,1 -displacement_xmin 0,0,0 -traction_xmax 1,0,0 -output out.h5")
    figure = draw(result, "displacement", deformed=5)
    assert figure.axes[0].get_xlim() == approx((0, 1.5), abs=1e-6)
    assert figure.axes[1].get_ylim() == approx((0, 0.1), abs=1e-6)
    assert_nothing_is_covered(figure)


def test_the_command_takes_each_choice_or_refuses_it_in_one_line(lsfem, tmp_path, monkeypatch, capsys):
    def plot(options):
        monkeypatch.setattr(sys, "argv", ["lsfem-plot", *options.split()])
        return main(), capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    lsfem("poisson -cells 1,1,1 -lower -1,-1,-1 -degree 2,3 -source 1 -output a.h5 -summary a.json")
    assert plot("a.h5 -line -1,0,0;1,0,0 -exact -x^2 -limits -1,2 -no_estimate -o a.pdf") == (0, "")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    assert plot("a.json -quantity max_u -against p -dpi 30") == (0, "")
    for options, words in (
            ("a.json -quantity error_h1", "no quantity 'error_h1'"), ("a.json -against q", "one of h,"),
            ("a.json -against dt", "no time_step"), ("a.json -error", "error needs a solution"),
            ("a.h5 -against h", "applies to a study"), ("a.h5 -error", "no exact solution"),
            ("a.h5 -exact 2x", "'x' cannot stand"), ("a.h5 -exact q(x)", "no tables"), ("a.h5 -exact x,y", "2 comp"),
            ("a.h5 -slices z=3", "z runs from -1 to 1"), ("a.h5 -slices 0.5", "as in x=0.5"),
            ("a.h5 -slices x=0 -surface", "choose one"), ("a.h5 -line 0,0;1,1", "3 coordinates"),
            ("a.h5 -line 2,2,2;3,3,3", "misses"), ("a.h5 -deformed", "displacement"), ("a.h5 -limits 2,1", "lower"),
            ("a.h5 -field flux.w", "no field")):
        status, message = plot(options)
        assert status == 2 and words in message and message.count("\n") == 1, options
