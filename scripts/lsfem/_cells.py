"""The cells of one shape in a result file: their maps, fields and point location."""
from collections.abc import Iterator

import h5py
import numpy as np

from ._element import Array, Element

TOLERANCE = 1e-5  # of a cell's width
CURVED_TOLERANCE = 1e-2  # a curved facet only approximates the true boundary


def read_function(shape: str, group: h5py.Group) -> tuple[Element, Array]:
    directions = group["directions"][()] if "directions" in group else None
    return Element(shape, int(group.attrs["degree"]), group["nodes"][()], directions), group["coefficients"][()]


def chunks(count: int, element: Element) -> Iterator[slice]:
    """Keeps the tables of basis values small."""
    size = max(1, 1_000_000 // len(element.nodes))
    return (slice(first, first + size) for first in range(0, count, size))


def overlaps(points: Array, which: Array, lower: Array, upper: Array, cells: Array) -> Iterator[tuple[Array, Array]]:
    """The pairs (point, cell) in which the cell's box holds the point, found by halving the points."""
    here = points[which]
    cells = cells[((lower[cells] <= here.max(0)) & (upper[cells] >= here.min(0))).all(1)]
    if len(which) * len(cells) > 20_000 and len(which) > 1:
        for half in np.array_split(which[np.argsort(here[:, np.ptp(here, axis=0).argmax()])], 2):
            yield from overlaps(points, half, lower, upper, cells)
    else:
        point, cell = np.nonzero(((lower[cells] <= here[:, None]) & (upper[cells] >= here[:, None])).all(2))
        yield which[point], cells[cell]


class Cells:
    def __init__(self, shape: str, group: h5py.Group) -> None:
        self.shape = shape
        self.map, self.nodes = read_function(shape, group["geometry"])
        self.fields = {name: read_function(shape, field) for name, field in group["fields"].items()}
        self.vectors = {name for name, field in group["fields"].items() if field.attrs["rank"] == 1}
        self.estimate: Array | None = group["estimate"][()] if "estimate" in group else None

    def positions(self, reference: Array) -> Array:
        """[cell, point, axis], for the same reference points in every cell."""
        return np.asarray(self.map.table(reference)[:, :, 0] @ self.nodes)

    def jacobians(self, cells: Array, reference: Array) -> Array:
        return np.asarray(np.swapaxes(self.nodes[cells] - self.nodes[cells, :1], 1, 2) @ self.map.gradients(reference))

    def evaluate(self, name: str, cells: Array, reference: Array, gradient: bool = False) -> Array:
        """[point, component], at one reference point in each of `cells`."""
        element, coefficients = self.fields[name]
        parts = []
        for chunk in chunks(len(cells), element):
            own, points = coefficients[cells[chunk]], reference[chunk]
            if gradient:
                slope = np.swapaxes(element.gradients(points), 1, 2) @ own
                parts.append(np.linalg.solve(np.swapaxes(self.jacobians(cells[chunk], points), 1, 2), slope)[:, :, 0])
                continue
            values = (element.table(points) * own).sum(1)
            if element.directions is not None:  # the Piola map
                jacobian = self.jacobians(cells[chunk], points)
                values = (jacobian @ values[:, :, None])[:, :, 0] / np.abs(np.linalg.det(jacobian))[:, None]
            parts.append(values)
        return np.concatenate(parts)

    def _invert(self, cells: Array, points: Array) -> tuple[Array, Array]:
        """Newton's method on the maps; returns the reference points and whether each has converged."""
        reference = np.tile(self.map.nodes.mean(0), (len(cells), 1))
        active = np.arange(len(cells))
        found = np.zeros(len(cells), bool)
        for _ in range(30):
            here = reference[active]
            miss = (np.swapaxes(self.map.table(here), 1, 2) @ (self.nodes[cells[active]] - points[active, None]))[:, 0]
            jacobian = self.jacobians(cells[active], here)
            jacobian[np.linalg.det(jacobian) == 0] = np.nan
            step = np.linalg.solve(jacobian, miss[:, :, None])[:, :, 0]
            length = np.abs(step).max(1)
            reference[active] = np.clip(here - step / np.maximum(1, 2 * length)[:, None], -0.25, 1.25)
            found[active] = length < 1e-8
            is_held = np.abs(reference[active] - here).max(1) < 0.1 * np.minimum(length, 0.5)  # at the clip
            active = active[~found[active] & ~is_held & np.isfinite(length)]
            if not len(active):
                break
        return reference, found

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point: its cell, its place there, and how far outside it is (infinite if it has no cell)."""
        is_curved = self.map.degree > 1
        lower, upper = self.nodes.min(1), self.nodes.max(1)
        margin = (upper - lower) * (0.2 if is_curved else TOLERANCE)
        pairs = list(overlaps(points, np.arange(len(points)), lower - margin, upper + margin, np.arange(len(lower))))
        candidates, candidate_cells = (np.concatenate(part) for part in zip(*pairs))
        cells, places, outside = np.zeros(len(points), int), np.zeros(points.shape), np.full(len(points), np.inf)
        for chunk in chunks(len(candidates), self.map):
            point, cell = candidates[chunk], candidate_cells[chunk]
            reference, found = self._invert(cell, points[point])
            beyond = self.map.outside(reference)
            found &= (beyond <= (CURVED_TOLERANCE if is_curved else TOLERANCE)) & (beyond < outside[point])
            best = np.flatnonzero(found)[np.argsort(beyond[found])]
            best = best[np.unique(point[best], return_index=True)[1]]
            cells[point[best]], places[point[best]], outside[point[best]] = cell[best], reference[best], beyond[best]
        return cells, places, outside
