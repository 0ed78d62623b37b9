"""The Python package and lsfem-plot."""
import shutil
import subprocess
import sys

import h5py
import lsfem as package
import meshio
import numpy as np
import pytest
from conftest import ROOT


@pytest.mark.parametrize("options, dimension", [
    ("-cells 3", 1), ("-cells 2,3 -map -x+0.2*y,y", 2), ("-cells 2,2 -flux nodal -functional plain", 2),
    ("-cells 2,2 -cell_type simplex", 2), ("-cells 1,2,1", 3), ("-cells 1,1,1 -cell_type simplex", 3)])
def test_a_polynomial_solution_is_evaluated_exactly(lsfem, tmp_path, options, dimension):
    direction = np.array([1, -0.5, 0.3])[:dimension]
    u = "+".join(f"{k}*{axis}" for k, axis in zip(direction, "xyz"))
    lsfem(f"poisson -exact ({u})^4 -diffusion 2 {options} -output out.h5")
    result = package.load(tmp_path / "out.h5")
    points = np.random.default_rng(1).random((5, 40, dimension))
    if "-map" in options:
        points[..., 0] = -points[..., 0] + 0.2 * points[..., 1]
    along = points @ direction
    assert result.evaluate(points) == pytest.approx(along**4, abs=1e-10)
    assert result.gradient(points) == pytest.approx(4 * along[..., None]**3 * direction, abs=1e-9)
    assert result.evaluate(points, "flux") == pytest.approx(-8 * along[..., None]**3 * direction, abs=1e-9)
    assert np.isnan(result.evaluate(points + 5)).all()


def test_a_line_through_curved_cells_follows_the_solver(lsfem, tmp_path):
    run = lsfem("poisson -mesh @tests/data/ring_41.msh -dirichlet_bore 1 -dirichlet_2 0 -probe 1.2,0.9 -output out.h5 "
                "-summary summary.json", ranks=3).runs[0]
    result = package.load(tmp_path / "out.h5")
    distances, values = result.line([0.8, 0.6], [1.6, 1.2], 11)
    assert values == pytest.approx(1 - np.log2(1 + distances), abs=1e-4)
    assert values[5] == pytest.approx(run["probes"][0], abs=1e-12)
    assert result.evaluate([1.2, 0.9], "flux") == pytest.approx(np.array([0.8, 0.6]) / 1.5 / np.log(2), abs=1e-3)


def test_format_1_still_opens(lsfem):
    """The sample is: lsfem-poisson -exact x^2+x*y -cells 1,1 -cell_type simplex -degree 2"""
    sample = ROOT / "tests/data/format_1.h5"
    result = package.load(sample)
    assert result.evaluate([0.3, 0.6]) == pytest.approx(0.27)
    assert result.evaluate([0.3, 0.6], "flux") == pytest.approx([-1.2, -0.3])
    again = lsfem(f"transport -exact x^2+x*y -reaction u -method galerkin -initial_file {sample} -summary summary.json")
    assert again.runs[0]["newton_iterations"] <= 1


def test_a_newer_format_is_refused(lsfem, tmp_path):
    with h5py.File(shutil.copy(ROOT / "tests/data/format_1.h5", tmp_path / "new.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="version 99"):
        package.load(tmp_path / "new.h5")
    assert "newer lsfem" in lsfem("transport -source u -initial_file new.h5", status=2).text


def test_json_and_csv_give_the_same_study(lsfem, tmp_path):
    for name in ("a.json", "a.csv"):
        lsfem(f"poisson -source 1 -method ls,galerkin -degree 2 -refine 0,1 -probe 0.5,0.5 -summary {name}")
    one, other = package.load(tmp_path / "a.json"), package.load(tmp_path / "a.csv")
    for key in ("estimate", "change_l2", "probes.0", "boundary_flux.xmin", "unknowns"):
        np.testing.assert_allclose(one.column(key), other.column(key), rtol=1e-10)
    assert np.isnan(one.column("estimate")).tolist() == [False, False, True, True]


def test_a_csv_file_from_a_spreadsheet_is_read_or_refused(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Basis;Degree;Boundary Flux.Left\nlagrange;2;0.5\n")
    assert package.load(path).column("boundary_flux.Left") == [0.5]
    path.write_text("basis,degree\nlagrange,2\nlagrange,3\nTotal,5\n")
    with pytest.raises(ValueError, match="row 3 is no run"):
        package.load(path)


def test_a_study_is_drawn_with_its_slopes(lsfem, tmp_path):
    lsfem("poisson -exact exp(x)*sin(y) -degree 1,2 -refine 0,1 -method galerkin -condition -summary a.json")
    panels = package.plot(tmp_path / "a.json").axes
    slopes = [[float(line.get_label().split()[-1]) for line in axes.lines] for axes in panels]
    assert np.array(slopes) == pytest.approx(np.array([[-2, -3], [2, 2]]), abs=0.1)


def plot(*arguments):
    return subprocess.run([sys.executable, ROOT / "scripts/lsfem-plot", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("options, name, start", [
    ("-cells 4", "a.svg", b"<?xml"), ("-mesh @tests/data/ring_triangles.msh", "a.pdf", b"%PDF"),
    ("-cells 2,2,2 -degree 2 -method galerkin", "a.png", b"\x89PNG")])
def test_lsfem_plot_writes_each_format(lsfem, tmp_path, options, name, start):
    lsfem(f"poisson -source 1 {options} -output out.h5")
    assert plot(tmp_path / "out.h5", "-o", tmp_path / name).returncode == 0
    picture = (tmp_path / name).read_bytes()
    assert picture.startswith(start) and len(picture) > 10_000


def test_lsfem_plot_refuses_other_files_in_one_line():
    done = plot(ROOT / "README.md")
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "README.md" in done.stderr


def test_format_2_has_the_flux_of_a_body_of_revolution(lsfem, tmp_path):
    lsfem("poisson -axisymmetric y -exact 1-x^2 -cells 2,1 -degree 2 -output new.h5", 2)
    for path in (ROOT / "tests/data/format_2.h5", tmp_path / "new.h5"):
        result = package.load(path)
        np.testing.assert_allclose(result.evaluate([[0.3, 0.4]]), [0.91], atol=1e-9)
        np.testing.assert_allclose(result.evaluate([[0.3, 0.4]], "flux"), [[0.6, 0]], atol=1e-8)
    lsfem("transport -axisymmetric y -source 1+u -initial_file @tests/data/format_2.h5")


@pytest.mark.parametrize("mesh", ["four_shapes", "four_shapes_15"])
def test_format_3_has_prisms_and_pyramids(lsfem, tmp_path, mesh):
    lsfem(f"poisson -mesh @tests/data/{mesh}.msh -exact x*y-z^2 -degree 2 -output new.h5", 2)
    centres = [[0.5, 0.5, 0.5], [1.3, 0.3, 0.5], [0.6, 0.4, 1.3], [1.25, 0.25, 1.25]]
    points = np.repeat(centres, 8, 0) + np.random.default_rng(3).uniform(-0.08, 0.08, (32, 3))
    x, y, z = points.T
    for path in (ROOT / "tests/data/format_3.h5", tmp_path / "new.h5"):
        result = package.load(path)
        np.testing.assert_allclose(result.evaluate(points), x * y - z**2, atol=1e-9)
        np.testing.assert_allclose(result.evaluate(points, "flux"), np.stack([-y, -x, 2 * z], 1), atol=1e-8)
    lsfem("transport -cells 1,1,1 -source 1+u -initial_file @tests/data/format_3.h5")
    view = meshio.read(tmp_path / "new.xdmf")
    assert {block.type for block in view.cells} == {"hexahedron", "wedge", "pyramid", "tetra"}
    for surface in (False, True):
        assert package.plot(tmp_path / "new.h5", surface=surface)._repr_png_().startswith(b"\x89PNG")
