"""The reference cells, and the boundaries of bodies, cut into triangles to draw."""
from collections.abc import Iterator

import numpy as np

from ._cells import Cells
from ._element import Array

SQUARE = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
TRIANGLE = SQUARE[:3]
# The vertices of each reference cell, and those of its facets, in lexicographic order.
BODIES: dict[str, tuple[list[list[int]], list[tuple[int, ...]]]] = {
    "tetrahedron": ([*TRIANGLE, [0, 0, 1]], [(1, 2, 3), (0, 2, 3), (0, 1, 3), (0, 1, 2)]),
    "hexahedron": ([*SQUARE, *([x, y, 1] for x, y, _ in SQUARE)],
                   [(0, 2, 4, 6), (1, 3, 5, 7), (0, 1, 4, 5), (2, 3, 6, 7), (0, 1, 2, 3), (4, 5, 6, 7)]),
    "prism": ([*TRIANGLE, *([x, y, 1] for x, y, _ in TRIANGLE)],
              [(1, 2, 4, 5), (0, 2, 3, 5), (0, 1, 3, 4), (0, 1, 2), (3, 4, 5)]),
    "pyramid": ([*SQUARE, [0, 0, 1]], [(0, 2, 4), (1, 3, 4), (0, 1, 4), (2, 3, 4), (0, 1, 2, 3)])}


def lattice(steps: int, is_simplex: bool) -> tuple[Array, Array]:
    """Points of the reference cell, and triangles between them."""
    i, j = (index.ravel() for index in np.mgrid[:steps + 1, :steps + 1])
    corner = np.flatnonzero((i < steps) & (j < steps))[:, None]
    triangles = np.concatenate([corner + [0, steps + 1, 1], corner + [1, steps + 1, steps + 2]])
    used = (i + j <= steps) | (not is_simplex)
    return np.stack([i, j], 1)[used] / steps, (np.cumsum(used) - 1)[triangles[used[triangles].all(1)]]


def boundary_triangles(blocks: list[Cells], count: int) -> Iterator[tuple[Cells, Array, Array]]:
    """Cells and reference points, three in a row, that cover the facets which no two cells share.

    There are about `count` triangles, if the mesh has fewer.
    """
    facets = [(block, facet) for block in blocks for facet in BODIES[block.shape][1]]
    keys = [np.sort(block.vertices[:, facet], axis=1)[:, :3] for block, facet in facets]
    _, which, counts = np.unique(np.concatenate(keys), axis=0, return_inverse=True, return_counts=True)
    is_outer = counts[which.ravel()] == 1
    steps = int(np.clip(np.sqrt(count / max(1, is_outer.sum())), 1, 24))
    for (block, facet), chosen in zip(facets, np.split(is_outer, np.cumsum([len(key) for key in keys]))):
        points, triangles = lattice(steps, len(facet) == 3)
        first, *others = np.array(BODIES[block.shape][0], float)[list(facet[:3])]
        reference = (first + points @ (others - first))[triangles.ravel()]
        cells = np.flatnonzero(chosen)
        if len(cells):
            yield block, np.repeat(cells, len(reference)), np.tile(reference, (len(cells), 1))
