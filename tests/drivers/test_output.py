import json
import resource
import signal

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


def test_the_stored_options_repeat_the_run(lsfem, tmp_path):
    lsfem("dcr -source '1 + x' -velocity -y,x -ksp_rtol 1e-12 -output out.h5", ranks=2)
    with h5py.File(tmp_path / "out.h5") as file:
        assert file.attrs["format_version"] == 1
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
