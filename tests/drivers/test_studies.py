"""Lists and ranges, the names and columns of a study's table, and its files."""
import json
import re

import numpy as np
import pytest

import lsfem as package

SMOOTH = "-exact exp(x)*sin(pi*y)"
SUMMARY = "-summary summary.json"


def rows_of(table):
    """A dictionary for each row of a printed table."""
    header, *lines = re.search(r"^ *method  .*cells.*\n(?:.+\n?)*", table, re.M)[0].splitlines()
    return [dict(zip(header.split(), line.split())) for line in lines]


def values(rows, *keys):
    return [tuple(row.get(key) for key in keys) for row in rows]


def read_petsc_matrices(path):
    matrices = []
    with open(path, "rb") as file:
        index = ">i8" if file.peek(4)[:4] == bytes(4) else ">i4"
        while file.peek(1):
            _, rows, columns, size = np.fromfile(file, index, 4)
            row, column = np.repeat(np.arange(rows), np.fromfile(file, index, rows)), np.fromfile(file, index, size)
            matrices.append(np.zeros((rows, columns)))
            matrices[-1][row, column] = np.fromfile(file, ">f8", size)
    return matrices


def test_galerkins_errors_do_not_pass_for_those_of_least_squares(lsfem, tmp_path):
    result = lsfem(f"poisson {SMOOTH} -degree 2 -method auto,ls,galerkin {SUMMARY}")
    default, coupled, galerkin = result.runs
    assert default["error_l2"] == pytest.approx(galerkin["error_l2"], rel=1e-9) != coupled["error_l2"]
    assert (default["method"], default["functional"]) == ("ls", "conservative")
    for table in (result.text, str(package.load(tmp_path / "summary.json"))):
        assert [row["method"] for row in rows_of(table)] == ["conservative", "ls", "galerkin"]
    assert "u is Galerkin's, and" in result.text
    assert re.search(r"method +conservative,.*\n.*Galerkin's, stabilised", lsfem("dcr -source 1 -velocity 1,0").text)


@pytest.mark.parametrize("fixed, key, choices", [
    ("-method ls -diffusion 3", "functional", ("scaled", "plain")), ("", "quadrature", ("gauss", "gll")),
    ("-method gls", "gls_delta", ("0.1", "2")), ("-basis spline", "continuity", ("0", "1")),
    ("", "pc_type", ("none", "lu"))])
def test_a_list_gives_the_runs_of_its_values_with_their_own_column_and_rates(lsfem, tmp_path, fixed, key, choices):
    command = f"dcr {SMOOTH} -velocity 1,0 -degree 2 {fixed} -{key}"
    text = lsfem(f"{command} {','.join(choices)} -refine 0:1 -summary study.csv").text
    study = package.load(tmp_path / "study.csv")
    for table in (text, str(study)):
        assert [row[key] for row in rows_of(table)] == [choice for choice in choices for _ in range(2)]
    assert np.isnan(study.column("rate_l2")).tolist() == [True, False, True, False]
    alone = lsfem(f"{command} {choices[1]} {SUMMARY}").runs[0]
    outcomes = values([study.runs[0], study.runs[2], alone], "error_l2", "linear_iterations")
    assert outcomes[0] != pytest.approx(outcomes[1], rel=1e-6) and outcomes[1] == pytest.approx(outcomes[2], rel=1e-9)


@pytest.mark.parametrize("ranks", [1, 2])
def test_only_fieldsplit_changes_the_method_and_each_run_has_its_own_condition(lsfem, ranks):
    runs = lsfem(f"poisson -source 1 -degree 2 -pc_type jacobi,fieldsplit,lu -pc_fieldsplit_type additive {SUMMARY}",
                 ranks).runs
    assert values(runs, "functional", "estimate_is_bound") == [("conservative", True), ("scaled", False),
                                                               ("conservative", True)]
    plain, exact = lsfem(f"poisson -source 1+x -method galerkin -degree 2 -pc_type none,lu -condition {SUMMARY}",
                         ranks).runs
    assert plain["preconditioned_condition"] == pytest.approx(plain["condition"], rel=0.01)
    assert exact["preconditioned_condition"] == pytest.approx(1, rel=1e-3)


def test_ranges_include_both_ends_and_combinations_that_do_not_exist_are_left_out(lsfem):
    runs = lsfem(f"poisson -source 1 -cells 2 -basis spline -degree 1:2,3:8:4 -continuity 0:2:2 {SUMMARY}").runs
    assert values(runs, "continuity", "degree") == [(0, 1), (0, 2), (0, 3), (0, 7), (2, 3), (2, 7)]
    runs = lsfem(f"poisson -source 1 -cells 2 -method ls,gls -functional conservative,scaled {SUMMARY}").runs
    assert values(runs, "method", "functional") == [("ls", "conservative"), ("ls", "scaled"), ("gls", "scaled")]


@pytest.mark.parametrize("options, message", [
    ("-degree 2:2:12", "FIRST:LAST:STEP"), ("-degree 4:2", "ends before"), ("-degree 2:", "lacks"),
    ("-degree 2:8:0", "positive"), ("-degree 2:99", "'99'"), ("-cells 1:999999", "more than"),
    ("-pc_type jacobi,hyper", "'hyper'"), ("-gls_delta 1,-1", "positive"),
    ("-basis spline -degree 2,3 -continuity 2", "-continuity 2 needs"),
    ("-method ls,galerkin -functional conservative", "does not go with"), ("-time_end 1 -mat_view", "-time_end")])
def test_a_bad_list_is_refused_before_any_run(lsfem, tmp_path, options, message):
    assert message in lsfem(f"poisson -source 1 {options} {SUMMARY}", status=2).text
    assert list(tmp_path.iterdir()) == []


def test_a_failed_run_is_named_by_its_values(lsfem):
    result = lsfem(f"poisson -source 1+x -pc_type none,lu -ksp_max_it 3 {SUMMARY}", status=3)
    assert "failed: -pc_type none" in result.text and values(result.runs, "pc_type") == [("lu",)]


def test_the_table_for_latex_is_the_printed_one_and_names_stay_text(lsfem, tmp_path):
    text = lsfem(f"poisson {SMOOTH} -degree 2 -refine 0:1 '-integral_a&b%\\end{{x}}$^' -u -summary t.tex", 2).text
    lines = (tmp_path / "t.tex").read_text().splitlines()
    titles, *rows = [line.removesuffix(r" \\").split(" & ") for line in lines if line.endswith(r"\\")]
    assert lines[1] == r"\begin{tabular}{" + "r" * len(titles) + "}" and lines[-1] == r"\end{tabular}"
    assert r"error\_l2" in titles and r"a\&b\%\textbackslash{}end\{x\}\$\textasciicircum{}" in titles
    printed = [line.split() for line in text.splitlines() if line.startswith("conservative ")]
    assert len(rows) == len(printed) == 2 and rows[0][0] == "conservative"
    for ours, theirs in zip(rows, printed):
        numbers = [re.sub(r" \\times 10\^\{(.*)\}", r"e\1", cell).strip("$") for cell in ours[1:]]
        assert [cell == "--" or float(cell) for cell in numbers] == [cell == "-" or float(cell) for cell in theirs[1:]]


def test_only_our_own_table_for_latex_is_replaced(lsfem, tmp_path):
    table = tmp_path / "t.tex"
    for command, rows in (("poisson -source 1", 1), ("fit -function x -degree 1:2", 2),
                          ("poisson -source 1 -cells 2 -time_end 3 -output_interval 1", 3)):
        lsfem(f"{command} -summary t.tex")
        assert table.read_text().count("\\\\\n") == 1 + rows
    table.write_text(edited := table.read_text().partition("\n")[2])
    assert "overwrite" in lsfem("poisson -source 1 -summary t.tex", status=2).text and table.read_text() == edited
    with pytest.raises(ValueError, match="LaTeX"):
        package.load(table)


@pytest.mark.parametrize("ranks", [1, 3])
def test_mat_view_keeps_the_matrix_of_each_run_and_no_other(lsfem, tmp_path, ranks):
    (tmp_path / "K").write_bytes(b"of an earlier study")
    runs = lsfem("poisson -source 1 -cells 2,2 -degree 1:3 -condition -pc_type fieldsplit -pc_fieldsplit_type additive "
                 f"-mat_view binary:K {SUMMARY}", ranks).runs
    conditions = [np.linalg.cond(matrix) for matrix in read_petsc_matrices(tmp_path / "K")]
    assert conditions == pytest.approx([run["condition"] for run in runs], rel=1e-3)


def test_each_matrix_has_its_own_name_for_matlab(lsfem, tmp_path):
    lsfem("poisson -source 1 -cells 2 -degree 2:3 -mat_view ascii:K.m:ascii_matlab")
    assert re.findall(r"(\w+) = spconvert", (tmp_path / "K.m").read_text()) == ["matrix_1", "matrix_2"]


def test_a_summary_without_the_newer_keys_is_shown(tmp_path):
    run = {"method": "ls", "functional": "conservative", "basis": "lagrange", "degree": 2, "cells": 4}
    (tmp_path / "old.json").write_text(json.dumps({"format_version": 1, "runs": [run]}))
    assert str(package.load(tmp_path / "old.json")).split() == "method degree cells conservative 2 4".split()


@pytest.mark.parametrize("group, command", [
    ("ts", "-time_end 0.01 -ts_type bdf -ts_bdf_order 2 -ts_rtol 1e-3 -ts_atol 1e-6 -ts_dt 1e-4 -ts_max_steps 999 "
           "-ts_adapt_type basic -ts_adapt_dt_min 1e-9 -ts_adapt_dt_max 1 -ts_adapt_clip 0.1,2 -ts_adapt_wnormtype 2 "
           "-ts_adapt_scale_solve_failed 0.5 -ts_monitor -ts_adapt_monitor -ts_view"
           "; -time_end 0.01 -ts_type theta -ts_theta_theta 0.6 -ts_time_step 1e-3"
           "; -time_end 0.01 -ts_type arkimex -ts_arkimex_type 3"),
    ("snes", "-snes_type newtonls -snes_rtol 1e-9 -snes_atol 1e-14 -snes_max_it 30 -snes_max_funcs 99 -snes_ksp_ew "
             "-snes_linesearch_type bt -snes_monitor -snes_converged_reason -snes_view -pc_type jacobi"),
    ("ksp|pc", "-ksp_type gmres -ksp_rtol 1e-9 -ksp_atol 1e-30 -ksp_max_it 99 -ksp_monitor -ksp_converged_reason "
               "-ksp_view -pc_type lu,fieldsplit -pc_factor_mat_solver_type mumps -pc_fieldsplit_type additive")],
    ids=["ts", "snes", "ksp"])
def test_every_option_of_petsc_that_the_help_lists_is_read(lsfem, group, command):
    listed = set(re.findall(rf"^  (-(?:{group})_\w+)", lsfem("transport -help").text.split("own list")[0], re.M))
    assert listed == set(re.findall(rf"-(?:{group})_\w+", command))
    for options in command.split(";"):
        assert "no effect" not in lsfem(f"transport -cells 4 -degree 2 -source 1 -diffusion 1+u {options}").text
