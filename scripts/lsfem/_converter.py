"""Makes a Gmsh file of a geometry or of another program's mesh. The library's reader then checks it."""
from pathlib import Path

import numpy as np

from ._abaqus import read_abaqus
from ._arrays import Imported, Remarks, numbered
from ._errors import InputError
from ._geometry import mesh_geometry
from ._mesh_files import read_med, read_medit, read_vtu, read_xdmf

# src/mesh_io/converter.cpp and scripts/run know these endings too.
GEOMETRIES = (".step", ".stp", ".geo")
READERS = {".inp": read_abaqus, ".med": read_med, ".rmed": read_med, ".mesh": read_medit, ".meshb": read_medit,
           ".vtu": read_vtu, ".xdmf": read_xdmf, ".xmf": read_xdmf}
REFUSED = {(".unv",): ("UNV", "MED, as Salome can, or Abaqus"),
           (".e", ".g", ".exo", ".ex2", ".exii", ".gen"): ("Exodus", "Abaqus (.inp), as Cubit can"),
           (".bdf", ".nas", ".fem"): ("Nastran", "Abaqus (.inp), or the geometry as STEP")}


def gmsh_file(mesh: Imported) -> bytes:
    """In the binary format 2.2, which repeats an element for each of its groups."""
    pieces, names = numbered(mesh.blocks)
    if not any(block.shape.dimension and len(block.nodes) for block in mesh.blocks):
        raise InputError("the file has no cells")
    numbers = np.arange(1, len(mesh.points) + 1) if mesh.numbers is None else mesh.numbers
    nodes = np.zeros(len(numbers), [("number", "i4"), ("place", "f8", 3)])
    nodes["number"], nodes["place"][:, :mesh.points.shape[1]] = numbers, mesh.points
    widths = {block.shape.number: block.shape.nodes for block in mesh.blocks}
    runs, total = [], 0
    for kind, group, data in pieces:
        rows = np.frombuffer(data, np.int64).reshape(-1, widths[kind])
        if (lost := rows[(rows < 0) | (rows >= len(numbers))]).size:
            raise InputError(f"an element uses node {lost[0] + 1}, which is not among the nodes")
        heads = np.column_stack([total + 1 + np.arange(len(rows)), np.full(len(rows), group)])
        runs += [np.array(part, "i4").tobytes() for part in ((kind, len(rows), 1), np.hstack([heads, numbers[rows]]))]
        total += len(rows)
    lines = "".join(f'{dimension} {number} "{" ".join(name.split())}"\n' for (dimension, number), name in names.items())
    return b"".join([b"$MeshFormat\n2.2 1 8\n", np.int32(1).tobytes(), b"\n$EndMeshFormat\n",
                     f"$PhysicalNames\n{len(names)}\n{lines}$EndPhysicalNames\n".encode(),
                     f"$Nodes\n{len(nodes)}\n".encode(), nodes.tobytes(), b"\n$EndNodes\n",
                     f"$Elements\n{total}\n".encode(), *runs, b"\n$EndElements\n"])


def convert(name: str, size: float | None) -> bytes:
    """The remarks, a line for each, and then the Gmsh file."""
    path, remarks = Path(name).absolute(), Remarks([], [])
    ending = path.suffix.lower()
    for endings, (title, instead) in REFUSED.items():
        if ending in endings:
            raise InputError(f"{title} files are not read, since their boundaries would be lost; export {instead}")
    mesh = mesh_geometry(path, size, remarks) if ending in GEOMETRIES else gmsh_file(READERS[ending](path, remarks))
    lines = [f"{kind}: {' '.join(text.split())}\n" for kind, texts in zip(("note", "warning"), remarks)
             for text in dict.fromkeys(texts)]
    return "".join(lines).encode(errors="replace") + mesh
