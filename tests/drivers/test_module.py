"""The compiled part of the Python package."""
import math
import os
import signal
import subprocess
import sys

import h5py
import meshio
import numpy as np
import pytest
from conftest import ROOT, launcher

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import Mesh, Space, System, div, dot, dt, grad, sin  # noqa: E402

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::lsfem.SolutionWarning")
TORSION = 0.0736713532815138
CASES = ROOT / "problems/cases"
x, y, z = fem.position()


def pose_poisson(system, source=1):
    u, w = system.scalar("u"), system.vector("flux", Space.hdiv)
    system.equation(w + grad(u))
    system.equation(div(w) - source)
    system.fix(u, 0)
    return u


def script(text, ranks=1, status=0, **variables):
    """Without what MPI has put into the environment of this process."""
    done = subprocess.run([*launcher(ranks), sys.executable, "-c", text], text=True, capture_output=True, timeout=60,
                          env=os.environ | variables)
    assert done.returncode == status, done.stderr
    return done


def test_keywords_are_options_and_values_are_arrays():
    solution = fem.poisson(source=1, cells=(4, 4), degree=8)
    assert solution.evaluate((0.5, 0.5)) == approx(TORSION, abs=1e-9) and solution.estimate_is_bound()
    assert solution.evaluate(np.full((5, 4, 2), 0.5), "flux").shape == (5, 4, 2)
    assert solution.evaluate(np.empty((0, 2))).shape == (0,)
    assert solution.evaluate(grad(solution["u"]) + solution["flux"], (0.3, 0.4)) == approx([0, 0], abs=1e-5)
    assert solution.integrate(dot(solution["flux"], fem.normal()), "xmin") == approx(0.25)
    assert "guaranteed" in solution.report


def test_keywords_may_be_mappings_and_override_a_file():
    solution = fem.poisson(degree=6, options_file=CASES / "composite_pipe.opts", probe=[(1.2, 0), (0, 1.7)])
    assert solution.summary["degree"] == 6 and len(solution.summary["probes"]) == 2
    solution = fem.dcr(cells=np.int64(4), param={"a": 2}, dirichlet={"xmin": "a", "xmax": np.float32(0)}, velocity=1)
    assert solution.evaluate(0.5) == approx(2 * (math.e - math.exp(0.5)) / (math.e - 1))


def test_a_study_is_a_table_and_figures_show_in_a_notebook():
    solution = fem.poisson(exact="exp(x)*sin(pi*y)", degree=2, refine=range(3), condition=True)
    assert solution.study.table()["rate_l2"][1:] == approx([3, 3], abs=0.1)
    assert len(repr(solution.study).splitlines()) == solution.study._repr_html_().count("<tr>") == 4
    assert all(fem.plot(item)._repr_png_().startswith(b"\x89PNG") for item in (solution, solution.study))
    assert fem.fit(function="sin(x)", degree=(2, 4)).column("error_l2")[1] < 1e-7


def test_faults_are_exceptions_and_doubts_are_warnings():
    with pytest.raises(fem.InputError, match="-source") as caught:
        fem.poisson(sorce=1)
    assert caught.value.status == 2
    with pytest.raises(fem.SolveError):
        fem.transport(source="20*exp(u)", degree=2)
    with pytest.raises(fem.InputError, match="System"):
        fem.poisson(source=x)
    with pytest.raises(TypeError, match="truth"):
        max(x, 0)
    with pytest.warns(fem.SolutionWarning, match="coarse") as doubts:
        solution = fem.poisson(exact="sin(40*x*y)", degree=1)
    assert doubts[0].filename == __file__ and solution.warnings()
    assert fem.poisson(source=1).summary["degree"] == 4  # no option is left over


def test_quantities_have_pythons_operators():
    solution = fem.poisson(source=1)
    for quantity, value in [(2**x / (1 - y), math.sqrt(2) / 0.75), (np.float64(3) * abs(-x)**2, 0.75),
                            ((x > 0.4) & ~(y > 0.4), 1), (fem.where(x == y, 1, 2), 2), ((x * (2, 4))[1], 2),
                            (fem.trace(fem.outer((x, y), (1, 2)) @ fem.identity()), 1),
                            (fem.function(lambda point: point[0] * point[1]), 0.125)]:
        assert solution.evaluate(quantity, (0.5, 0.25)) == approx(value)


def test_a_system_is_solved_again_with_its_set_up():
    mesh = Mesh.box((4, 4))
    first, second = System(mesh), System(mesh)
    pose_poisson(first)
    u = pose_poisson(second, 3)
    solution = second.solve(degree=8, reuse=first.solve(degree=8))
    assert solution.evaluate(u, (0.5, 0.5)) == approx(3 * TORSION, rel=1e-7)
    with pytest.raises(fem.InputError, match="degree"):
        second.solve(degree=0)


def test_a_system_in_time_calls_back_and_passes_on_what_that_raises():
    system = System(Mesh.box(4))
    u = system.scalar("u")
    system.convection_diffusion(u)
    system.initial(u, sin(math.pi * x))
    seen = {}
    system.solve(time=fem.Time(0.1, outputs=[0.05], at_output=lambda now: seen.update({now.time(): now.evaluate(0.5)})))
    assert seen == approx({t: math.exp(-math.pi**2 * t) for t in (0.05, 0.1)}, rel=1e-3)
    with pytest.raises(ZeroDivisionError):
        system.solve(time=fem.Time(0.1, at_output=lambda now: 1 / 0))


def test_what_a_function_raises_is_the_cause():
    system = System(Mesh.box())
    pose_poisson(system, fem.function(lambda point: math.sqrt(point[0] - 0.5)))
    with pytest.raises(fem.InputError) as caught:
        system.solve()
    assert "math domain" in str(caught.value.__cause__) or "nonnegative" in str(caught.value.__cause__)


def test_a_system_of_ones_own_takes_the_drivers_options(capsys):
    def pose(system):
        u, w = system.scalar("u"), system.vector("w", Space.hdiv)
        system.equation(w + grad(u))
        system.conservation_law("heat", dt(u) + div(w) - system.option("load"))
        for _, boundary, value in system.conditions():
            system.fix(u, value[0], boundary)

    held = fem.Program.Condition("held", fem.Program.Condition.Value.scalar)
    program = fem.Program(options=[fem.Program.Option("load", 1)], conditions=[held])
    solution = fem.solve(pose, program, load=2, held=5, degree=(4, 8))
    assert solution.evaluate((0.5, 0.5)) == approx(5 + 2 * TORSION) and solution.imbalance("heat") < 1e-8
    assert fem.run(pose, program, ["-probe", "0.5,0.5"]) == 0 and "0.07367" in capsys.readouterr().out
    assert fem.run(pose, program, ["-lod", "1"]) == 2


def test_a_mesh_comes_from_arrays():
    points = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)]
    mesh = Mesh.from_arrays(points, {"quad": [(0, 1, 4, 3)], "triangle": [(1, 2, 5), (1, 5, 4)]},
                            regions={"hard": [1, 2]}, boundaries={"hot": [(0, 3)], "cold": [(2, 5)]})
    solution = fem.poisson(mesh=mesh.refined().scaled(2), diffusion_hard=3, dirichlet={"hot": 4, "cold": 0})
    assert solution.evaluate((2, 1)) == approx(1) and solution.boundary_flux("cold") == approx(3)
    for cells, words in (([(0, 1, 6)], "from 0 to 5"), ([(0, 1, 2)], "the mesh"), ([(0.0, 1, 3)], "whole numbers")):
        with pytest.raises(fem.InputError, match=words):
            Mesh.from_arrays(points, cells)


def test_arrays_get_the_checks_of_a_mesh_file():
    points = [(0, 0), (1, 0), (0, 1), (1, 1), (1, 0), (0, 1)]
    with pytest.warns(fem.SolutionWarning, match="share no nodes"):
        Mesh.from_arrays(points, [(0, 1, 2), (4, 3, 5)])
    for given, cells, words in ((points, [(0, 1, 1)], "node 1 uses a vertex twice"),
                                (points, [(0, 1, 2, 3)], "go round"),
                                ([(0, 0), (1, np.nan), (0, 1)], [(0, 1, 2)], "point 1 has a coordinate")):
        with pytest.raises(fem.InputError, match=words):
            Mesh.from_arrays(given, cells)


def test_a_driver_takes_a_mesh_as_it_is(tmp_path):
    wedge = Mesh.box(map=[x, y * (1 + x)]).with_boundary("far", x > 0.99)
    assert fem.poisson(mesh=wedge, exact="x", degree=2).boundary_flux("far") == approx(-2)
    assert fem.poisson(mesh=Mesh.box(), map="x,y*(1+x)", exact="x", degree=2).boundary_flux("xmax") == approx(-2)
    mesh = Mesh.box((2, 3), upper=(1, 2)).scaled(2).axisymmetric(1).periodic("ymin", "ymax").refined()
    first = fem.poisson(mesh=mesh, source=1, degree=2, output=tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        (tmp_path / "a.opts").write_bytes(file["options"][()])
    again = fem.poisson(options_file=tmp_path / "a.opts")
    assert first.summary["refine"] == 1 and again.unknowns() == first.unknowns()
    assert again.boundary_flux("xmax") == approx(16 * np.pi) == first.boundary_flux("xmax")


@pytest.mark.parametrize("name", ["composite_pipe", "fichera", "hemker"])
def test_a_mesh_comes_from_meshio(name):
    ours, theirs = (fem.poisson(mesh=mesh, source=1, degree=3).summary
                    for mesh in (CASES / f"{name}.msh", meshio.read(CASES / f"{name}.msh")))
    assert theirs["integral_u"] == approx(ours["integral_u"], rel=1e-9)
    assert theirs["boundary_flux"] == approx(ours["boundary_flux"], rel=1e-6)


def test_ctrl_c_stops_a_solve_and_the_next_one_works():
    text = """if True:
        import lsfem
        try:
            lsfem.poisson(source="sin(t)", time_end=1e3, time_step=1e-3, verbose=True)
        except KeyboardInterrupt:
            print("then", lsfem.poisson(source=1, degree=8).evaluate((0.5, 0.5)))"""
    with subprocess.Popen([sys.executable, "-c", text], text=True, stdout=subprocess.PIPE, env=os.environ,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "then 0.07367135" in process.communicate(timeout=60)[0]


@pytest.mark.parametrize("ranks", [2, 3])
def test_it_runs_on_ranks_that_drop_their_solutions_at_different_times(ranks):
    done = script("""if True:
        import lsfem
        kept = [lsfem.poisson(source=1, degree=8, solver="direct", method="ls") for _ in range(3)]
        del kept[lsfem.Session().rank()]
        try:
            lsfem.poisson(source="1/")
        except lsfem.InputError:
            print(f"{lsfem.poisson(source=1, degree=8).evaluate((0.5, 0.5)):.7f};", end="")""", ranks)
    assert done.stdout == "0.0736714;" * ranks and not done.stderr


def test_it_runs_beside_mpi4py_on_a_part_of_the_ranks():
    pytest.importorskip("mpi4py")
    done = script("""if True:
        from mpi4py import MPI
        import lsfem
        world = MPI.COMM_WORLD
        session = lsfem.Session(world.Split(world.rank // 2))
        value = lsfem.poisson(source=1 + world.rank // 2, degree=8, session=session).evaluate((0.5, 0.5))
        total = world.allreduce(value)
        if world.rank == 0:
            print(total)""", ranks=3)
    assert float(done.stdout) == approx(4 * TORSION)


def test_an_exception_on_one_rank_ends_the_job():
    assert "ZeroDivisionError" in script("import lsfem; 1 / lsfem.Session().rank(); lsfem.poisson()", 2, 1).stderr


def test_files_are_read_without_the_compiled_part():
    done = script(f"import lsfem; print(lsfem.load('{ROOT}/tests/data/format_1.h5').dimension); lsfem.poisson",
                  status=1, PYTHONPATH=str(ROOT / "scripts"))
    assert done.stdout.strip().isdigit() and "compiled part" in done.stderr


def test_the_stubs_name_all_that_is_compiled():
    stubs = (ROOT / "scripts/lsfem/_core.pyi").read_text()
    for owner in (fem._core, fem._core.System, fem._core.Solution, fem._core.Mesh):
        assert [name for name in dir(owner) if name[0] != "_" and not any(
            start in stubs for start in (f"def {name}(", f"class {name}:", f"\n{name}:"))] == []


def test_a_message_names_a_setting_as_its_reader_writes_it():
    system = System(Mesh.box((2,)))
    u = system.scalar("u")
    system.convection_diffusion(u, source=1)
    with pytest.raises(fem.InputError, match=r"^Time\.step must"):
        system.solve(time=fem.Time(end=1, step=-1))
    with pytest.raises(fem.InputError, match="^-time_end must be later"):
        fem.poisson(source=1, time_end=-1)
    with pytest.raises(fem.InputError, match=r"^Mesh\.read\(\) no -degree here"):
        Mesh.read("no -degree here")
