"""Other programs' meshes, and geometries. Every file is made here."""
import os
import re
import shutil
import subprocess

import h5py
import meshio
import numpy as np
import pytest
from conftest import ROOT
from pytest import approx

needs_gmsh = pytest.mark.skipif(not shutil.which("gmsh"), reason="needs gmsh")

# Two cubes along x. With conductivities 1 and 3, and u from 1 to 0, the flow is 1 / (1 + 1 / 3).
POINTS = np.array([[x, y, z] for x in range(3) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
CUBES = np.array([range(8), range(4, 12)])
ENDS = np.array([range(4), range(8, 12)])
BARS = "-degree 2 -summary summary.json -diffusion_{} 1 -diffusion_{} 3 -dirichlet_{} 1 -dirichlet_{} 0"
NAMES = "soft", "hard", "hot", "cold"
NODES = "".join(f"{10 * k + 10}, {x}, {y}, {z}\n" for k, (x, y, z) in enumerate(POINTS))
ABAQUS = f"""*Heading
 Two cubes
*Node
{NODES}** a comment
*Element, type=DC3D8, elset=first
7, 10, 20, 30, 40,
 50, 60, 70, 80
*ELEMENT,TYPE=C3D8R,
 ELSET=second
3, 50, 60, 70, 80, 90, 100, 110, 120
*Elset, elset=hard
SECOND,
*Elset, elset=soft, generate
7, 7, 1
*Elset, elset=both
hard, soft
*Nset, nset=hot, generate
10, 40, 10
*Surface, type=ELEMENT, name=cold
hard, S2
"""
BOXES = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1};\n'
BY_TESTS = '-boundary_hot "x<1e-6" -boundary_cold "x>1.999"'


def check_bars(lsfem, mesh, names=NAMES, ranks=1, **more):
    done = lsfem(f"poisson -mesh {mesh} {BARS.format(*names)}", ranks, **more)
    assert done.runs[0]["boundary_flux"][str(names[3])] == approx(0.75, rel=1e-9)
    assert done.runs[0]["integral_u"] == approx(0.75, rel=1e-9)  # 1.25 if the regions were swapped
    return done


def refusal(lsfem, options, ranks=1, **more):
    return lsfem(f"poisson -source 1 {options}", ranks, status=2, **more).text


def step_file(folder, geometry):
    (folder / "source.geo").write_text(geometry + "\n")
    subprocess.run(["gmsh", "-0", "-v", "1", "source.geo", "-o", "part.step"], cwd=folder, check=True)
    return folder / "part.step"


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_abaqus_keeps_surfaces_node_sets_and_sets_of_sets(lsfem, tmp_path, ranks):
    (tmp_path / "bars.inp").write_text(ABAQUS)
    done = check_bars(lsfem, "bars.inp", ranks=ranks)
    assert "region both: 2 cells, x from 0 to 2," in done.text
    assert "boundary cold: 1 facet, x = 2, y from 0 to 1," in done.text


def test_abaqus_instances_are_shifted_and_turned(lsfem, tmp_path):
    (tmp_path / "nodes.txt").write_text(NODES, encoding="utf-16")
    (tmp_path / "two.INP").write_text("""*Part, name=Bar\n*Node\n*Include, input=nodes.txt
        *Element, type=C3D8, elset=body\n1, 10, 20, 30, 40, 50, 60, 70, 80\n*End Part\n*Assembly, name=all
        *Instance, name=A, part=Bar\n*End Instance
        *Instance, name=B, part=bar\n5., 0., 0.\n0., 0., 0., 0., 0., 2., 90.\n*End Instance
        *Elset, elset=_far, internal, instance=B\n1,\n*Surface, name="far end"\n_far, S2
        *Nset, nset=corner\nA.10\n*Tie, name=t\n*End Assembly""")
    text = lsfem("poisson -mesh two.INP -source 1 -degree 2").text
    assert "region B.body: 1 cell, x from -1 to 0, y from 5 to 6," in text
    assert "boundary far end: 1 facet, x from -1 to 0, y = 6," in text
    assert "points corner: 1 point, x = 0, y = 0, z = 0" in text and "*TIE is not read" in text


@pytest.mark.parametrize("old, new, message", [
    ("20, 0.0, 1.0, 0.0", "20, 0,0, 1,0, 0,0", "line 5: a node needs"), ("110, 120", "110, 121", "uses node 121"),
    ("hard, S2", "hard, S7", "face S7"), ("SECOND,", "third", "'third' is neither"), ("C3D8R", "U1", "type U1"),
    ("*Nset,", "*Ngen,", "*NGEN is not read"), ("*Nset,", "*Nset;", "a comma must follow"),
    ("110, 120", "110, 110", "uses a vertex twice"), ("20, 0.0, 1.0", "20, nan, 1.0", "node 20 has a coordinate")])
def test_a_faulty_abaqus_file_is_refused(lsfem, tmp_path, old, new, message):
    (tmp_path / "bad.inp").write_text(ABAQUS.replace(old, new))
    assert message in refusal(lsfem, "-mesh bad.inp")


def med_mesh():
    mesh = meshio.Mesh(POINTS, [("hexahedron", CUBES), ("quad", ENDS[1:])], {"point_tags": 1 * (POINTS[:, 0] == 0)},
                       {"cell_tags": [np.array([-1, -2]), np.array([-3])]})
    mesh.cell_tags, mesh.point_tags = {-1: ["soft", "both"], -2: ["both", "hard"], -3: ["cold"]}, {1: ["hot"]}
    return mesh


def test_med_keeps_its_groups(lsfem, tmp_path):
    meshio.write(tmp_path / "bars.med", med_mesh())
    with h5py.File(tmp_path / "bars.med", "a") as file:
        file.create_group("FAS/mesh/ELEME/without groups").attrs["NUM"] = -9
    assert "region both: 2 cells" in check_bars(lsfem, "bars.med", ranks=2).text


@pytest.mark.parametrize("ending, ranks", [("mesh", 1), ("meshb", 1), ("vtu", 3), ("xdmf", 2)])
def test_tags_become_regions_and_boundaries(lsfem, tmp_path, ending, ranks):
    meshio.write(tmp_path / f"bars.{ending}", meshio.Mesh(POINTS, [("hexahedron", CUBES), ("quad", ENDS)], cell_data={
        "marker": [np.array([0, 4]), np.array([7, 4])]}))
    check_bars(lsfem, f"bars.{ending}", (0, 4, 7, 4), ranks)


def test_of_several_arrays_the_name_decides_and_the_others_are_named(lsfem, tmp_path):
    data = {"colour": [[2, 1], [0, 0]], "MaterialID": [[1, 2], [0, 0]], "Boundary ID": [[0., 0.], [5., 6.]]}
    meshio.write(tmp_path / "bars.vtu", meshio.Mesh(POINTS, [("hexahedron", CUBES), ("quad", ENDS)], cell_data=data))
    assert "'MaterialID', and not of 'colour'" in check_bars(lsfem, "bars.vtu", (1, 2, 5, 6)).text


def test_xdmf_may_have_a_grid_for_each_set_of_tags(lsfem, tmp_path):
    def item(values):
        return (f'<DataItem Dimensions="{" ".join(map(str, np.shape(values)))}" Format="XML">'
                f'{" ".join(map(str, np.ravel(values)))}</DataItem>')

    def tags(kind, cells, values):
        return (f'<Grid><Topology TopologyType="{kind}">{item(cells)}</Topology>'
                f'<Attribute Name="{kind} tags" Center="Cell">{item(values)}</Attribute></Grid>')

    (tmp_path / "bars.xdmf").write_text(
        f'<Xdmf Version="3.0"><Domain><Grid><Topology TopologyType="Hexahedron">{item(CUBES)}</Topology><Geometry>'
        f'{item(POINTS)}</Geometry></Grid>{tags("Hexahedron", CUBES[::-1], [2, 1])}'
        f'{tags("Quadrilateral", ENDS, [5, 6])}</Domain></Xdmf>')
    check_bars(lsfem, "bars.xdmf", (1, 2, 5, 6))


@pytest.mark.parametrize("name", ["soft", "2 soft"])
def test_gmsh_20_has_names_without_a_dimension(lsfem, tmp_path, name):
    rows = [(5, 1, CUBES[0]), (5, 2, CUBES[1]), (3, 3, ENDS[0]), (3, 4, ENDS[1])]
    (tmp_path / "old.msh").write_text(
        f'$MeshFormat\n2 0 8\n$EndMeshFormat\n$PhysicalNames\n4\n1 "{name}"\n2 hard\n3 "hot"\n4 "cold"\n'
        f'$EndPhysicalNames\n$Nodes\n12\n{NODES.replace(",", "")}$EndNodes\n$Elements\n4\n'
        + "".join(f"{tag} {kind} 2 {tag} 1 {' '.join(map(str, 10 * row + 10))}\n" for kind, tag, row in rows)
        + "$EndElements\n")
    check_bars(lsfem, "old.msh", (name.replace(" ", "_"), *NAMES[1:]))


def test_prisms_in_xdmf_have_their_first_triangle_facing_the_second(lsfem, tmp_path):
    lsfem("poisson -mesh @tests/data/four_shapes.msh -source 1 -degree 2 -output out.h5")
    view = meshio.read(tmp_path / "out.xdmf")
    corners = view.points[view.cells_dict["wedge"]]
    assert (np.linalg.det(corners[:, 1:4] - corners[:, :1]) > 0).all()


@needs_gmsh
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_step_solids_are_joined_and_nothing_is_left_behind(lsfem, tmp_path, ranks):
    name = 'a"; $(touch made) `b`.STP'
    step_file(tmp_path, BOXES).rename(tmp_path / name)
    (scratch := tmp_path / "scratch").mkdir()
    done = check_bars(lsfem, f"'{name}' -mesh_size 0.7 {BY_TESTS}", (1, 2, "hot", "cold"), ranks,
                      env={**os.environ, "TMPDIR": str(scratch)})
    assert re.search(r"region 2: \d+ cells, x from 1 to 2,", done.text)
    assert {path.name for path in tmp_path.iterdir()} == {name, "scratch", "source.geo", "summary.json"}
    assert not list(scratch.glob("lsfem*"))


@needs_gmsh
def test_step_solids_have_the_names_of_their_parts_or_bodies(lsfem, tmp_path):
    path = step_file(tmp_path, BOXES)
    text = path.read_text()
    path.write_text(re.sub(r"Open CASCADE STEP translator [\d.]+ 1\.([12])", lambda k: NAMES[int(k[1]) - 1], text))
    check_bars(lsfem, "part.step -mesh_size 1", ("soft", "hard", "face1", "face7"))
    # One part that lists both bodies, the second one first.
    first, second = re.findall(r"(#\d+) = MANIFOLD_SOLID_BREP", text)
    for body, name in ((first, "soft"), (second, "h\\X\\61rd")):
        text = text.replace(f"{body} = MANIFOLD_SOLID_BREP(''", f"{body} = MANIFOLD_SOLID_BREP('{name}'")
    text = re.sub(r"#\d+ = (NEXT_ASSEMBLY_USAGE_OCCURRENCE|CONTEXT_DEPENDENT_SHAPE_REPRESENTATION)[^;]*;", "", text)
    text = re.sub(rf"#\d+ = ADVANCED_BREP_SHAPE_REPRESENTATION[^;]*{second}\)[^;]*;", "", text)
    path.write_text(text.replace(f",{first})", f",{second},{first})"))
    assert re.search(r"region hard.*\n *region soft", check_bars(lsfem, f"part.step -mesh_size 1 {BY_TESTS}").text)


@needs_gmsh
def test_a_thin_tube_gets_valid_curved_cells_by_default(lsfem, tmp_path):
    step_file(tmp_path, 'SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 30, 20};'
              "Cylinder(2) = {0, 0, 0, 0, 0, 30, 19.8}; BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}")
    run, = lsfem("poisson -mesh part.step -mesh_scale 0.1 -degree 1 -source 1 -summary summary.json").runs
    assert run["measure"] == approx(3 * np.pi * (4 - 1.98**2), rel=1e-3)
    assert "asks for up to" in refusal(lsfem, "-mesh part.step -mesh_size 1e-3")


@needs_gmsh
def test_a_geo_file_is_joined_and_keeps_its_groups(lsfem, tmp_path):
    (tmp_path / "bars.geo").write_text(BOXES + 'Physical Volume("soft") = {1}; Physical Volume("hard") = {2};'
                                       'Physical Surface("hot") = {1};\n')
    cells = [check_bars(lsfem, f'bars.geo -boundary_cold "x>1.999" -mesh_size {size}').runs[0]["cells"]
             for size in (0.2, 0.15)]
    assert cells[1] > 1.5 * cells[0]
    (tmp_path / "bars.geo").write_text(BOXES.replace("{1, 0, 0,", "{0.5, 0, 0,"))
    assert "solids overlap" in lsfem("poisson -mesh bars.geo -source 1 -degree 1").text


@needs_gmsh
@pytest.mark.parametrize("name, text", [("a.geo", "Box(1) = {0, 0;\n"), ("a.step", "ISO-10303-21;\nDATA;\n#1 = ")])
def test_a_faulty_geometry_is_refused(lsfem, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert "gmsh failed" in refusal(lsfem, f"-mesh {name}", 2)


def test_what_cannot_be_read_is_named(lsfem, tmp_path):
    for name, message in (("a.unv", "export MED"), ("a.exo", "export Abaqus"), ("a.bdf", "Nastran files"),
                          ("a.vtu", "error: -mesh a.vtu"), ("a.med", "damaged"), ("a.inp", "no *ELEMENT")):
        (tmp_path / name).write_text("nothing\n")
        assert message in refusal(lsfem, f"-mesh {name}")
    for mesh in ("", "-mesh a.inp", f"-mesh {ROOT}/tests/data/ring_41.msh"):
        assert "-mesh_size is for a STEP or .geo file" in refusal(lsfem, f"{mesh} -mesh_size 1")
    (tmp_path / "meshio.py").write_text("raise ModuleNotFoundError(name='meshio')")
    assert "python3-meshio" in refusal(lsfem, "-mesh a.vtu", env={**os.environ, "PYTHONPATH": str(tmp_path)})


@pytest.fixture
def fem():
    pytest.importorskip("lsfem._core")
    return pytest.importorskip("lsfem")


def check_package(fem, mesh):
    solution = fem.poisson(mesh=mesh, degree=2, diffusion_soft=1, diffusion_hard=3, dirichlet_hot=1, dirichlet_cold=0)
    assert solution.summary["integral_u"] == approx(0.75, rel=1e-9)


def test_from_meshio_takes_meds_groups_and_refuses_misplaced_sets(fem, tmp_path):
    check_package(fem, med_mesh())
    (tmp_path / "bars.inp").write_text(
        f"*NODE\n{NODES}*ELEMENT, TYPE=C3D8, ELSET=a\n1, 10, 20, 30, 40, 50, 60, 70, 80\n*ELEMENT, TYPE=C3D8, ELSET=b\n"
        "2, 50, 60, 70, 80, 90, 100, 110, 120\n*ELSET, ELSET=hard\nb\n")
    with pytest.raises(fem.InputError, match="set hard does not fit"):
        fem.Mesh.from_meshio(meshio.read(tmp_path / "bars.inp"))


@pytest.mark.parametrize("kind, between", [
    ("wedge18", "01 12 20 34 45 53 03 14 25 0143 1254 2035"), ("wedge18", "01 02 03 12 14 25 34 35 45 0143 0253 1254"),
    ("pyramid14", "01 12 23 30 04 14 24 34 0123"), ("pyramid14", "01 03 04 12 14 23 24 34 0123")])
def test_quadratic_prisms_and_pyramids_come_in_vtks_order_or_gmshs(fem, kind, between):
    corners, volume = {"wedge18": ([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]], 1 / 2),
                       "pyramid14": ([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]], 1 / 3)}[kind]
    points = corners + [np.mean([corners[int(k)] for k in word], axis=0) for word in between.split()]
    run = fem.poisson(mesh=meshio.Mesh(points, [(kind, [range(len(points))])]), exact="x*y+z", degree=2).summary
    assert run["measure"] == approx(volume) and run["error_l2"] < 1e-10


@needs_gmsh
def test_the_package_reads_a_geometry_with_a_size(fem, tmp_path):
    path = step_file(tmp_path, BOXES)
    cells = [fem.poisson(source=1, degree=1, **mesh).summary["cells"] for mesh in (
        {"mesh": path}, {"mesh": path, "mesh_size": 1}, {"mesh": fem.Mesh.read(path, cell_size=1)})]
    assert cells[0] > cells[1] == cells[2]
    with pytest.raises(fem.InputError, match="only a STEP or .geo file"):
        fem.Mesh.read(ROOT / "tests/data/ring_41.msh", cell_size=1)
