"""The bases on the reference cells, rebuilt from the nodes that a file stores."""
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
SIMPLICES = ("triangle", "tetrahedron")
STEP = 1e-30  # a complex step has no cancellation


def lagrange_1d(nodes: Array, x: Array, slope: bool) -> Array:
    """[point, node]: the values, or the slopes."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    weights = 1 / gaps.prod(1)
    table = np.stack([(x - np.delete(nodes, k)[:, None]).prod(0) for k in range(len(nodes))], 1) * weights
    if not slope:
        return np.asarray(table)
    derivative = weights / weights[:, None] / gaps
    return np.asarray(table @ (derivative - np.diag(derivative.sum(1))))


def tensor_basis(nodes: Array, points: Array, differentiated: int = -1) -> Array:
    """[point, node] for nodes that form a grid, x fastest."""
    table = np.ones((len(points), 1))
    for axis in range(nodes.shape[1]):
        factor = lagrange_1d(np.unique(nodes[:, axis]), points[:, axis], axis == differentiated)
        table = (factor[:, :, None] * table[:, None]).reshape(len(points), -1)
    return table


def scaled_jacobi(degree: int, alpha: int, s: Array, t: Array) -> Array:
    """t^n P_n^(alpha, 0)(s / t)"""
    before, current = np.ones_like(s), ((alpha + 2) * s + alpha * t) / 2
    for n in range(2, degree + 1):
        m = 2 * n + alpha
        rising = (m - 1) * (m * (m - 2) * s + alpha**2 * t) * current
        falling = 2 * (n + alpha - 1) * (n - 1) * m * t**2 * before
        before, current = current, (rising - falling) / (2 * n * (n + alpha) * (m - 2))
    return current if degree > 0 else before


def orthogonal_basis(points: Array, lowest: int, highest: int) -> Array:
    """[point, polynomial]: those of Dubiner (1991) on the simplex, with these total degrees."""
    columns = []
    for degrees in itertools.product(range(highest + 1), repeat=points.shape[1]):
        if lowest <= sum(degrees) <= highest:
            column = np.ones(len(points), points.dtype)
            for k, degree in enumerate(degrees):
                t = 1 - points[:, k + 1:].sum(1)
                column = column * scaled_jacobi(degree, 2 * sum(degrees[:k]) + k, 2 * points[:, k] - t, t)
            columns.append(column)
    return np.stack(columns, 1)


def simplex_span(points: Array, degree: int, is_flux: bool) -> Array:
    """[point, function, component]: a basis of the space on a simplex."""
    if not is_flux:
        return orthogonal_basis(points, 0, degree)[:, :, None]
    lower = orthogonal_basis(points, 0, degree - 1)[:, :, None]
    top = orthogonal_basis(points, degree - 1, degree - 1)[:, :, None]
    return np.concatenate([lower * axis for axis in np.eye(points.shape[1])] + [top * points[:, None]], 1)


def prism_span(points: Array, degree: int, is_flux: bool) -> Array:
    def in_layers(base: Array, highest: int) -> Array:
        heights = orthogonal_basis(points[:, 2:], 0, highest)
        products: Array = heights[:, :, None, None] * base[:, None]
        return products.reshape(len(points), -1, base.shape[2])

    if not is_flux:
        return in_layers(simplex_span(points[:, :2], degree, False), degree)
    level = in_layers(simplex_span(points[:, :2], degree, True), degree - 1) @ np.eye(2, 3)
    return np.concatenate([level, in_layers(simplex_span(points[:, :2], degree - 1, False), degree) * [0, 0, 1]], 1)


def jacobi(degree: int, alpha: int, x: Array) -> tuple[Array, Array]:
    """P_n^(alpha, 0)(2 x - 1) and, for real x, its slope by a complex step."""
    one = np.ones_like(x)
    slope = scaled_jacobi(degree, alpha, 2 * (x + 1j * STEP) - 1, one).imag / STEP
    return scaled_jacobi(degree, alpha, 2 * x - 1, one), slope


def pyramid_span(points: Array, degree: int, is_flux: bool) -> Array:
    """The functions of a = x / t, b = y / t and t = 1 - z that docs/file-format.md lists."""
    z, t = points[:, 2], 1 - points[:, 2]
    is_apex = np.abs(t.real) < 1e-14
    if np.iscomplexobj(points):  # a complex step needs a place where a and b have slopes
        points = points + is_apex[:, None] * 1e-13 * np.array([0.5, 0.5, -1])
        z, t, is_apex = points[:, 2], 1 - points[:, 2], np.zeros_like(is_apex)
    across = np.where(is_apex[:, None], 0.5, points[:, :2] / np.where(is_apex, 1, t)[:, None])
    across = np.where(np.abs(across.real - 0.5) > 1.5, np.clip(across.real, -1, 2), across)
    lines = [[jacobi(i, 0, column) for i in range(degree + 1)] for column in across.T]
    ray = np.column_stack([-across, np.ones_like(t)])
    columns = []
    for i, j in itertools.product(range(degree + 1), repeat=2):
        product = lines[0][i][0] * lines[1][j][0]
        if not is_flux:
            m = max(i, j)
            columns += [(product * t**m * jacobi(k, 2 * m + 2, z)[0])[:, None] for k in range(degree + 1 - m)]
            continue
        for axis, (along, other) in enumerate([(i, j), (j, i)]):
            m = max(along - 2, other)
            for k in range(degree - m):
                h, slope = jacobi(k, 2 * m + 2, z)
                up = lines[axis][along][1] * lines[1 - axis][other][0] * t**m * h
                sideways = product * t**m * ((m + 2) * h - t * slope)
                columns.append(up[:, None] * ray + sideways[:, None] * np.eye(3)[axis])
        m = max(1, i, j) - 1
        if max(i, j) < degree:
            columns += [(product * t**(m + 1) * jacobi(k, 2 * m + 2, z)[0])[:, None] * ray for k in range(degree - m)]
    return np.stack(columns, 1)


SPANS = {"triangle": simplex_span, "tetrahedron": simplex_span, "prism": prism_span, "pyramid": pyramid_span}


class Element:
    """Coefficient k is the value at nodes[k] or, for Raviart-Thomas, the component along directions[k] there."""

    def __init__(self, shape: str, degree: int, nodes: Array, directions: Array | None = None) -> None:
        self.is_simplex, self.degree, self.nodes, self.directions = shape in SIMPLICES, degree, nodes, directions
        self.shape = shape
        if shape in SPANS:
            span = self._span(nodes)
            dual = span[:, :, 0] if directions is None else np.einsum("nkd,nd->nk", span, directions)
            self._to_nodal = np.linalg.inv(dual)

    def _span(self, points: Array) -> Array:
        return SPANS[self.shape](points, self.degree, self.directions is not None)

    def table(self, points: Array) -> Array:
        """[point, node, component], where a Lagrange element has one component."""
        if self.shape in SPANS:
            return np.asarray(np.swapaxes(np.swapaxes(self._span(points), 1, 2) @ self._to_nodal, 1, 2))
        if self.directions is None:
            return tensor_basis(self.nodes, points)[:, :, None]
        table = np.zeros((len(points), *self.nodes.shape))
        for axis, part in enumerate(self.directions.T != 0):
            table[:, part, axis] = tensor_basis(self.nodes[part], points)
        return table

    def gradients(self, points: Array) -> Array:
        """[point, node, axis] of a Lagrange element."""
        if self.shape not in SPANS:
            return np.stack([tensor_basis(self.nodes, points, axis) for axis in range(points.shape[1])], 2)
        return np.stack([self.table(points + 1j * STEP * axis)[:, :, 0].imag / STEP
                         for axis in np.eye(points.shape[1])], 2)

    def outside(self, points: Array) -> Array:
        """How far beyond the reference cell each point is; negative inside."""
        above = points.sum(1) if self.is_simplex else points.max(1)
        if self.shape == "prism":
            above = np.maximum(points[:, :2].sum(1), points[:, 2])
        if self.shape == "pyramid":
            above = points[:, :2].max(1) + points[:, 2]
        return np.asarray(np.maximum(-points.min(1), above - 1))
