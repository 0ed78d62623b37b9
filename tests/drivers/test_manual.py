"""The manual is true: its commands run and print the figures that it shows, and its links and quotations hold."""
import difflib
import os
import re
import subprocess
import sys
from decimal import Decimal

import pytest
from conftest import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STEP = re.compile(r"^    (?P<shell>(?:scripts/|cmake |mpiexec |tutorial/|cat )[^\n]*)$"
                  r"|^```python\n(?P<python>.*?)```|^```text\n(?P<shown>.*?)```", re.M | re.S)
NOT_REPEATED = ("cmake --preset", "cmake --build build")  # they made the build under test
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
WORD = re.compile(NUMBER.pattern + r"|\w+|\S")
# A row of a table that starts with a ready case, and ends with what lsfem gives for it.
CASE_ROWS = [(case, figures) for page in PAGES
             for case, figures in re.findall(r"^\| `(\w+)` \|.*\| ([-\d][^|]*) \|$", page.read_text(), re.M)
             if (ROOT / f"problems/cases/{case}.opts").exists()]

slow = pytest.mark.skipif(os.environ.get("LSFEM_PRESET") != "ci", reason="slow, so left to .ci/run")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def agrees(shown, printed):
    """To one unit in the last digit shown, but to seven digits at most: the rest depends on the solver's path."""
    last_digit = 10.0**Decimal(shown).as_tuple().exponent
    allowed = 0.5 if shown.lstrip("-").isdigit() else max(1.01 * last_digit, 1e-7 * abs(float(shown)))
    return abs(float(shown) - float(printed)) <= allowed


def begins(printed, shown):
    """Whether a printed line begins with the words and figures of a line in the manual."""
    ours, theirs = WORD.findall(shown), WORD.findall(printed)
    return len(ours) <= len(theirs) and all(
        agrees(a, b) if NUMBER.fullmatch(a) and NUMBER.fullmatch(b) else a == b for a, b in zip(ours, theirs))


def assert_is_excerpt(shown, output):
    rest = iter(output.splitlines())
    for line in shown.splitlines():
        if not any(begins(printed, line) for printed in rest):
            nearest = "".join(difflib.get_close_matches(line, output.splitlines(), 1, 0))
            pytest.fail(f"the manual shows\n{line}\nbut the nearest line is\n{nearest}")


@slow
@each_page
def test_the_commands_print_what_the_page_shows(page, tmp_path):
    """A block of text is an excerpt from the output of the commands since the last such block."""
    for name in ("scripts", "problems", "docs"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "build").symlink_to(BIN.parent)
    environment = {**os.environ, "HOME": str(tmp_path), "CMAKE_BUILD_PARALLEL_LEVEL": "2"}
    output = ""
    for shell, python, shown in STEP.findall(page.read_text()):
        if shown:
            assert_is_excerpt(shown, output)
            output = ""
        elif not shell.startswith(NOT_REPEATED):
            done = subprocess.run(["bash", "-ec", shell] if shell else [sys.executable, "-c", python], cwd=tmp_path,
                                  env=environment, text=True, capture_output=True, timeout=300)
            assert done.returncode == 0, f"{shell or python}\n{done.stdout}{done.stderr}"
            output += done.stdout + done.stderr


@slow
@pytest.mark.parametrize("case, figures", CASE_ROWS, ids=[case for case, _ in CASE_ROWS])
def test_a_ready_case_prints_the_figures_of_its_row(lsfem, case, figures):
    driver = re.match(r"# lsfem-(\w+)", (ROOT / f"problems/cases/{case}.opts").read_text())[1]
    report = lsfem(f"{driver} -options_file @problems/cases/{case}.opts").text
    results = NUMBER.findall(report[re.search(r"^ *(method|projection) ", report, re.M).start():])
    for figure in NUMBER.findall(figures):
        assert any(agrees(figure, result) for result in results), f"{figure} is not in\n{report}"


def test_every_ready_case_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    cases = [path.stem for path in ROOT.glob("problems/cases/*.opts")]
    assert [case for case in cases if f"`{case}`" not in manual and f"/{case}.opts" not in manual] == []
    assert len(CASE_ROWS) > len(cases) / 2


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text(), flags=re.S)
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall("^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles], anchor


def test_the_index_has_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("driver", ["transport", "fit", "kovasznay", "flow", "elasticity"])
def test_every_option_is_in_the_manual(lsfem, driver):
    manual = "".join(page.read_text() for page in PAGES)
    documented = set(re.findall(r"(?<![\w-])(-[a-z_]*[a-z])(?:_NAME|_REGION)?(?![\w-])", manual))
    ours = lsfem(f"{driver} -help").text.split("PETSc's solver options")[0]
    options = set(re.findall(r"^  (-[a-z_]*[a-z])", ours, re.M))
    assert "-map" in options and options - documented == set()


def test_the_quoted_messages_are_in_the_source():
    paths = [*ROOT.glob("src/*/*.[ch]pp"), *ROOT.glob("problems/*.hpp")]
    source = re.sub(r'"\s+"', "", "".join(path.read_text() for path in paths))
    first_cells = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/warnings.md").read_text(), re.M)
    quoted = re.findall("`(.*?)`", " ".join(first_cells))
    assert quoted and [message for message in quoted if message not in source] == []
