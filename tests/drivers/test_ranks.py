"""Python scripts on several ranks or threads, and how they end."""
import os
import subprocess
import sys

import pytest
from conftest import launcher

pytest.importorskip("lsfem._core")
pytest.importorskip("mpi4py")

TORSION = 0.0736713532815138
SOLVED = """import sys, lsfem
s = lsfem.poisson(source=1, solver="direct")
u, rank = s["u"], lsfem.Session().rank()
"""
IN_TIME = SOLVED + """system = lsfem.System(s.mesh())
system.convection_diffusion(system.scalar("u"))
def step(at_output):
    system.solve(degree=1, time=lsfem.Time(1, step=1, at_output=at_output))
"""


def job(text, ranks=2, flags=()):
    """A job that hangs fails by the time-out, and its launcher then ends the ranks."""
    done = subprocess.run(["timeout", "100", *launcher(ranks), sys.executable, *flags, "-c", text], text=True,
                          capture_output=True, env=os.environ)
    assert done.returncode != 124, "the job hangs"
    return done


@pytest.mark.parametrize("text, words", [
    (SOLVED + "rank == 1 and s['typo']; lsfem.poisson(source=2)", "there is no field 'typo'"),
    (SOLVED + "rank == 0 and sys.exit(0); s.integrate()", "rank 0 has ended its script"),
    (IN_TIME + "step(lambda now: (1 / rank, now.integrate()))", "ZeroDivisionError: "),
    (SOLVED + "rank == 0 and s.evaluate((5, 5)); s.integrate()", "a different call")],
    ids=["error", "exit", "callback", "other call"])
def test_a_fault_on_any_ranks_ends_the_job_with_one_message(text, words):
    done = job(text, 3)
    assert done.returncode == 1 and words in done.stderr, done.stderr
    assert done.stderr.count("Traceback") == 1 and "MPI_ABORT" not in done.stderr, done.stderr


def test_mpi4py_can_still_abort_a_job_that_waits_in_its_own_call():
    text = "from mpi4py import MPI\n" + SOLVED + "rank == 1 and sys.exit(7); MPI.COMM_WORLD.barrier()"
    assert job(text, flags=("-m", "mpi4py")).returncode == 7


def test_a_null_communicator_is_refused_and_the_other_ranks_do_not_wait():
    done = job("""if True:
        from mpi4py import MPI
        import lsfem
        lsfem.Session(MPI.COMM_WORLD.Split(MPI.UNDEFINED if MPI.COMM_WORLD.rank else 0))
        MPI.COMM_WORLD.barrier()""")
    assert done.returncode == 1 and "MPI_COMM_NULL" in done.stderr, done.stderr


@pytest.mark.parametrize("ranks, text", [
    (2, SOLVED + "sys.exit(0)"),
    (2, "from mpi4py import MPI\n" + SOLVED + "rank == 0 and MPI.Finalize()"),
    (1, SOLVED + """from mpi4py import MPI
MPI.Finalize()
try:
    s.integrate()
except lsfem.Error as error:
    sys.exit("has ended" not in str(error) or s.boundary_flux("xmin") < 0.24)
sys.exit(1)""")], ids=["exit", "finalize on one", "call after finalize"])
def test_a_script_may_end_as_it_likes(ranks, text):
    done = job(text, ranks)
    assert done.returncode == 0 and not done.stderr, done.stderr


def test_the_first_session_does_not_redefine_the_world():
    done = job("""if True:
        from mpi4py import MPI
        import lsfem
        world = MPI.COMM_WORLD
        pair = world.Split(0 if world.rank < 2 else MPI.UNDEFINED)
        if pair != MPI.COMM_NULL:
            lsfem.poisson(source=1, session=lsfem.Session(pair))
        assert lsfem.Session().size() == 3
        value = lsfem.poisson(source=1, degree=8).evaluate((0.5, 0.5))
        if world.rank == 2:
            print(value)""", 3)
    assert done.returncode == 0 and float(done.stdout) == pytest.approx(TORSION), done.stderr


def test_threads_may_make_the_first_call_and_take_turns():
    done = job("""if True:
        import sys, time, lsfem
        from concurrent.futures import ThreadPoolExecutor
        sys.setswitchinterval(1e-5)

        def solve(k):
            def pose(system):
                time.sleep(0.01)  # which lets other threads run
                system.convection_diffusion(system.scalar("u"), source=k)
            solution = lsfem.solve(pose, degree=4 + k)
            assert solution.summary["degree"] == 4 + k and solution.report.count("method") == 1
            return solution.evaluate((0.5, 0.5)) / k
        print(*ThreadPoolExecutor(8).map(solve, range(1, 9)))""", 1)
    assert [float(word) for word in done.stdout.split()] == pytest.approx([TORSION] * 8, rel=1e-6), done.stderr
