"""Where a plane cuts the cells of a body, by marching tetrahedra.

Each cut cell is split into small tetrahedra. On these the distance from the plane is taken as linear, so its zeros
are triangles. Their corners come with reference coordinates, and no point has to be located.
"""
import itertools
from collections.abc import Iterator

import numpy as np

from ._cells import Cells
from ._element import Array
from ._triangles import BODIES

SQUARES = 12_000  # a section has about so many times a few triangles, if it cuts fewer cells
MOST_STEPS = 32  # along an edge of a cell; the work grows with the cube
ON_PLANE = 1e-9  # of the body's size: the rounding of a mesh file's coordinates
# The reference cells as tetrahedra, by their vertices.
TETRAHEDRA = {"tetrahedron": [(0, 1, 2, 3)], "pyramid": [(0, 1, 3, 4), (0, 2, 3, 4)],
              "prism": [(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)],
              "hexahedron": [(0, a, a + b, 7) for a, b in itertools.permutations((1, 2, 4), 2)]}
# For so many corners below the plane, which come first: the triangles of the cut, by the edges of their corners.
CUTS = {1: [[(0, 1), (0, 2), (0, 3)]], 2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
        3: [[(0, 3), (1, 3), (2, 3)]]}


def subdivided(shape: str, steps: int) -> tuple[Array, Array]:
    """Points of the reference cell, and tetrahedra between them.

    The cubes of a grid are each split in six, along the diagonal. Those with 1 >= a >= b >= c >= 0 fill a
    tetrahedron, which is mapped to each of the cell's.
    """
    grid = np.indices((steps + 1,) * 3).reshape(3, -1).T
    used = (np.diff(grid, axis=1) <= 0).all(1)
    paths = np.cumsum([(0, *order) for order in itertools.permutations((steps + 1) ** np.arange(3))], axis=1)
    small = (np.flatnonzero((grid < steps).all(1))[:, None, None] + paths).reshape(-1, 4)
    small = (np.cumsum(used) - 1)[small[used[small].all(1)]]
    large = np.array(BODIES[shape][0], float)[TETRAHEDRA[shape]]
    points = large[:, :1] + grid[used] / steps @ np.diff(large, axis=1)
    return points.reshape(-1, 3), (small + used.sum() * np.arange(len(large))[:, None, None]).reshape(-1, 4)


def cut_cells(block: Cells, axis: int, place: float, tolerance: float) -> Array:
    """Those that the plane may touch. A curved cell can bulge beyond its nodes."""
    heights = block.nodes[..., axis]
    margin = tolerance + 0.2 * np.ptp(heights, axis=1) * (block.map.degree > 1)
    return np.flatnonzero((heights.min(1) - margin <= place) & (place <= heights.max(1) + margin))


def section(blocks: list[Cells], axis: int, place: float, size: float) -> Iterator[tuple[Cells, Array, Array, Array]]:
    """For each shape that the plane x[axis] = place cuts: cells, a reference point in each, and their triangles."""
    chosen = [cut_cells(block, axis, place, ON_PLANE * size) for block in blocks]
    steps = int(np.clip(np.sqrt(SQUARES / max(1, sum(map(len, chosen)))), 2, MOST_STEPS))
    for block, cells in zip(blocks, chosen):
        if not len(cells):
            continue
        reference, tetrahedra = subdivided(block.shape, steps)
        levels = block.geometry.in_every_cell(reference, cells)[..., axis] - place
        levels[np.abs(levels) <= ON_PLANE * size] = 0
        signs = np.sign(levels).astype(np.int8)[:, tetrahedra]
        is_facet = (signs == 0).sum(2) == 3  # a facet in the plane belongs to the section, from either side
        cell, piece = np.nonzero(is_facet | (signs.min(2) < 0) & (signs.max(2) > 0))
        is_above = np.where(is_facet[cell, piece, None], signs[cell, piece] == 0, signs[cell, piece] > 0)
        corners = np.take_along_axis(tetrahedra[piece], np.argsort(is_above, axis=1), 1)
        corners += cell[:, None] * len(reference)
        edges = np.concatenate([corners[(~is_above).sum(1) == count][:, cut].reshape(-1, 2)
                                for count, cut in CUTS.items()])
        if not len(edges):
            continue
        keys, triangles = np.unique(edges[:, 0] * levels.size + edges[:, 1], return_inverse=True)
        below, above = np.divmod(keys, levels.size)
        share = (levels.flat[below] / (levels.flat[below] - levels.flat[above]))[:, None]
        points = (1 - share) * reference[below % len(reference)] + share * reference[above % len(reference)]
        yield block, cells[below // len(reference)], points, triangles.reshape(-1, 3)
