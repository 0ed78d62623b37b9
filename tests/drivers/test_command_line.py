import csv

import pytest


@pytest.mark.parametrize("driver", ["poisson", "dcr", "transport"])
def test_without_options_the_example_is_solved(lsfem, driver):
    result = lsfem(f"{driver} -summary summary.json")
    assert "built-in example" in result.text and "warning" not in result.text
    assert result.runs[0]["relative_estimate"] < 1e-2


def test_without_options_fit_compares_projections(lsfem):
    assert [run["projection"] for run in lsfem("fit -summary summary.json").runs] == ["lsq", "llsq", "llsq_weighted"]


def test_help_starts_with_our_options(lsfem):
    text = lsfem("dcr -help").text
    assert 0 < text.index("Example") < text.index("-velocity") < text.index("-ksp_type")


@pytest.mark.parametrize("command, status, words", [
    ("poisson -sorce 1", 2, "did you mean -source"),
    ("poisson -velocity 1,0", 2, "use lsfem-dcr"),
    ("dcr -source u", 2, "lsfem-transport"),
    ("poisson -source 'log(y-0.1)'", 2, "-source"),
    ("poisson -options_file absent", 2, "absent"),
    ("poisson -source 1 -pc_type none -ksp_max_it 2", 3, "linear solver"),
])
def test_a_fault_gives_one_message_and_its_status(lsfem, command, status, words):
    text = lsfem(command, ranks=2, status=status).text
    assert text.count("error:") == 1 and words in text


@pytest.mark.parametrize("options, status, words", [
    ("-cell_type simplex -mat_view binary:absent/matrix.dat", 1, "absent"),
    ("-pc_type bjacobi -sub_pc_factor_mat_ordering_type none", 1, "MatGetOrdering"),
    ("-pc_type telescope -pc_telescope_reduction_factor 2 -telescope_pc_type luu", 2, "luu"),
])
def test_a_fault_on_one_rank_ends_the_job(lsfem, options, status, words):
    text = lsfem(f"poisson -source 1 {options}", ranks=2, status=status).text
    assert text.count("error:") == 1 and words in text


def test_a_tolerance_of_one_is_refused_in_words(lsfem):
    # Newer versions of PETSc reject it as input, with status 2; older ones take it, and solve nothing.
    text = lsfem("poisson -source 1 -ksp_rtol 1", ranks=2, status=pytest.approx(2.5, abs=0.5)).text
    assert text.count("error:") == 1 and ("-ksp_rtol" in text or "solver options: Relative tolerance" in text)


def test_a_petsc_option_without_effect_is_pointed_out(lsfem):
    assert "warning: -ksp_rtoll" in lsfem("poisson -source 1 -ksp_rtoll 1e-3").text


def test_options_come_from_yaml_too(lsfem, tmp_path):
    (tmp_path / "a.yaml").write_text("source: -x^2\ncells: 2\nprobe: 0.5\n")
    run = lsfem("poisson -options_file_yaml a.yaml -summary summary.json").runs[0]
    assert run["probes"] == [pytest.approx(-7 / 192)]


def test_csv_holds_what_json_holds(lsfem, tmp_path):
    command = "poisson -source 1 -probe 0.5,0.5 -method galerkin,ls -summary "
    runs = lsfem(command + "summary.json").runs
    lsfem(command + "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").open()))
    assert rows[0]["estimate"] == "" and float(rows[1]["estimate"]) == pytest.approx(runs[1]["estimate"], rel=1e-12)
    assert float(rows[0]["probes.0"]) == pytest.approx(runs[0]["probes"][0], rel=1e-12)
    assert float(rows[1]["boundary_flux.xmin"]) == pytest.approx(runs[1]["boundary_flux"]["xmin"], rel=1e-12)
