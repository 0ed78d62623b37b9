"""Input that a default would turn into a wrong answer is refused, and its remedy works."""
import pytest
from pytest import approx

SUMMARY = " -summary summary.json"


def rod(folder, names):
    """Of three regions of length 1, between the boundaries 4 and 5."""
    titles = "".join(f'1 {k} "{name}"\n' for k, name in enumerate(names, 1))
    (folder / "rod.msh").write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n3\n{titles}$EndPhysicalNames\n"
        "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 3 0 0\n$EndNodes\n$Elements\n5\n"
        "1 1 2 1 1 1 2\n2 1 2 2 2 2 3\n3 1 2 3 3 3 4\n4 15 2 4 4 1\n5 15 2 5 5 4\n$EndElements\n")
    return "poisson -mesh rod.msh -dirichlet_4 0 -dirichlet_5 1 "


@pytest.mark.parametrize("names, given, missing, ranks", [
    (("steel", "glue", "oak"), "-diffusion_steel 4 -diffusion_glue 4", "add -diffusion_oak, or -diffusion ", 2),
    (("steel", "wall", "wall"), "-diffusion_steel 4", "add -diffusion_2, -diffusion_3, or", 1),
    (("steel", "glue", "oak"), "-capacity_oak 4 -time_end 1", "add -capacity_steel, -capacity_glue, or", 1)])
def test_a_forgotten_material_is_refused_with_the_missing_options(lsfem, tmp_path, names, given, missing, ranks):
    assert missing in lsfem(rod(tmp_path, names) + given, ranks, status=2).text


@pytest.mark.parametrize("rest", ["-diffusion 2", "-diffusion_glue 2 -diffusion_oak 2"])
def test_the_rest_takes_the_plain_option_and_a_source_needs_none(lsfem, tmp_path, rest):
    run = lsfem(rod(tmp_path, ("steel", "glue", "oak")) + f"-diffusion_steel 4 {rest} -source_oak 0" + SUMMARY).runs[0]
    assert run["boundary_flux"]["4"] == approx(1 / (1 / 4 + 1 / 2 + 1 / 2))


def test_a_constant_may_be_called_t_in_a_steady_run_alone(lsfem):
    assert lsfem("poisson -cells 1 -param t=2 -dirichlet t" + SUMMARY).runs[0]["max_u"] == approx(2)
    assert "t is the time" in lsfem("poisson -cells 1 -param a=1,t=2 -dirichlet t -time_end 1", status=2).text


@pytest.mark.parametrize("counts, rows", [
    ("5 3", "0 7\n1 7\n2 7\n9 7"),
    ("1 4", "9 7\n5 7\n2 7\n0 7"),
    ("3 2", "300 7\n400 7\n500 7"),  # in order, by chance
    ("2 2 1", "0 0 7\n1 0 7\n0 1 7\n1 1 7")])
def test_a_line_of_counts_is_refused_until_it_is_a_comment(lsfem, tmp_path, counts, rows):
    command = "poisson -cells 1 -table_g g.txt -dirichlet " + ("g(3,0.5)" if counts.count(" ") == 2 else "g(3)")
    (tmp_path / "g.txt").write_text(f"A title\n{counts}\n{rows}\n")
    assert "line 2" in lsfem(command, status=2).text
    (tmp_path / "g.txt").write_text(f"A title\n# {counts}\n{rows}\n")
    assert lsfem(command + SUMMARY).runs[0]["max_u"] == approx(7)


@pytest.mark.parametrize("ranks, wide, high", [(1, 24, 1), (2, 9, 9), (3, 24, 1)])
def test_time_steps_on_a_thin_curved_solid_share_a_factorisation(lsfem, ranks, wide, high):
    done = lsfem(f"poisson -cells {wide},{wide},{high} -upper 1,1,{high / wide} -cell_type simplex -map x,y,z+0.1*x^2 "
                 "-map_degree 2 -degree 3 -source 1 -neumann 0 -method galerkin -time_end 1 -time_step 1 "
                 "-ts_type beuler" + SUMMARY, ranks)
    assert ("Cholesky" in done.text) == (high == 1)
    assert done.runs[0]["integral_u"] == approx(high / wide, rel=1e-5)
