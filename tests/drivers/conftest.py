import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("LSFEM_BIN", ROOT / "build/bin"))
SANITIZED = "-fsanitize" in os.environ.get("LSFEM_CXX_FLAGS", "")


def launcher(ranks):
    return [os.environ.get("LSFEM_MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []


class Result:
    def __init__(self, done, folder):
        self.status, self.text, self.folder = done.returncode, done.stdout, folder

    @property
    def runs(self):
        return json.loads((self.folder / "summary.json").read_text())["runs"]


@pytest.fixture
def lsfem(tmp_path):
    """Runs 'poisson -source 1' as lsfem-poisson in a scratch folder, and checks its exit status."""
    def run(command, ranks=1, status=0, **more):
        name, *options = shlex.split(command.replace("@", f"{ROOT}/"))
        more.setdefault("env", os.environ)  # without what a start of MPI in this process has added
        done = subprocess.run([*launcher(ranks), BIN / f"lsfem-{name}", *options], cwd=tmp_path, text=True,
                              timeout=300, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **more)
        assert done.returncode == status, done.stdout
        assert "PETSC ERROR" not in done.stdout
        return Result(done, tmp_path)
    return run
