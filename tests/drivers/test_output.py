import json
import re
import resource
import signal
import subprocess

import h5py
import meshio
import numpy as np
import pytest


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("cells", [[2], [2, 1], [2, 2, 1]])
def test_xdmf_shows_every_node(lsfem, tmp_path, cells, ranks):
    lsfem(f"poisson -exact x^3 -cells {','.join(map(str, cells))} -degree 3 -output 'a&b.h5'", ranks)
    view = meshio.read(tmp_path / "a&b.xdmf")
    x, dimension = view.points[:, 0], len(cells)
    assert len(x) == np.prod(cells) * 4**dimension
    assert np.allclose(view.point_data["u"], x**3, atol=1e-11)
    assert np.allclose(view.point_data["flux"], np.stack([-3 * x**2, 0 * x, 0 * x], 1), atol=1e-10)
    corners = view.points[view.cells[0].data]
    axes = [1, 3, 4][:dimension]
    assert np.linalg.det((corners[:, axes] - corners[:, :1])[..., :dimension]).sum() == pytest.approx(1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a&b.h5", "a&b.xdmf"]


@pytest.mark.parametrize("dimension", [2, 3])
def test_xdmf_fills_simplices_with_upright_pieces(lsfem, tmp_path, dimension):
    lsfem(f"poisson -exact x^3 -cells {','.join('1' * dimension)} -cell_type simplex -degree 3 -output a.h5", ranks=3)
    view = meshio.read(tmp_path / "a.xdmf")
    corners = view.points[view.cells[0].data][..., :dimension]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1])
    assert volumes.min() > 0 and volumes.mean() == pytest.approx(3.0**-dimension)
    assert np.allclose(view.point_data["u"], view.points[:, 0]**3, atol=1e-11)


def test_the_stored_options_repeat_the_run(lsfem, tmp_path):
    lsfem("dcr -source '1 + x' -velocity -y,x -ksp_rtol 1e-12 -output out.h5", ranks=2)
    with h5py.File(tmp_path / "out.h5") as file:
        assert file.attrs["format_version"] == 4
        (tmp_path / "again.opts").write_bytes(file["options"][()])
        stored = json.loads(file["summary"][()])["runs"][0]
        assert np.linalg.norm(file["cells/quadrilateral/estimate"]) == pytest.approx(stored["estimate"])
    again = lsfem("dcr -options_file again.opts -summary summary.json").runs[0]
    assert again["integral_u"] == pytest.approx(stored["integral_u"], rel=1e-10)


def limit_file_size():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (12_000_000, 12_000_000))


def test_a_failed_run_leaves_earlier_files_whole(lsfem, tmp_path):
    lsfem("poisson -source 1 -output out.h5 -summary summary.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    lsfem("poisson -source 1 -output out.h5 -summary summary.json -pc_type none -ksp_max_it 1", status=3)
    full = lsfem("poisson -source 1 -cells 12,12,12 -output out.h5", status=1, preexec_fn=limit_file_size)
    assert "disk full" in full.text
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_stored_solution_starts_newton_on_another_mesh_degree_and_rank_count(lsfem):
    """The upper branch of Bratu's problem, which the default guess does not find."""
    lsfem("transport -source exp(u) -initial 4*sin(pi*x) -cells 8 -output upper.h5", ranks=2)
    run = lsfem("transport -source exp(u) -initial_file upper.h5 -cells 11 -degree 7 -probe 0.5 -summary summary.json",
                ranks=3).runs[0]
    assert run["probes"] == [pytest.approx(4.091467246)] and run["newton_iterations"] <= 4


def test_a_study_keeps_its_finished_rows(lsfem):
    result = lsfem("poisson -source 1 -degree 1,6,1 -method galerkin -pc_type none -ksp_max_it 9 -summary summary.json",
                   status=3)
    assert [run["degree"] for run in result.runs] == [1, 1] and "-degree 6" in result.text


def read_petsc_matrix(path):
    index = ">i8" if path.read_bytes().startswith(bytes(4)) else ">i4"  # it starts with a number of that size
    with open(path, "rb") as file:
        _, rows, columns, entries = np.fromfile(file, index, 4)
        row, column = np.repeat(np.arange(rows), np.fromfile(file, index, rows)), np.fromfile(file, index, entries)
        matrix = np.zeros((rows, columns))
        matrix[row, column] = np.fromfile(file, ">f8", entries)
    return matrix


@pytest.mark.parametrize("options, least", [("-velocity 30,1 -cells 2,2", 1e2), ("-diffusion 1e-5 -flux nodal", 1e12)])
def test_the_condition_number_is_that_of_the_exported_matrix(lsfem, tmp_path, options, least):
    run = lsfem(f"dcr -source 1 {options} -condition -mat_view binary:free -ksp_view_mat binary:all "
                "-summary summary.json", ranks=2).runs[0]
    assert least < run["condition"] == pytest.approx(np.linalg.cond(read_petsc_matrix(tmp_path / "free")), rel=5e-4)
    assert len(read_petsc_matrix(tmp_path / "all")) == run["unknowns"]


@pytest.mark.parametrize("path", ["run:1/out.h5", "f" * 120 + "/" + "g" * 120 + "/out.h5", "n" * 240 + ".h5"],
                         ids=["colon", "long folder", "long name"])
@pytest.mark.parametrize("layer", ["ompio", "^ompio"])
def test_paths_that_mpi_cannot_take_are_written(lsfem, tmp_path, monkeypatch, path, layer):
    monkeypatch.setenv("OMPI_MCA_io", layer)
    (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
    lsfem(f"poisson -source 1 -output {path} -summary summary.json", 2)
    with h5py.File(tmp_path / path) as file:
        assert len(file["cells/quadrilateral/id"]) == 16
    assert (tmp_path / "summary.json").exists()


@pytest.mark.parametrize("name", ["pièce", "a|b"])
def test_xdmf_names_its_data_in_letters_that_paraview_reads(lsfem, tmp_path, name):
    for source in (1, 2):
        lsfem(f"poisson -source {source} -output '{name}.h5'", 2)
    names = set(re.findall(r">([^<>]+):/view", (tmp_path / f"{name}.xdmf").read_text(encoding="utf-8")))
    assert len(names) == 1 and re.fullmatch(r"[\w.]+", min(names), re.ASCII)
    assert meshio.read(tmp_path / f"{name}.xdmf").point_data["u"].max() == pytest.approx(2 * 0.07367, rel=1e-3)


def test_a_file_system_without_locks_is_written_to(lsfem, tmp_path, monkeypatch):
    refusal = "#include <errno.h>\nint flock(int file, int kind) { errno = ENOLCK; return -1; }\n"
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", "nfs.so"], input=refusal, text=True, cwd=tmp_path,
                   check=True)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "nfs.so"))
    monkeypatch.setenv("ASAN_OPTIONS", "verify_asan_link_order=0")
    lsfem("poisson -source 1 -output out.h5")
    assert h5py.is_hdf5(tmp_path / "out.h5")
