"""The cells of one shape and degree in a result file: their maps, fields and point location."""
from collections.abc import Iterator

import h5py
import numpy as np

from ._element import Array, Element

TOLERANCE = 1e-5  # of a cell's width
CURVED_TOLERANCE = 1e-2  # a curved facet only approximates the true boundary


class Function:
    """A polynomial on each cell or, with weights, the quotient of two."""

    def __init__(self, shape: str, group: h5py.Group) -> None:
        directions = group["directions"][()] if "directions" in group else None
        self.element = Element(shape, int(group.attrs["degree"]), group["nodes"][()], directions)
        self.coefficients: Array = group["coefficients"][()]
        self.weights: Array | None = group["weights"][()][:, :, None] if "weights" in group else None
        self.is_vector = bool(group.attrs.get("rank", 0) == 1)

    def _combine(self, table: Array, cells: Array | slice) -> Array:
        if self.weights is None:
            return np.asarray(table @ self.coefficients[cells])
        return np.asarray(table @ (self.weights[cells] * self.coefficients[cells]) / (table @ self.weights[cells]))

    def in_every_cell(self, reference: Array, cells: Array | slice = slice(None)) -> Array:
        """[cell, point, component] of a Lagrange function, for the same reference points in every cell."""
        return self._combine(self.element.table(reference)[:, :, 0], cells)

    def values(self, cells: Array, reference: Array) -> Array:
        """[point, component], at one reference point in each of `cells`."""
        values = self._combine(np.swapaxes(self.element.table(reference), 1, 2), cells)
        return values.reshape(len(cells), -1)

    def slopes(self, cells: Array, reference: Array) -> Array:
        """[point, component, reference axis] of a Lagrange function."""
        offsets = self.coefficients[cells] - self.values(cells, reference)[:, None]
        if self.weights is not None:
            offsets *= self.weights[cells] / (np.swapaxes(self.element.table(reference), 1, 2) @ self.weights[cells])
        return np.asarray(np.swapaxes(offsets, 1, 2) @ self.element.gradients(reference))


def solve(jacobians: Array, right: Array) -> Array:
    """By least squares on a surface; NaN where a map is singular."""
    if jacobians.shape[1] > jacobians.shape[2]:
        jacobians, right = np.swapaxes(jacobians, 1, 2) @ jacobians, (right[:, None] @ jacobians)[:, 0]
    regular = np.where(np.linalg.det(jacobians)[:, None, None] == 0, np.nan, jacobians)
    return np.asarray(np.linalg.solve(regular, right[:, :, None])[:, :, 0])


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
        self.geometry = Function(shape, group["geometry"])
        self.map, self.nodes = self.geometry.element, self.geometry.coefficients
        self.fields = {name: Function(shape, field) for name, field in sorted(
            group["fields"].items(), key=lambda item: int(item[1].attrs["number"]))}
        self.degree = max(field.element.degree for field in self.fields.values())
        self.estimate: Array | None = group["estimate"][()] if "estimate" in group else None
        self.vertices: Array = group["vertices"][()]
        self.radial: int | None = group.file.attrs.get("radial_coordinate")

    def points(self, cells: Array, reference: Array) -> Array:
        """[point, axis], for one reference point in each of `cells`."""
        return np.concatenate([self.geometry.values(cells[chunk], reference[chunk])
                               for chunk in chunks(len(cells), self.map)])

    def evaluate(self, name: str, cells: Array, reference: Array, gradient: bool = False) -> Array:
        """[point, component], at one reference point in each of `cells`."""
        field = self.fields[name]
        parts = []
        for chunk in chunks(len(cells), field.element):
            place = cells[chunk], reference[chunk]
            values = field.slopes(*place)[:, 0] if gradient else field.values(*place)
            if gradient or field.element.directions is not None:
                jacobian = self.geometry.slopes(*place)
                stretches = np.linalg.svd(jacobian, compute_uv=False)
                is_singular = stretches[:, -1] <= 1e-9 * stretches[:, 0]
                jacobian[is_singular], values[is_singular] = np.eye(jacobian.shape[1], jacobian.shape[2]), np.nan
                if gradient:
                    values = (jacobian @ solve(np.swapaxes(jacobian, 1, 2) @ jacobian, values)[:, :, None])[:, :, 0]
                else:  # the Piola map
                    measures = np.where(is_singular, 1, stretches.prod(1))[:, None]
                    values = (jacobian @ values[:, :, None])[:, :, 0] / measures
                    if self.radial is not None:
                        radii = self.geometry.values(*place)[:, [self.radial]]
                        values /= 2 * np.pi * np.where(radii > 1e-9 * stretches[:, :1], radii, np.nan)
            parts.append(values)
        return np.concatenate(parts)

    def _invert(self, cells: Array, points: Array, damped: bool) -> tuple[Array, Array]:
        """Newton's method on the maps; returns the reference points and whether each has converged.

        `damped` makes it Levenberg and Marquardt's, which also converges to a point on a collapsed side.
        """
        reference = np.tile(self.map.nodes.mean(0), (len(cells), 1))
        size = np.ptp(self.nodes[cells], axis=1).max(1)
        active = np.arange(len(cells))
        found = np.zeros(len(cells), bool)
        for _ in range(60):
            here = reference[active]
            miss = self.geometry.values(cells[active], here) - points[active]
            gap = np.abs(miss).max(1) / size[active]
            jacobians = self.geometry.slopes(cells[active], here)
            if damped:
                shift = np.maximum(gap, 1e-7)[:, None, None] * size[active, None, None] * np.eye(here.shape[1])
                jacobians, miss = np.concatenate([jacobians, shift], 1), np.concatenate([miss, 0 * here], 1)
            step = np.where(gap[:, None] < 1e-13, 0, solve(jacobians, miss))
            length = np.abs(step).max(1)
            reference[active] = np.clip(here - step / np.maximum(1, 2 * length)[:, None], -0.25, 1.25)
            found[active] = (length < 1e-8) & (gap < (CURVED_TOLERANCE if self.map.degree > 1 else 1e-3))
            is_held = np.abs(reference[active] - here).max(1) < 0.1 * np.minimum(length, 0.5)  # at the clip
            active = active[(length >= 1e-8) & ~is_held]
            if not len(active):
                break
        # On a collapsed side, a coordinate that does not move the point may have drifted out of the cell.
        inside = np.clip(np.nan_to_num(reference, nan=0.5), 0, 1)
        is_hit = np.abs(self.geometry.values(cells, inside) - points).max(1) < 1e-10 * size
        return np.where(is_hit[:, None], inside, reference), found | is_hit

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point: its cell, its place there, and how far outside it is (infinite if it has no cell)."""
        cells, places, outside = self._search(points, False)
        if len(lost := np.flatnonzero(np.isinf(outside))):
            cells[lost], places[lost], outside[lost] = self._search(points[lost], True)
        return cells, places, outside

    def _search(self, points: Array, damped: bool) -> tuple[Array, Array, Array]:
        is_curved = self.map.degree > 1
        lower, upper = self.nodes.min(1), self.nodes.max(1)
        is_in_space = self.nodes.shape[2] > self.map.nodes.shape[1]
        sides = (upper - lower).max(1, keepdims=True) if is_in_space else upper - lower
        margin = sides * (0.2 if is_curved else TOLERANCE)
        pairs = list(overlaps(points, np.arange(len(points)), lower - margin, upper + margin, np.arange(len(lower))))
        candidates, candidate_cells = (np.concatenate(part) for part in zip(*pairs))
        cells, outside = np.zeros(len(points), int), np.full(len(points), np.inf)
        places = np.zeros((len(points), self.map.nodes.shape[1]))
        for chunk in chunks(len(candidates), self.map):
            point, cell = candidates[chunk], candidate_cells[chunk]
            reference, found = self._invert(cell, points[point], damped)
            beyond = self.map.outside(reference)
            found &= (beyond <= (CURVED_TOLERANCE if is_curved else TOLERANCE)) & (beyond < outside[point])
            best = np.flatnonzero(found)[np.argsort(beyond[found])]
            best = best[np.unique(point[best], return_index=True)[1]]
            cells[point[best]], places[point[best]], outside[point[best]] = cell[best], reference[best], beyond[best]
        return cells, places, outside
