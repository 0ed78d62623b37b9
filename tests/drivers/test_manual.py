"""The commands and the Python of the README and the manual run as they are written."""
import os
import re
import subprocess
import sys

import pytest
from conftest import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]  # in this order, later ones find their files
COMMAND = re.compile(r"^    ((?:scripts/|cmake |mpiexec |tutorial/|cat |sudo )(?:.*\\\n)*.*)$", re.M)
# What made the build under test, and what would change the machine.
NOT_REPEATED = ("scripts/test", "cmake --preset", "cmake --build build", "scripts/package", "sudo ")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)


@pytest.mark.skipif(os.environ.get("LSFEM_PRESET") != "ci", reason="slow, so left to .ci/run")
def test_the_commands_run_in_order(tmp_path):
    for name in ("scripts", "problems", "docs"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "build").symlink_to(BIN.parent)
    environment = {**os.environ, "HOME": str(tmp_path), "CMAKE_BUILD_PARALLEL_LEVEL": "2"}
    commands = [["bash", "-ec", line] for page in PAGES for line in COMMAND.findall(page.read_text())
                if not line.startswith(NOT_REPEATED)]
    commands += [[sys.executable, "-c", code] for page in PAGES for code in blocks(page, "python")]
    assert len(commands) > 25
    for command in commands:
        done = subprocess.run(command, cwd=tmp_path, env=environment, text=True, capture_output=True, timeout=300)
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text(), flags=re.S)
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall("^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles], anchor


@pytest.mark.parametrize("driver", ["transport", "fit", "kovasznay", "flow", "elasticity"])
def test_every_option_is_in_the_manual(lsfem, driver):
    manual = "".join(page.read_text() for page in PAGES)
    ours = lsfem(f"{driver} -help").text.split("PETSc's solver options")[0]
    assert [name for name in re.findall(r"^  (-[a-z_]+)", ours, re.M) if name not in manual] == []
