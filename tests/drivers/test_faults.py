"""Limits and faults: each ends quickly, with one message, and loses nothing."""
import csv
import json
import os
import resource
import subprocess
import time
import xml.dom.minidom

import pytest
from conftest import BIN, ROOT, SANITIZED

HEAD = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
CUBE = HEAD + "$Nodes\n1\n1 0 0 0\n$EndNodes\n$Elements\n30001\n1 98 0" + " 1" * 1000 + "\n"
PAST_LIMITS = {
    "cells": ("-cells 100000,100000,100000", "", "GB" if os.environ.get("LSFEM_PRESET") == "64" else "counts to"),
    "memory": ("-cells 90,90,90", "", "GB"),
    "refine": ("-source 1 -refine 30", "", "-refine"),
    "degree": ("-source 1 -degree 99999999999999999999", "", "1 to 64"),
    "direct": ("-cells 24,24,24 -flux nodal -solver direct", "", "GB"),
    "matrix": ("-cells 2,2,2 -degree 20 -pc_type jacobi", "", "too large"),
    "runs": ("-source 1 -degree " + "1," * 200 + "1 -refine " + "0," * 200 + "0", "", "10000 runs"),
    "nesting": ("-options_file in", "-source " + "(" * 40000 + "1" + ")" * 40000, "nested"),
    "chain": ("-options_file in", "-source " + "x+" * 40000 + "x", "in a row"),
    "length": ("-options_file in", "-source " + "1+" * 2000000 + "1", "100000 characters"),
    "constants": ("-options_file in", "-param " + ",".join(f"a{k}=1" for k in range(100000)), "1000 constants"),
    "options": ("-options_file in", "".join(f"-ksp_{k} 1\n" for k in range(100000)), "500 options"),
    "empty": ("-options_file in", "# nothing\n", "holds no option"),
    "inclusion": ("-options_file in", "-options_file in\n" * 9, "includes itself"),
    "aliases": ("-options_file_yaml in", "$0: &0 {a: 1}\n" + "".join(
        f"${k + 1}: &{k + 1} {{<<: [{', '.join([f'*{k}'] * 40)}]}}\n" for k in range(6)) + "b: *6\n", "MB"),
    "brackets": ("-options_file_yaml in", "a: " + "[" * 1000000, "2000"),
    "nodes": ("-mesh in", HEAD + "$Nodes\n999999999999\n1 0 0 0\n", "does not hold"),
    "order": ("-mesh in", CUBE + "1 5 0 1 1 1 1 1 1 1 1\n" * 30000 + "$EndElements\n", "GB"),
    "patches": ("-mesh in", "# nurbs mesh v.2.1\n2 2 2000000000 0 0\n", "header"),
    "points": ("-mesh in", "# nurbs mesh v.2.1\n2 2 1 0 0\nPATCH\n1 1\n90000 90000\n", "control points"),
    "file": ("-mesh in", None, "too large"),
    "small": ("-source 1e-170", "", "other units"),
    "large": ("-source 1 -diffusion 1e200", "", "other units"),
}


def cap():
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
    resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))


@pytest.mark.skipif(SANITIZED, reason="the sanitizer maps terabytes")
@pytest.mark.parametrize("name", PAST_LIMITS)
def test_past_a_limit_the_refusal_needs_little_time_and_memory(lsfem, tmp_path, name):
    options, content, words = PAST_LIMITS[name]
    (tmp_path / "in").write_text(content or "")
    if content is None:
        os.truncate(tmp_path / "in", 10**11)
    text = lsfem(f"poisson {options}", status=2, preexec_fn=cap).text
    assert text.count("error:") == 1 and words in text and len(text) < 1000


@pytest.mark.skipif(SANITIZED, reason="the sanitizer maps terabytes")
def test_large_input_below_the_limits_is_read_under_the_same_cap(lsfem, tmp_path):
    """Anything quadratic would need hours."""
    n = 200_000
    (tmp_path / "line.msh").write_text(
        f"{HEAD}$Nodes\n{n + 1}\n" + "".join(f"{k + 1} {k / n} 0 0\n" for k in range(n + 1))
        + f"$EndNodes\n$Elements\n{n}\n" + "".join(f"{k} 1 2 {k % 5000 + 1} 1 {k + 1} {k + 2}\n" for k in range(n))
        + "$EndElements\n")
    (tmp_path / "line.txt").write_text(
        f"# nurbs mesh v.2.1\n1 1 1 0 0\nPATCH\n1\n{n + 1}\n0 " + " ".join(map(str, range(n + 1))) + f" {n}\n"
        + " ".join(str(k / n) for k in range(n + 1)) + "\n" + "1 " * (n + 1) + "\n")
    (tmp_path / "a.opts").write_text("# a comment\n" * 500_000 + "-function " + "+".join(["(" + "x+" * 199 + "x)"] * 2))
    for domain in ("line.msh", "line.txt -cells 1"):
        run = lsfem(f"fit -options_file a.opts -degree 1 -mesh {domain} -summary summary.json", preexec_fn=cap).runs[0]
        assert run["cells"] == n and run["integral_u"] == pytest.approx(200)


@pytest.mark.parametrize("option", ["-output", "-summary"])
def test_a_path_that_cannot_be_written_is_noticed_before_the_solve(lsfem, option):
    text = lsfem(f"poisson -source 1 {option} absent/out.h5", ranks=2, status=2).text
    assert text.startswith(f"error: {option}: cannot write")


def test_a_kill_while_writing_leaves_the_earlier_result_whole(lsfem, tmp_path):
    lsfem("poisson -source 1 -output out.h5")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    command = [BIN / "lsfem-poisson", *"-source 1 -cells 16,16,16 -method galerkin -output out.h5".split()]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        part = tmp_path / f"out.h5.{process.pid}.part"
        while process.poll() is None and not is_growing(part):
            time.sleep(0.001)
        process.kill()
    assert part.exists() and {path: path.read_bytes() for path in before} == before


def is_growing(path):
    try:
        return path.stat().st_size > 100_000
    except FileNotFoundError:
        return False


def test_names_stay_text_in_every_file(lsfem, tmp_path):
    name = '=1+1;@SUM(A1),"<b>&\\'
    mesh = (ROOT / "tests/data/ring_22.msh").read_text()
    (tmp_path / "a.msh").write_text(mesh.replace('"bore"', f'"{name}"'))
    command = "poisson -source 1 -mesh a.msh -output '<a href=\"&\">.h5' -summary "
    assert name in lsfem(command + "summary.json").runs[0]["boundary_flux"]
    lsfem(command + "table.csv")
    header = next(csv.reader((tmp_path / "table.csv").open()))
    assert f"boundary_flux.{name}" in header and all(cell[0].isalpha() for cell in header)
    items = xml.dom.minidom.parse(str(tmp_path / '<a href="&">.xdmf')).getElementsByTagName("DataItem")
    assert all(item.firstChild.data.startswith('<a href="&">.h5:/view/') for item in items)
    json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("options, status, words", [
    ("-malloc_debug maybe", 2, "maybe"),
    ("-log_view :absent/log", 1, "absent/log"),
    ("-snes_convergence_test skip", 2, "tolerance"),
    ("-ksp_atol 1e3", 3, "-ksp_atol"),
    ("-kps_type cg", 2, "did you mean -ksp_type"),
    ("-dirichlet-xmin 0", 2, "did you mean -dirichlet_xmin"),
    ("-cells 4x4", 2, "commas"),
])
def test_petsc_leaves_no_trace(lsfem, options, status, words):
    text = lsfem(f"poisson -source 1 {options}", status=status).text
    assert text.count("error:") == 1 and words in text


def test_options_without_effect_are_pointed_out(lsfem):
    text = lsfem("poisson -source 1 -source 2 -gls_delta 1 -log_veiw -method galerkin -flux nodal").text
    for words in ("-source is given more than once", "-gls_delta had no", "did you mean -log_view", "-flux had no"):
        assert words in text
    assert "warning" not in lsfem("poisson -source 1 -log_view -options_left -ksp_view -pc_type fieldsplit "
                                  "-pc_fieldsplit_type additive").text


@pytest.mark.parametrize("option", ["-output", "-summary"])
def test_an_output_replaces_an_earlier_result_but_no_input(lsfem, tmp_path, option):
    (tmp_path / "case.opts").write_text("-source 1\n")
    assert "no earlier result" in lsfem(f"poisson -options_file case.opts {option} case.opts", ranks=2, status=2).text
    assert (tmp_path / "case.opts").read_text() == "-source 1\n"
    for _ in range(2):
        lsfem(f"poisson -options_file case.opts {option} result.out")


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_memory_limit_of_mumps_is_named(lsfem, ranks):
    text = lsfem("poisson -source 1 -cells 40,40 -solver direct -condensed_mat_mumps_icntl_23 1", ranks, status=1).text
    assert "more memory than -condensed_mat_mumps_icntl_23 allows" in text
