"""Cells and groups from a mesh of meshio, which keeps the sets of each format in another place."""
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import MOST_GROUPS, SHAPES, Block, Imported, Indices, Remarks, block_of
from ._errors import InputError
from ._facets import from_node_sets

BOOKKEEPING = re.compile(r"gmsh:(?!physical|geometrical).*|vtk.*|.*(global|original|pedigree|manifold|partition).*|"
                         r"rank|level|proc.*|(cell|element|node|point)_?(id|number)s?", re.I)
# What the name of an array of tags may hold, the surest first.
FOR_CELLS = ("physical", "material|region|domain|block|attribute")
FOR_FACETS = ("physical", "boundar|face|side")
FOR_ANY = "tag|mark|ref|label|group|entity|set|ids?$|geometrical|name_to_read"


def cell_block(kind: str, nodes: Any, points: NDArray[np.float64]) -> Block:
    family = kind.rstrip("0123456789")
    if kind not in SHAPES and family in ("line", "triangle", "quad", "tetra", "hexahedron"):
        from meshio.gmsh import meshio_to_gmsh_type
        if kind in meshio_to_gmsh_type:  # of a higher order, for which meshio keeps Gmsh's order of the nodes
            return Block(SHAPES[family]._replace(nodes=nodes.shape[1], number=meshio_to_gmsh_type[kind]),
                         nodes.astype(np.int64), {})
    block = block_of(kind, nodes)
    if kind in ("wedge18", "pyramid14"):
        # meshio leaves these in the order of the file that they came from. The edge from corner 1 to corner 2 tells.
        in_vtk, in_gmsh = (7, 9) if kind == "wedge18" else (6, 8)
        middles = points[block.nodes[:, 1:3]].mean(axis=1)
        offsets = [np.linalg.norm(points[block.nodes[:, k]] - middles) for k in (in_vtk, in_gmsh)]
        if offsets[1] < offsets[0]:
            return block._replace(shape=block.shape._replace(order=()))
    return block


def is_whole(values: Any) -> bool:
    return bool(values.dtype.kind in "iuf" and values.size == len(values) and np.isfinite(values).all()
                and (values == np.round(values)).all())


def add_tags(blocks: list[Block], data: dict[str, list[Any]], names: dict[tuple[int, ...], str],
             remarks: Remarks) -> None:
    """In each dimension, the array of whole numbers whose name fits best gives the groups."""
    top = max((block.shape.dimension for block in blocks), default=0)
    has_physicals = any(np.any(tags) for tags in data.get("gmsh:physical", ()))
    for dimension in sorted({block.shape.dimension for block in blocks}):
        own = [k for k, block in enumerate(blocks) if block.shape.dimension == dimension]
        hints = (*(FOR_CELLS if dimension == top else FOR_FACETS), FOR_ANY)
        ranks = {}
        for name, parts in data.items():
            arrays = [np.asarray(parts[k]) for k in own if parts[k] is not None]
            if (not arrays or BOOKKEEPING.fullmatch(name) or not all(map(is_whole, arrays))
                    or (has_physicals and name == "gmsh:geometrical")):
                continue
            values = np.concatenate([array.ravel() for array in arrays])
            if len(np.unique(values)) > MOST_GROUPS:
                remarks.warnings.append(f"'{name}' has more than {MOST_GROUPS} values, and is not taken as sets")
                continue
            rank = next((k for k, hint in enumerate(hints) if re.search(hint, name, re.I)), len(hints))
            if re.search((FOR_FACETS if dimension == top else FOR_CELLS)[1], name, re.I) and rank > 1:
                rank = len(hints) + 1
            is_field = rank >= len(hints) and values.dtype.kind == "f"
            if values.any() and not (rank >= len(hints) and np.ptp(values) == 0 and (is_field or rank > len(hints))):
                ranks[name] = (is_field, rank)
        if not ranks:
            continue
        chosen = min(ranks, key=ranks.__getitem__)
        kind = "regions" if dimension == top else "boundaries" if dimension == top - 1 else "curves and points"
        remarks.notes.append(f"the {kind} are the values of '{chosen}'")
        if others := [f"'{name}'" for name in ranks if name != chosen]:
            remarks.warnings.append(f"the {kind} are the values of '{chosen}', and not of {', '.join(others)}; "
                                    "to use another array, save the mesh with that one alone")
        for k in (k for k in own if data[chosen][k] is not None):
            tags = np.ravel(data[chosen][k]).astype(np.int64)
            for tag in np.unique(tags).tolist():
                if tag != 0 or chosen != "gmsh:physical":
                    blocks[k].groups[names.get((tag, dimension), str(tag))] = np.flatnonzero(tags == tag)


def members_by_name(tags: Any, families: dict[int, list[str]]) -> dict[str, Indices]:
    """MED gives each element one family, and each family the names of its groups."""
    numbers: dict[str, list[int]] = {}
    for family in np.unique(tags).tolist():
        for name in families.get(family) or [str(abs(family))] * (family != 0 and not any(families.values())):
            numbers.setdefault(name, []).append(family)
    return {name: np.flatnonzero(np.isin(tags, own)) for name, own in numbers.items()}


def add_cell_sets(blocks: list[Block], sets: dict[str, list[Any]]) -> None:
    """For a set of sets, meshio lists the other sets' own arrays, whatever block they belong to."""
    places: dict[int, tuple[str, int]] = {}
    for name, parts in sets.items():
        if name.startswith("gmsh:") or not len(parts):
            continue
        is_sound = len(parts) == len(blocks)
        for k, (block, part) in enumerate(zip(blocks, parts)):
            if part is None or not len(part):
                continue
            first, place = places.setdefault(id(part), (name, k))
            is_sound &= np.ndim(part[0]) == 0 and (first == name or place == k)
            if is_sound:
                which = block.groups[name] = np.asarray(part, np.int64)
                is_sound = bool(0 <= which.min() and which.max() < len(block.nodes))
        if not is_sound:
            raise InputError(f"the cell set {name} does not fit the blocks of cells, as when meshio reads a set of "
                             "sets from Abaqus; read the file with Mesh.read()")


def from_meshio(mesh: Any, remarks: Remarks) -> Imported:
    """The groups are the sets of cells and of points, MED's groups, and tags in the cell data."""
    points = np.asarray(mesh.points, float)
    blocks = [cell_block(cells.type, cells.data, points) for cells in mesh.cells]
    data, node_sets = dict(mesh.cell_data), {name: np.asarray(nodes) for name, nodes in mesh.point_sets.items()}
    point_data = dict(mesh.point_data)
    if getattr(mesh, "cell_tags", None):
        for block, tags in zip(blocks, data.pop("cell_tags", ())):
            block.groups.update(members_by_name(tags, mesh.cell_tags))
    if getattr(mesh, "point_tags", None):
        node_sets |= members_by_name(point_data.pop("point_tags", []), mesh.point_tags)
    add_tags(blocks, data, {tuple(np.ravel(value).tolist()): name for name, value in mesh.field_data.items()}, remarks)
    add_cell_sets(blocks, mesh.cell_sets)
    for name, values in point_data.items():
        if np.asarray(values).dtype.kind in "iu" and np.any(values) and not BOOKKEEPING.fullmatch(name):
            remarks.notes.append(f"'{name}' at the nodes is not taken as sets, since a node has one value alone")
    return Imported(points, blocks + from_node_sets(blocks, node_sets, remarks))
