"""The bases on the reference cells, rebuilt from the nodes that a file stores."""
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
SIMPLICES = ("triangle", "tetrahedron")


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


class Element:
    """Coefficient k is the value at nodes[k] or, for Raviart-Thomas, the component along directions[k] there."""

    def __init__(self, shape: str, degree: int, nodes: Array, directions: Array | None = None) -> None:
        self.is_simplex, self.degree, self.nodes, self.directions = shape in SIMPLICES, degree, nodes, directions
        if self.is_simplex:
            span = self._span(nodes)
            dual = span[:, :, 0] if directions is None else np.einsum("nkd,nd->nk", span, directions)
            self._to_nodal = np.linalg.inv(dual)

    def _span(self, points: Array) -> Array:
        if self.directions is None:
            return orthogonal_basis(points, 0, self.degree)[:, :, None]
        lower = orthogonal_basis(points, 0, self.degree - 1)[:, :, None]
        top = orthogonal_basis(points, self.degree - 1, self.degree - 1)[:, :, None]
        return np.concatenate([lower * axis for axis in np.eye(points.shape[1])] + [top * points[:, None]], 1)

    def table(self, points: Array) -> Array:
        """[point, node, component], where a Lagrange element has one component."""
        if self.is_simplex:
            return np.asarray(np.swapaxes(np.swapaxes(self._span(points), 1, 2) @ self._to_nodal, 1, 2))
        if self.directions is None:
            return tensor_basis(self.nodes, points)[:, :, None]
        table = np.zeros((len(points), *self.nodes.shape))
        for axis, part in enumerate(self.directions.T != 0):
            table[:, part, axis] = tensor_basis(self.nodes[part], points)
        return table

    def gradients(self, points: Array) -> Array:
        """[point, node, axis] of a Lagrange element."""
        if not self.is_simplex:
            return np.stack([tensor_basis(self.nodes, points, axis) for axis in range(points.shape[1])], 2)
        step = 1e-30  # a complex step has no cancellation
        return np.stack([self.table(points + 1j * step * axis)[:, :, 0].imag / step
                         for axis in np.eye(points.shape[1])], 2)

    def outside(self, points: Array) -> Array:
        """How far beyond the reference cell each point is; negative inside."""
        above = points.sum(1) if self.is_simplex else points.max(1)
        return np.asarray(np.maximum(-points.min(1), above - 1))
