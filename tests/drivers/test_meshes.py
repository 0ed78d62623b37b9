"""Meshes as CAD programs and other people's scripts write them."""
import os

import pytest

import lsfem as package

CORNERS = ["1 0 0 0", "2 1 0 0", "3 1 1 0", "4 0 1 0"]
SQUARE = "1 3 2 1 1 1 2 3 4"


@pytest.fixture
def solve(lsfem, tmp_path):
    def run(nodes=CORNERS, elements=(SQUARE,), names=(), options="", **more):
        sections = [f"${name}\n{len(lines)}\n" + "".join(f"{line}\n" for line in lines) + f"$End{name}\n"
                    for name, lines in (("PhysicalNames", names), ("Nodes", nodes), ("Elements", elements))]
        (tmp_path / "a.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(sections))
        return lsfem(f"poisson -mesh a.msh -summary summary.json {options}", **more)
    return run


def test_a_node_may_be_repeated_to_rounding(solve):
    assert solve([*CORNERS, "3 1.000000000002 1 0"]).runs[0]["measure"] == pytest.approx(1)
    assert "two different nodes" in solve([*CORNERS, "3 1.001 1 0"], status=2).text


def test_a_flat_mesh_may_have_noise(solve):
    assert solve([*CORNERS[:3], "4 0 1 2e-7"]).runs[0]["measure"] == pytest.approx(1)
    assert "a surface in 3D" in solve([*CORNERS[:3], "4 0 1 1e-2"]).text


@pytest.mark.parametrize("elements", [["1 2 0 1 2 3", "2 2 0 1 3 4"], ["1 1 0 1 2", "2 1 0 2 3", "3 1 0 3 4"]])
def test_surfaces_and_curves_are_drawn_in_space(solve, tmp_path, elements):
    solve([*CORNERS[:3], "4 0 1 0.5"], elements, options="-dirichlet 2+y -output a.h5")
    picture, colours = package.plot(tmp_path / "a.h5").axes
    assert picture.name == "3d" and picture.get_zlim()[1] >= 0.5
    assert colours.get_ylim()[0] == pytest.approx(2, abs=0.05)


def test_a_name_may_hold_an_equals_sign(solve):
    result = solve(elements=[SQUARE, "2 1 2 2 2 1 4"], names=['1 2 "T=100"'], options="-dirichlet_T=100 100")
    assert result.runs[0]["min_u"] == pytest.approx(100)
    assert "not '='" in solve(options="-dirichlet_xmin=1", status=2).text


def test_facets_of_no_cell_are_pointed_out(solve):
    assert "'fin' belong to no cell" in solve([*CORNERS, "5 2 0 0"], [SQUARE, "2 1 2 2 2 2 5"], ['1 2 "fin"']).text


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_probe_beside_a_chord_moves_to_it(solve, lsfem, ranks):
    result = solve(options="-refine 1 -dirichlet x+2*y -probe '1.02,0.3;0.5,0.5'", ranks=ranks)
    assert result.runs[0]["probes"] == pytest.approx([1.6, 1.5])
    assert "nearest point, (1, 0.3)" in result.text
    assert "outside the domain" in solve(options="-probe 1.2,0.3", status=2).text
    fit = lsfem("fit -mesh a.msh -refine 1 -function x+2*y -probe 1.02,0.3 -summary summary.json", ranks)
    assert fit.runs[0]["probes"] == pytest.approx([1.6]) and "nearest point" in fit.text


def test_one_partition_of_format_2_is_refused(solve):
    assert "only partition 2" in solve(elements=["1 3 4 1 1 1 2 1 2 3 4"], status=2).text


def tetrahedron(entities, parametric):
    points = "".join(f"{x}{' 0.1 0.2 0.3' if parametric else ''}\n" for x in ("0 0 0", "1 0 0", "0 1 0", "0 0 1"))
    return (f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n{entities}$Nodes\n1 4 1 4\n3 2 {parametric} 4\n1\n2\n3\n4\n{points}"
            "$EndNodes\n$Elements\n1 1 1 1\n3 2 4 1\n1 1 2 3 4\n$EndElements\n")


def test_one_partition_of_format_4_is_refused(lsfem, tmp_path):
    entities = "$PartitionedEntities\n3\n0\n0 0 0 1\n2 3 1 1 3 0 0 0 1 1 1 0 0\n$EndPartitionedEntities\n"
    (tmp_path / "a.msh").write_text(tetrahedron(entities, 0))
    assert "only partition 3" in lsfem("poisson -mesh a.msh", status=2).text


def test_nodes_of_a_volume_may_be_parametric(lsfem, tmp_path):
    (tmp_path / "a.msh").write_text(tetrahedron("", 1))
    assert lsfem("poisson -mesh a.msh -summary summary.json").runs[0]["measure"] == pytest.approx(1 / 6)


@pytest.mark.parametrize("names, keys", [
    ((b"wall", b"wall"), ("wall (1)", "wall (2)")),
    ((b"K\xf6rper", b"K\xe4rper"), ("Körper", "Kärper")),
    ((b"K\xf6rper", b"K\xc3\xb6rper"), ("Körper (1)", "Körper (2)"))])
def test_groups_with_names_alike_keep_separate_keys(lsfem, tmp_path, names, keys):
    (tmp_path / "a.msh").write_bytes(
        b'$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n4\n'
        + b'0 1 "%s"\n0 2 "%s"\n1 1 "%s"\n1 2 "%s"\n' % (2 * names)
        + b"$EndPhysicalNames\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 2 0 0\n$EndNodes\n"
        b"$Elements\n4\n1 15 2 1 1 1\n2 15 2 2 2 3\n3 1 2 1 1 1 2\n4 1 2 2 2 2 3\n$EndElements\n")
    # A name may be typed in either encoding.
    first, second = ("Körper", os.fsdecode(names[1])) if keys[0] == "Körper" else (1, 2)
    for path in ("a.json", "a.csv"):
        lsfem(f"poisson -mesh a.msh -dirichlet_{first} 0 -dirichlet_{second} 4 -summary {path}", errors="replace")
        run = package.load(tmp_path / path).runs[0]
        assert run["region_mean"] == pytest.approx(dict(zip(keys, (1, 3))))
        assert run["boundary_flux"] == pytest.approx(dict(zip(keys, (2, -2))))


def test_a_rank_without_cells_takes_part_in_the_flux_on_bent_cells(lsfem):
    command = 'poisson -cells 2,1 -map "x*(1+90*y),y" -source 1 -degree 2 -summary summary.json'
    alone = lsfem(command).runs[0]["estimate"]
    assert lsfem(command, ranks=3).runs[0]["estimate"] == pytest.approx(alone, rel=1e-2)
