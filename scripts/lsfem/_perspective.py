"""Curves, surfaces and the boundaries of bodies, as pieces in space."""
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ._cells import Cells
from ._element import Array
from ._figure import Figure

TRIANGLES = 40_000  # about so many are drawn, if the mesh has fewer
LIGHT = np.array([0.3, -0.6, 0.74])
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


def boundary_triangles(blocks: list[Cells]) -> Iterator[tuple[Cells, Array, Array]]:
    """Cells and reference points, three in a row, that cover the facets which no two cells share."""
    facets = [(block, facet) for block in blocks for facet in BODIES[block.shape][1]]
    keys = [np.sort(block.vertices[:, facet], axis=1)[:, :3] for block, facet in facets]
    _, which, counts = np.unique(np.concatenate(keys), axis=0, return_inverse=True, return_counts=True)
    is_outer = counts[which.ravel()] == 1
    steps = int(np.clip(np.sqrt(TRIANGLES / max(1, is_outer.sum())), 1, 24))
    for (block, facet), chosen in zip(facets, np.split(is_outer, np.cumsum([len(key) for key in keys]))):
        points, triangles = lattice(steps, len(facet) == 3)
        first, *others = np.array(BODIES[block.shape][0], float)[list(facet[:3])]
        reference = (first + points @ (others - first))[triangles.ravel()]
        cells = np.flatnonzero(chosen)
        if len(cells):
            yield block, np.repeat(cells, len(reference)), np.tile(reference, (len(cells), 1))


def in_perspective(pieces: Array, values: Array, label: str, limits: tuple[float, float] | None) -> Figure:
    """Segments or triangles, as [piece, corner, axis], with a value for each."""
    figure = Figure((7, 5.5), layout="constrained")
    axes = figure.add_subplot(projection="3d", xlabel="x", ylabel="y", zlabel="z")
    scale = ScalarMappable(Normalize(*limits or (values.min(), values.max())), colormaps["viridis"])
    colours = scale.to_rgba(values)
    if pieces.shape[1] == 2:
        axes.add_collection3d(Line3DCollection(pieces, colors=colours, linewidths=3))
    else:
        normals = np.cross(pieces[:, 1] - pieces[:, 0], pieces[:, 2] - pieces[:, 0])
        lengths = np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny)
        colours[:, :3] *= (0.7 + 0.3 * np.abs(normals @ LIGHT) / lengths)[:, None]
        axes.add_collection3d(Poly3DCollection(pieces, facecolors=colours, linewidths=0, antialiased=False,
                                               rasterized=True))
    axes.auto_scale_xyz(*pieces.reshape(-1, 3).T)
    axes.locator_params(nbins=4)
    extents = np.ptp(pieces, axis=(0, 1))
    axes.set_box_aspect(np.maximum(extents, extents.max() / 10))
    figure.colorbar(scale, ax=axes, label=label, shrink=0.7, pad=0.1)
    return figure
