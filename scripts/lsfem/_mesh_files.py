"""MED, Medit, VTU and XDMF files. meshio reads them, but for the sets that it fails on: those of MED, and XDMF's
further grids."""
import contextlib
import io
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from xml.etree import ElementTree

import h5py
import numpy as np

from ._arrays import Imported, Remarks
from ._errors import InputError
from ._meshio import from_meshio

MED_KINDS = {"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6", "QU4": "quad",
             "QU8": "quad8", "QU9": "quad9", "TE4": "tetra", "T10": "tetra10", "HE8": "hexahedron",
             "H20": "hexahedron20", "H27": "hexahedron27", "PY5": "pyramid", "P13": "pyramid13", "PE6": "wedge",
             "P15": "wedge15", "P18": "wedge18"}
MED_HEXAHEDRON27 = [*range(20), 24, 22, 21, 23, 20, 25, 26]  # where MED has each of VTK's nodes


def plain_mesh(points: Any, cells: list[tuple[str, Any]], **more: Any) -> SimpleNamespace:
    """What `from_meshio` reads of a mesh."""
    empty: dict[str, Any] = dict.fromkeys(("point_data", "cell_data", "field_data", "point_sets", "cell_sets"), {})
    return SimpleNamespace(points=points, cells=[SimpleNamespace(type=kind, data=nodes) for kind, nodes in cells],
                           **empty | more)


def through_meshio(path: Path, kind: str, remarks: Remarks) -> Any:
    import meshio
    for name in ("wedge15", "pyramid13"):  # which some versions read, but then do not know
        getattr(meshio._mesh, "topological_dimension", {}).setdefault(name, 3)
    said = io.StringIO()
    try:
        with contextlib.redirect_stderr(said), contextlib.redirect_stdout(said):
            mesh = getattr(meshio, kind).read(str(path))
    except meshio.ReadError as error:
        raise InputError(f"meshio cannot read the file. {str(error) or 'It may be damaged'}") from None
    if said.getvalue().strip():
        remarks.warnings.append(f"meshio says: {said.getvalue()}")
    return mesh


def read_medit(path: Path, remarks: Remarks) -> Imported:
    with path.open("rb") as file:
        if file.read(4) == b"MFEM":
            raise InputError("this is a mesh of MFEM, not of Medit; export it as VTU")
    return from_meshio(through_meshio(path, "medit", remarks), remarks)


def read_vtu(path: Path, remarks: Remarks) -> Imported:
    counts = re.findall(rb"<Piece\s[^>]*NumberOfCells\s*=\s*[\"']\s*(\d+)", path.read_bytes())
    mesh = through_meshio(path, "vtu", remarks)
    found, expected = sum(len(cells.data) for cells in mesh.cells), sum(map(int, counts))
    if found < expected:
        raise InputError(f"meshio reads only {found} of the {expected} cells; save the mesh in one piece, and without "
                         "voxels, strips or polygons")
    return from_meshio(mesh, remarks)


def med_families(group: Any) -> dict[int, list[str]]:
    return {int(family.attrs["NUM"]): [row.tobytes().split(b"\0")[0].decode(errors="backslashreplace").strip()
                                       for row in (family["GRO/NOM"][()] if "GRO" in family else ())]
            for family in group.values()}


def read_med(path: Path, remarks: Remarks) -> Imported:
    with h5py.File(path, "r") as file:
        if len(file["ENS_MAA"]) != 1:
            raise InputError(f"the file has the meshes {', '.join(file['ENS_MAA'])}; export one alone")
        (name, whole), = file["ENS_MAA"].items()
        mesh = whole if "NOE" in whole else whole[min(whole)]  # its first state
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {})
        points = mesh["NOE/COO"][()].reshape(whole.attrs["ESP"], -1).T
        cells, tags = [], []
        for kind, group in mesh["MAI"].items():
            if kind not in MED_KINDS:
                raise InputError(f"MED's cells of the type {kind} cannot be solved on")
            nodes = group["NOD"][()].reshape(-1, group["NOD"].attrs["NBR"]).T - 1
            cells.append((MED_KINDS[kind], nodes[:, MED_HEXAHEDRON27] if kind == "H27" else nodes))
            tags.append(group["FAM"][()] if "FAM" in group else np.zeros(len(nodes), int))
        return from_meshio(plain_mesh(
            points, cells, cell_data={"cell_tags": tags}, cell_tags=med_families(families.get("ELEME", {})),
            point_data={"point_tags": mesh["NOE/FAM"][()]} if "FAM" in mesh["NOE"] else {},
            point_tags=med_families(families.get("NOEUD", {}))), remarks)


def xdmf_array(parent: ElementTree.Element, folder: Path) -> Any:
    item, = parent.findall("DataItem")
    text, sizes = (item.text or "").strip(), [int(word) for word in item.attrib["Dimensions"].split()]
    if item.get("Format", "XML") == "XML":
        is_real = item.get("NumberType", item.get("DataType", "Float")) == "Float" and parent.tag != "Topology"
        return np.array(text.split(), float if is_real else int).reshape(sizes)
    name, _, inside = text.rpartition(":")
    with h5py.File(folder / name, "r") as file:
        return file[inside][()].reshape(sizes)


def read_xdmf(path: Path, remarks: Remarks) -> Imported:
    """DOLFINx writes each set of tags as a grid of its own, on the points of the first."""
    root = ElementTree.parse(path).getroot()
    for item in root.iterfind(".//DataItem[@Format='HDF']"):
        if not (stored := path.parent / (item.text or "").strip().rpartition(":")[0]).is_file():
            raise InputError(f"its data are in {stored}, which is missing")
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    if len(list(root.iter("Grid"))) == 1 or not grids:
        return from_meshio(through_meshio(path, "xdmf", remarks), remarks)
    from meshio.xdmf.common import xdmf_to_meshio_type
    places = [xdmf_array(geometry, path.parent) for geometry in root.iter("Geometry")]
    if any(not np.array_equal(points, places[0]) for points in places):
        raise InputError("the file has several meshes; save one alone")
    cells, data = [], dict[str, list[Any]]()
    for k, grid in enumerate(grids):
        topology, = grid.findall("Topology")
        kind = topology.get("TopologyType", topology.get("Type", "")).lower()
        kinds = {"polyvertex": "vertex", **{name.lower(): own for name, own in xdmf_to_meshio_type.items()}}
        if kind not in kinds:
            raise InputError(f"cells of the type '{kind}' are read only from a file with one grid")
        cells.append((kinds[kind], xdmf_array(topology, path.parent)))
        for attribute in grid.iterfind("Attribute[@Center='Cell']"):
            data.setdefault(attribute.get("Name", ""), [None] * len(grids))[k] = xdmf_array(attribute, path.parent)
    return from_meshio(plain_mesh(places[0], cells, cell_data=data), remarks)
