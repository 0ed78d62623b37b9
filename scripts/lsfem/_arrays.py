"""Cells and groups as NumPy arrays, with the types and the order of nodes that the library has from Gmsh."""
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Indices = NDArray[np.int64]
MOST_GROUPS = 10000  # of one kind, as in the library


class Shape(NamedTuple):
    family: str  # the straight shape
    dimension: int
    nodes: int
    number: int  # in Gmsh
    order: tuple[int, ...] = ()  # where VTK has each of Gmsh's nodes, if they differ


HEXAHEDRON20 = (*range(8), 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14)
WEDGE15 = (*range(6), 6, 8, 12, 7, 13, 14, 9, 11, 10)
PYRAMID13 = (*range(5), 5, 8, 9, 6, 10, 7, 11, 12)
SHAPES = {  # by meshio's names; of two with as many nodes, the first is the guess
    "vertex": Shape("vertex", 0, 1, 15), "line": Shape("line", 1, 2, 1), "triangle": Shape("triangle", 2, 3, 2),
    "quad": Shape("quad", 2, 4, 3), "tetra": Shape("tetra", 3, 4, 4), "hexahedron": Shape("hexahedron", 3, 8, 5),
    "wedge": Shape("wedge", 3, 6, 6), "pyramid": Shape("pyramid", 3, 5, 7), "line3": Shape("line", 1, 3, 8),
    "triangle6": Shape("triangle", 2, 6, 9), "quad8": Shape("quad", 2, 8, 16), "quad9": Shape("quad", 2, 9, 10),
    "tetra10": Shape("tetra", 3, 10, 11, (*range(8), 9, 8)),
    "hexahedron20": Shape("hexahedron", 3, 20, 17, HEXAHEDRON20),
    "hexahedron27": Shape("hexahedron", 3, 27, 12, (*HEXAHEDRON20, 24, 22, 20, 21, 23, 25, 26)),
    "wedge15": Shape("wedge", 3, 15, 18, WEDGE15), "wedge18": Shape("wedge", 3, 18, 13, (*WEDGE15, 15, 17, 16)),
    "pyramid13": Shape("pyramid", 3, 13, 19, PYRAMID13), "pyramid14": Shape("pyramid", 3, 14, 14, (*PYRAMID13, 13))}


class Block(NamedTuple):
    """Elements of one shape."""
    shape: Shape
    nodes: Indices
    groups: dict[str, Indices]  # which of them each has


class Imported(NamedTuple):
    """Another program's mesh."""
    points: NDArray[np.float64]
    blocks: list[Block]
    numbers: Indices | None = None  # of the points in the file, if they do not count from 1


class Remarks(NamedTuple):
    """What the user should know of how a file was read."""
    notes: list[str]
    warnings: list[str]


def block_of(kind: str, nodes: ArrayLike) -> Block:
    if kind not in SHAPES:
        raise InputError(f"cells of the type '{kind}' are not taken, only {', '.join(SHAPES)}; "
                         "a Gmsh file may have any")
    array = np.asarray(nodes)
    if array.dtype.kind not in "iu" or array.shape[1:] != (SHAPES[kind].nodes,):
        raise InputError(f"'{kind}' needs a row of {SHAPES[kind].nodes} whole numbers for each cell")
    return Block(SHAPES[kind], array.astype(np.int64), {})


def blocks_of(cells: Mapping[str, ArrayLike] | ArrayLike, dimension: int) -> list[Block]:
    """A plain array has the shape of this dimension with so many nodes, or else of a lower one."""
    if isinstance(cells, Mapping):
        return [block_of(kind, nodes) for kind, nodes in cells.items()]
    array = np.asarray(cells)
    array = array[:, None] if dimension == 0 and array.ndim == 1 else array
    kinds = [kind for kind, shape in SHAPES.items()
             if shape.dimension <= dimension and array.shape[1:] == (shape.nodes,)]
    if not kinds:
        raise InputError(f"an array of the shape {array.shape} is no list of cells or facets of this mesh")
    return [block_of(max(kinds, key=lambda kind: SHAPES[kind].dimension), array)]


def from_arrays(dimension: int, cells: Mapping[str, ArrayLike] | ArrayLike, regions: Mapping[str, ArrayLike],
                boundaries: Mapping[str, Mapping[str, ArrayLike] | ArrayLike]) -> list[Block]:
    blocks = blocks_of(cells, dimension)
    firsts = np.cumsum([0] + [len(block.nodes) for block in blocks])
    for name, which in regions.items():
        try:
            chosen = np.unique(np.arange(firsts[-1])[np.asarray(which)])
        except IndexError:
            raise InputError(f"the region {name} must be indices of the {firsts[-1]} cells, or a mask") from None
        for block, first, end in zip(blocks, firsts, firsts[1:]):
            block.groups[name] = chosen[(first <= chosen) & (chosen < end)] - first
    top = max((block.shape.dimension for block in blocks), default=0)
    for name, facets in boundaries.items():
        blocks += [block._replace(groups={name: np.arange(len(block.nodes))}) for block in blocks_of(facets, top - 1)]
    return blocks


def is_number(name: str) -> bool:
    return name.isdecimal() and not name.startswith("0")


def numbered(blocks: list[Block]) -> tuple[list[tuple[int, int, bytes]], dict[tuple[int, int], str]]:
    """The blocks and names of the library's MeshArrays. A group named by a number above 0 keeps that number."""
    groups = list(dict.fromkeys((block.shape.dimension, name) for block in blocks
                                for name, which in block.groups.items() if len(which)))
    first = 1 + max((int(name) for _, name in groups if is_number(name)), default=0)
    if first + len(groups) >= 2**31:
        raise InputError(f"{first - 1} is too large for the number of a group; give it a name")
    numbers = {group: int(group[1]) if is_number(group[1]) else k for k, group in enumerate(groups, first)}
    pieces = []
    for shape, elements, chosen in blocks:
        rest = np.setdiff1d(np.arange(len(elements)), np.concatenate([np.arange(0), *chosen.values()]))
        parts = [(0, rest), *((numbers.get((shape.dimension, name), 0), chosen[name]) for name in chosen)]
        pieces += [(shape.number, number, elements[which][:, shape.order or slice(None)].tobytes())
                   for number, which in parts if len(which)]
    return pieces, {(dimension, number): name for (dimension, name), number in numbers.items() if not is_number(name)}
