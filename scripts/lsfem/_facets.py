"""The facets of cells, and sets of nodes as boundaries."""
import numpy as np

from ._arrays import SHAPES, Block, Indices, Remarks, block_of

# The corners of each facet, in the order of Abaqus's faces S1, S2, ...
FACETS: dict[str, list[tuple[int, ...]]] = {
    "vertex": [], "line": [(0,), (1,)], "triangle": [(0, 1), (1, 2), (2, 0)],
    "quad": [(0, 1), (1, 2), (2, 3), (3, 0)], "tetra": [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)],
    "hexahedron": [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
    "wedge": [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    "pyramid": [(0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)]}
FACET_KINDS = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}


def named_facets(name: str, corners: Indices) -> Block:
    return block_of(FACET_KINDS[corners.shape[1]], corners)._replace(groups={name: np.arange(len(corners))})


def outer_facets(blocks: list[Block]) -> list[tuple[Indices, Indices]]:
    """For each shape of facet, the corners of those that one cell alone has, and that cell's place in all blocks."""
    top = max(block.shape.dimension for block in blocks)
    found: dict[int, list[Indices]] = {}
    for block, first in zip(blocks, np.cumsum([0, *(len(block.nodes) for block in blocks)])):
        for facet in FACETS[block.shape.family] if block.shape.dimension == top else ():
            found.setdefault(len(facet), []).append(
                np.column_stack([block.nodes[:, list(facet)], first + np.arange(len(block.nodes))]))
    result = []
    for parts in found.values():
        rows = np.vstack(parts)
        keys = np.sort(rows[:, :-1])
        order = np.lexsort(keys.T)
        differs = np.concatenate([[True], np.diff(keys[order], axis=0).any(axis=1), [True]])
        outer = rows[order[differs[:-1] & differs[1:]]]
        result.append((outer[:, :-1], outer[:, -1]))
    return result


def nodes_of_group(blocks: list[Block], name: str) -> Indices:
    parts = [block.nodes[block.groups[name]].ravel() for block in blocks if name in block.groups]
    nodes: Indices = np.concatenate([np.arange(0), *parts])
    return nodes


def from_node_sets(blocks: list[Block], sets: dict[str, Indices], remarks: Remarks) -> list[Block]:
    """A set becomes the outer facets whose corners it has; if there are none, a group of points."""
    if not sets or not blocks:
        return []
    top = max(block.shape.dimension for block in blocks)
    corners = np.unique(np.concatenate([block.nodes[:, :SHAPES[block.shape.family].nodes].ravel()
                                        for block in blocks if block.shape.dimension == top]))
    outer, result, boundaries = outer_facets(blocks), [], []
    for name, nodes in sets.items():
        own, namesake = np.intersect1d(nodes, corners), np.intersect1d(nodes_of_group(blocks, name), corners)
        if not len(own):
            remarks.warnings.append(f"the node set {name} has no corner of a cell, and is left out")
            continue
        if np.array_equal(own, namesake):  # the same thing, as a set of elements
            continue
        if len(own) == len(corners):
            remarks.notes.append(f"the node set {name} has all nodes, and is not taken as a boundary")
            continue
        if any(name in block.groups and len(block.groups[name]) for block in blocks if block.shape.dimension < top):
            name += "_nodes"
        facets = [rows[np.isin(rows, own).all(axis=1)] for rows, _ in outer]
        result += [named_facets(name, rows) for rows in facets if len(rows)]
        rest = np.setdiff1d(own, np.concatenate([np.arange(0), *(rows.ravel() for rows in facets)]))
        if len(rest) == len(own):
            result.append(named_facets(name, own[:, None]))
            continue
        boundaries.append(name)
        if len(rest):
            remarks.notes.append(f"{len(rest)} nodes of the set {name} are on none of its facets, and are left out")
    if boundaries:
        remarks.notes.append(f"from sets of nodes, as the outer facets between those nodes: {', '.join(boundaries)}")
    return result
