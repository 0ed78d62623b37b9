"""The installed product, as a user sees it from outside the checkout."""
import json
import math
import os
import re
import subprocess

import pytest
from conftest import BIN, ROOT, launcher

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command, cwd, ranks=1):
    # Where a host ends MPI, the leaks of its unloaded plug-ins cannot be told from ours.
    leaks = {"ASAN_OPTIONS": "detect_leaks=0"} if str(command[0]).endswith("/host") else {}
    done = subprocess.run([*launcher(ranks), *command], cwd=cwd, env=ENVIRONMENT | leaks, text=True, timeout=300,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after the installation, so that no path in it can be absolute."""
    folder = tmp_path_factory.mktemp("installed")
    call("cmake", "--install", BIN.parent, "--prefix", folder / "first", cwd=folder)
    return (folder / "first").rename(folder / "prefix")


def build(prefix, source):
    folder = prefix.parent / source.name
    call("cmake", "-G", "Ninja", "-S", source, "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}",
         f"-DCMAKE_CXX_COMPILER={os.environ.get('LSFEM_CXX', 'c++')}",
         f"-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror {os.environ.get('LSFEM_CXX_FLAGS', '')}", cwd=prefix)
    call("ninja", "-j2", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def tutorial(prefix):
    return build(prefix, prefix / "share/lsfem/tutorial")


@pytest.fixture(scope="module")
def host(prefix):
    return build(prefix, ROOT / "tests/hosts") / "host"


def runs(folder):
    return json.loads((folder / "summary.json").read_text())["runs"]


def test_a_driver_solves_an_installed_case_and_the_result_is_drawn(prefix, tmp_path):
    call(prefix / "bin/lsfem-poisson", "-options_file", prefix / "share/lsfem/cases/composite_pipe.opts",
         "-output", "pipe.h5", cwd=tmp_path, ranks=2)
    call(prefix / "bin/lsfem-plot", "pipe.h5", cwd=tmp_path)
    assert (tmp_path / "pipe.png").stat().st_size > 10_000
    assert str(prefix) in call("ldd", prefix / "bin/lsfem-poisson", cwd=tmp_path)


def test_an_installed_driver_finds_the_converter(prefix, tmp_path):
    (tmp_path / "a.inp").write_text("*NODE\n1, 0, 0\n2, 3, 0\n3, 0, 1\n*ELEMENT, TYPE=CPS3\n1, 1, 2, 3\n")
    call(prefix / "bin/lsfem-poisson", "-mesh", "a.inp", "-source", "1", "-summary", "summary.json", cwd=tmp_path)
    assert runs(tmp_path)[0]["measure"] == pytest.approx(1.5)


def test_the_manual_shows_the_tutorials_files():
    page = (ROOT / "docs/tutorial.md").read_text()
    for path in (ROOT / "docs/tutorial").iterdir():
        assert path.read_text() in page, path
    assert len((ROOT / "docs/tutorial/poisson.cpp").read_text().splitlines()) <= 25


def test_tutorial_poisson_gives_the_torsion_at_any_size(tutorial, tmp_path):
    call(tutorial / "poisson", "-upper", "1000", "-degree", "4,8", "-summary", "summary.json", cwd=tmp_path, ranks=3)
    assert runs(tmp_path)[1]["integral_u"] == pytest.approx(0.0351442537e12, rel=1e-7)


def test_tutorial_plate_agrees_with_the_built_in_driver(tutorial, lsfem, tmp_path):
    text = call(tutorial / "plate", "-emissivity", "0.5", "-degree", "8", "-summary", "summary.json", cwd=tmp_path,
                ranks=2)
    assert "warning" not in text
    loss = runs(tmp_path)[0]["integrals"]["loss"]
    other = lsfem("transport -upper 0.1 -diffusion 60-0.025*u -dirichlet_xmin if(y<0.05,1000,950+1000*y) -degree 8 "
                  "-neumann_xmax 0.5*5.67e-8*(300^4-u^4) -method galerkin -summary summary.json")
    assert loss == pytest.approx(other.runs[0]["boundary_flux"]["xmax"], rel=1e-6)


def test_tutorial_plume_decays_along_its_streamline_and_keeps_its_name(tutorial, prefix, tmp_path):
    call(tutorial / "plume", "-diffusion", "1e-8", "-probe", "2,0.5", "-output", "plume.h5", "-summary", "summary.json",
         cwd=tmp_path)
    assert runs(tmp_path)[0]["probes"] == pytest.approx([math.exp(-1)], rel=1e-3)
    call(prefix / "bin/lsfem-plot", "plume.h5", "-field", "concentration", cwd=tmp_path)


def test_tutorial_drum_swings_and_keeps_its_energy(tutorial, tmp_path):
    text = call(tutorial / "drum", "-probe", "0.5,0.5", "-summary", "summary.json", cwd=tmp_path)
    assert "warning" not in text and len(runs(tmp_path)[0]["history"]) == 10
    for moment in runs(tmp_path)[0]["history"]:
        assert moment["probes"][0] == pytest.approx(math.cos(math.sqrt(2) * math.pi * moment["time"]), abs=1e-3)
        assert moment["integrals"]["energy"] == pytest.approx(1 / 8, rel=1e-3)


def test_tutorial_cavity_has_the_energy_of_a_stream_function_solution(tutorial, prefix, tmp_path):
    text = call(tutorial / "cavity", cwd=tmp_path, ranks=2)
    energies = [float(energy) for energy in re.findall(r"energy (\S+),", text)]
    assert energies == pytest.approx([0.0188249, 0.0213154], rel=1e-3)  # Legendre-Galerkin, 30 x 30 modes
    for field in ("velocity", "pressure"):
        call(prefix / "bin/lsfem-plot", "cavity.h5", "-field", field, cwd=tmp_path)


@pytest.mark.parametrize("mode", ["mpi", "petsc"])
def test_a_host_passes_its_own_communicators(host, tmp_path, mode):
    assert sorted(call(host, mode, cwd=tmp_path, ranks=3).splitlines()) == [f"{k}: 0.0736714" for k in (1, 2, 3)]


def test_a_host_that_has_started_petsc_runs_a_study(host, tmp_path):
    call(host, "run", "-degree", "2,8", "-lower", "-1", "-summary", "summary.json", cwd=tmp_path, ranks=2)
    assert runs(tmp_path)[1]["integral_u"] == pytest.approx(16 * 0.0351442537, rel=1e-7)
