"""No run loses a file: lsfem replaces only what it wrote for that result, and does not read."""
import collections
import os
import random
import shutil
import subprocess
from pathlib import Path

import h5py
import meshio
import pytest
from conftest import BIN, ROOT
from pytest import approx

import lsfem as fem
from lsfem._command import main as plot_main

pytest.importorskip("lsfem._core")

ENVIRONMENT = dict(os.environ)  # before MPI starts here, and adds to it
# u is constant in space, and grows at the rate of the source.
HEATING = dict(cells=1, degree=1, method="galerkin", neumann=0, time_step=1, output_interval=1)
STEMS = {"out.h5": "out", "out.hdf5": "out", "run_0.1": "run_0.1", "run_0.2": "run_0.2"}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def killer(tmp_path_factory):
    library = tmp_path_factory.mktemp("killer") / "kill_at.so"
    subprocess.run(["cc", "-shared", "-fPIC", ROOT / "tests/drivers/kill_at.c", "-o", library, "-ldl"], check=True)
    return library


def all_files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def stored(path):
    """(time, u) at each time, or None if there is no whole result."""
    try:
        result = fem.load(path)
        moments = result.history or [result.summary]
    except (OSError, ValueError):
        return None
    return [(moment.get("time"), round(moment["max_u"], 4)) for moment in moments]


def shown(path):
    """The same from an XDMF file."""
    if "Temporal" not in Path(path).read_text():
        return [(None, round(meshio.read(path).point_data["u"].max(), 4))]
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        reader.read_points_cells()
        return [(t, round(data["u"].max(), 4)) for t, data, _ in map(reader.read_data, range(reader.num_steps))]


def outcome_of(options, kill=None):
    if kill:
        words = [str(word) for name, value in options.items() if value is not None for word in (f"-{name}", value)]
        done = subprocess.run([BIN / "lsfem-transport", *words], capture_output=True, env=ENVIRONMENT | kill)
        return {0: "finished", 2: "refused", -9: "killed"}[done.returncode]
    try:
        fem.transport(**options)
    except fem.Error as error:
        return "refused" if str(error).startswith(("-output", "-summary")) else "failed"
    return "finished"


class Folder:
    """A user's folder, with what is expected of each step there."""

    def __init__(self, seed, killer):
        self.random, self.killer, self.outcomes = random.Random(seed), killer, collections.Counter()
        self.users_files, self.killed = {}, set()
        self.add_file("k.csv", b"0,1\n1,1\n")
        self.add_file("case.opts", b"")
        Path("link.csv").symlink_to("k.csv")

    def add_file(self, name, content):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content)
        self.users_files[Path(name)] = content

    def add_or_remove_a_stranger(self):
        stem = self.random.choice(list(STEMS.values()))
        for path in [path for path in self.users_files if path.suffix in (".h5", ".xdmf")]:
            path.unlink()
            del self.users_files[path]
        name = self.random.choice([f"{stem}.xdmf", f"{stem}_times/000040.h5", f"{stem}_times/notes.txt", None, None])
        if name and not Path(name).exists():
            self.add_file(name, (ROOT / "tests/data/format_1.h5").read_bytes())

    def choose_start(self, name):
        """The options, the times up to the start, and whether they are those of this result."""
        kind = self.random.choice(["none", "none", "own", "copy", "earlier", "unfinished", "other"])
        path = self.random.choice(list(STEMS)) if kind == "other" else name
        if kind == "unfinished":
            path = max(Path().glob(f"{STEMS[name]}_unfinished*/{name}"), default="absent")
        times = stored(path)
        if kind == "none" or not times:
            return {}, [], False
        if kind == "copy":
            Path("copy.h5").unlink(missing_ok=True)
            path = shutil.copy(name, "copy.h5")
        if kind == "earlier" and len(times) > 1:
            times = times[:self.random.randrange(1, len(times))]
            return dict(initial_file=path, time_start=times[-1][0]), times, True
        return dict(initial_file=path), times, kind != "other" or path == name

    def run(self, number):
        name = self.random.choice([*STEMS, "out.h5", "out.h5"])
        stem = STEMS[name]
        options, past, is_own = self.choose_start(name)
        is_series = self.random.random() < 0.8 or "time_start" in options or "unfinished" in str(options)
        was_series = bool(past) and past[-1][0] is not None
        first_time, first_u = (past[-1][0] or 0, past[-1][1]) if past else (0, 0)
        summary = self.random.choice([None] * 6 + ["s.csv"] * 6 + ["./k.csv", "link.csv", "case.opts"])
        fate = self.random.choice(["finish"] * 5 + ["fail"] * 3 + ["kill"])
        diffusion = f"k(x)*({first_time + 2.5}-t)" if fate == "fail" and is_series else "k(x)"
        options |= dict(output=name, summary=summary, options_file="case.opts", table_k="k.csv", diffusion=diffusion)
        if is_series:
            options |= HEATING | dict(source=number, time_end=first_time + 3)
            wanted = past * (is_own and was_series) + [(first_time + k, first_u + number * k) for k in (1, 2, 3)]
        else:
            options |= dict(cells=1, degree=2, dirichlet=number)
            wanted = [(None, number)]
        is_forbidden = (
            summary not in (None, "s.csv") or Path(f"{stem}.xdmf") in self.users_files
            or (is_series and Path(f"{stem}_times/000040.h5") in self.users_files)
            or (is_own and not (is_series and was_series) and (was_series or options["initial_file"] == name)))
        # A kill may leave a part of a result, which is still that result's, or a series without its XDMF file.
        may_be_refused = stem in self.killed or any(
            STEMS[other] == stem and Path(other).exists() for other in STEMS.keys() - {name})

        files, results = all_files(), {other: stored(other) for other in STEMS}
        kill = dict(LD_PRELOAD=str(self.killer), KILL_AT=str(self.random.randrange(2, 18)),
                    ASAN_OPTIONS="verify_asan_link_order=0")
        outcome = outcome_of(options, kill if fate == "kill" else None)
        self.outcomes[outcome] += 1
        step = f"step {number}, {outcome}: {options}"

        assert {path: path.read_bytes() for path in self.users_files} == self.users_files, step
        assert all(stored(other) == results[other] for other in STEMS if other != name), step
        assert outcome == "refused" if is_forbidden else outcome != "refused" or may_be_refused, step
        earlier, now = results[name] or [], stored(name) or []
        aside = [stored(path) for path in Path().glob(f"{stem}_unfinished*/{name}")]
        if outcome == "refused":
            assert all_files() == files, step
        elif outcome == "finished":
            self.killed.discard(stem)
            assert now == wanted == shown(f"{stem}.xdmf"), step
            times = set(Path(f"{stem}_times").glob("*.h5")) - set(self.users_files)
            assert len(times) == len(wanted) * is_series or not (is_series or any(time for time, _ in earlier)), step
        elif outcome == "failed":
            assert Path("s.csv") not in files or Path("s.csv").read_bytes() == files[Path("s.csv")], step
            assert now[:len(earlier)] == earlier and wanted[:-1] in [now, *aside], step
        else:
            self.killed.add(stem)
            assert now[:len(earlier)] == earlier or wanted in [now, *aside], step


@pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
@pytest.mark.parametrize("seed", range(2))
def test_no_sequence_of_runs_failures_and_kills_loses_a_file(seed, killer):
    folder = Folder(seed, killer)
    for number in range(1, 41):
        if number % 4 == 0:
            folder.add_or_remove_a_stranger()
        folder.run(number)
    assert {"finished", "failed", "refused"} <= set(folder.outcomes)


def test_a_kill_while_a_series_moves_into_place_leaves_it_whole(killer):
    fem.poisson(**HEATING, source=1, time_end=3, output="out.h5")
    kill = dict(LD_PRELOAD=str(killer), KILL_AT="8", ASAN_OPTIONS="verify_asan_link_order=0")
    assert outcome_of(HEATING | dict(source=2, time_end=2, output="out.h5"), kill) == "killed"
    assert stored("out.h5") is None and not Path("out.xdmf").exists()  # and so no mixture of the two
    assert stored("out_unfinished/out.h5") == shown("out_unfinished/out.xdmf") == [(1, 2), (2, 4)]
    fem.poisson(**HEATING, source=2, time_end=3, initial_file="out_unfinished/out.h5", output="out.h5")
    assert stored("out.h5") == shown("out.xdmf") == [(1, 2), (2, 4), (3, 6)]
    assert not Path("out_unfinished").exists()


def test_a_failed_run_says_where_both_series_are(lsfem):
    run = dict(HEATING, time_end=3, output="out.h5", summary="s.csv")
    fem.poisson(**run, source=1)
    words = " ".join(f"-{name} {value}" for name, value in run.items())
    text = lsfem(f"poisson {words} -source 2 -diffusion 2.5-t", ranks=2, status=2, env=ENVIRONMENT).text
    assert "are in out_unfinished/out.h5" in text and "is in s_unfinished.csv" in text
    assert list(fem.load("s.csv").history("max_u")) == approx([1, 2, 3])
    assert list(fem.load("s_unfinished.csv").history("max_u")) == approx([2, 4])
    with pytest.warns(fem.SolutionWarning, match="give -initial_file out_unfinished/out.h5"):
        fem.poisson(**HEATING, source=2, time_end=4, initial_file="out.h5")
    lsfem(f"poisson {words} -source 2 -initial_file out_unfinished/out.h5", ranks=3, env=ENVIRONMENT)
    assert stored("out.h5") == [(1, 2), (2, 4), (3, 6)]
    assert sorted(os.listdir()) == ["out.h5", "out.xdmf", "out_times", "s.csv", "s_unfinished.csv"]


def test_a_failed_run_keeps_an_earlier_summary_without_any_output():
    run = dict(HEATING, time_end=3, summary="s.json")
    fem.poisson(**run, source=1)
    for source, name in ((2, "s_unfinished.json"), (3, "s_unfinished_2.json")):
        with pytest.raises(fem.InputError, match=f"is in {name}"):
            fem.poisson(**run, source=source, diffusion="2.5-t")
        assert list(fem.load(name).history("max_u")) == approx([source, 2 * source])
    assert list(fem.load("s.json").history("max_u")) == approx([1, 2, 3])


def test_a_series_of_version_0_1_0_opens_goes_on_and_is_replaced():
    shutil.copytree(ROOT / "tests/data/series_0.1.0", ".", dirs_exist_ok=True)
    fem.poisson(**HEATING, source=5, time_end=1, output="run_0.2")
    assert stored("run_0.1") == [(1, 1), (2, 2)]
    fem.poisson(**HEATING, source=3, time_end=3, initial_file="run_0.1", output="run_0.1", summary="run.csv")
    assert stored("run_0.1") == shown("run_0.xdmf") == [(1, 1), (2, 2), (3, 5)]
    fem.poisson(**HEATING, source=7, time_end=1, output="run_0.1")
    assert stored("run_0.1") == shown("run_0.xdmf") == [(1, 7)] and os.listdir("run_0_times") == ["000000.h5"]


def test_a_copy_under_other_names_is_a_result_of_its_own():
    fem.poisson(**HEATING, source=1, time_end=2, output="a.h5")
    shutil.copy("a.h5", "b.h5")
    shutil.copy("a.xdmf", "b.xdmf")
    shutil.copytree("a_times", "b_times")
    fem.poisson(**HEATING, source=2, time_end=3, initial_file="b.h5", output="b.h5")
    shutil.copy("a.h5", "c.h5")
    fem.poisson(cells=1, dirichlet=9, output="c.h5")
    assert stored("a.h5") == [(1, 1), (2, 2)]
    fem.poisson(cells=1, dirichlet=9, output="a.h5")
    assert stored("b.h5") == shown("b.xdmf") == [(1, 1), (2, 2), (3, 4)] and not Path("a_times").exists()


def test_links_to_another_disk_are_written_through():
    Path("scratch/times").mkdir(parents=True)
    Path("out.h5").symlink_to("scratch/data")
    Path("out_times").symlink_to("scratch/times")
    for source in (1, 2):
        fem.poisson(**HEATING, source=source, time_end=2, output="out.h5")
    assert stored("out.h5") == shown("out.xdmf") == [(1, 2), (2, 4)]
    assert Path("out.h5").is_symlink() and len(os.listdir("scratch/times")) == 2


def test_write_replaces_nothing_but_its_own_result():
    fem.poisson(**HEATING, source=1, time_end=2, output="series.h5")
    fem.poisson(cells=1, dirichlet=1, output="start.h5")
    with h5py.File("measured.h5", "w") as file:
        file["u"] = [1.0]
    Path("part.xdmf").write_text("<Xdmf/>")
    Path("latest.h5").symlink_to("series.h5")
    os.link("start.h5", "same.h5")
    solution, files = fem.transport(cells=1, dirichlet=2, initial_file="start.h5"), all_files()
    for name in ("measured.h5", "part.h5", "series.hdf5", "series_times/000000.h5", "latest.h5", "start.h5", "same.h5"):
        with pytest.raises(fem.InputError, match="would overwrite"):
            solution.write(name)
    assert all_files() == files
    for _ in range(2):
        solution.write("new.h5")
    assert shown("new.xdmf") == [(None, 2)]


def test_a_file_that_appears_during_the_solve_is_not_replaced():
    def pose(system):
        Path("out.xdmf").write_text("mine")
        system.convection_diffusion(system.scalar("u"), source=1)
    with pytest.raises(fem.InputError, match="would overwrite out.xdmf"):
        fem.solve(pose, cells=1, output="out.h5")
    assert all_files() == {Path("out.xdmf"): b"mine"}


@pytest.mark.parametrize("kind", ["png", "pdf", "svg", "gif"])
def test_a_plot_replaces_only_a_plot(kind, monkeypatch, capsys):
    fem.poisson(**HEATING, source=1, time_end=2, output="run_0.1")
    picture = Path(f"run_0.1.{kind}")
    monkeypatch.setattr("sys.argv", ["plot", "run_0.1.xdmf", "-dpi", "20", *["-o", picture.name] * (kind != "png")])
    assert [plot_main(), plot_main()] == [0, 0] and picture.exists()
    picture.write_text("Drawn by lsfem-plot, and then by hand")
    assert plot_main() == 2 and "not marked" in capsys.readouterr().err and picture.read_text().endswith("hand")


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's count of the bytes written")
def test_a_late_time_costs_no_more_to_write_than_an_early_one():
    def bytes_for(times):
        def written():
            return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])
        before = written()
        fem.poisson(**HEATING, source=1, time_end=times, output=f"{times}.h5")
        return written() - before
    assert bytes_for(100) / 100 < 1.1 * bytes_for(10) / 10
