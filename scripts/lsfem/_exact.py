"""The exact solution of a result, from which a plot takes the error."""
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _formula
from ._cells import Cells
from ._element import Array
from ._result import Result

Given = str | Callable[..., Any]  # a formula, or a function of the arrays x, y, ...
Exact = Callable[[Array], Array]  # from [point, axis] to [point, component]
# For each coordinate of a cell, the later ones that collapse it when the unit cube is mapped to that cell.
COLLAPSED = {"triangle": [[1], []], "tetrahedron": [[1, 2], [2], []], "prism": [[1], [], []], "pyramid": [[2], [2], []]}
MEAN_CELLS = 200  # so many cells tell a constant from the error


def recorded(result: Result, option: str) -> str:
    found = re.search(rf"""^-{option} (["'])(.*?)\1$""", result.options, re.M | re.S)
    return found[2] if found else ""


def function_of(result: Result, given: Given) -> Exact:
    def values(points: Array) -> Array:
        if isinstance(given, str):
            time = {} if result.time is None else {"t": np.float64(result.time)}
            names = {**time, **_formula.constants(recorded(result, "param")), **dict(zip("xyz", points.T))}
            parts = _formula.evaluate(given, names)
        else:
            value = given(*points.T)
            parts = list(value) if isinstance(value, (list, tuple)) or np.ndim(value) == 2 else [value]
        return np.stack([np.broadcast_to(part, len(points)) for part in parts], 1)
    return values


def quadrature(block: Cells, cells: Array, count: int) -> tuple[Array, Array, Array]:
    """Cells, reference points and weights of Gauss's rule on the unit cube, collapsed onto each cell."""
    nodes, weights = np.polynomial.legendre.leggauss(count)  # type: ignore[no-untyped-call]
    index = np.indices((count,) * block.map.nodes.shape[1]).reshape(block.map.nodes.shape[1], -1).T
    points, weights = (nodes[index] + 1) / 2, (weights[index] / 2).prod(1)
    for axis, others in enumerate(COLLAPSED.get(block.shape, [])):
        shrinkage = (1 - points[:, others]).prod(1)
        points[:, axis] *= shrinkage
        weights *= shrinkage
    place = np.repeat(cells, len(points)), np.tile(points, (len(cells), 1))
    weights = np.tile(weights, len(cells)) * np.linalg.svd(block.geometry.slopes(*place), compute_uv=False).prod(1)
    if block.radial is not None:
        weights *= 2 * np.pi * block.geometry.values(*place)[:, block.radial]
    return *place, weights


def level_of(result: Result, field: str, exact: Exact) -> float:
    """The constant that the run left out of its error, because no condition set the level of u; else 0.

    The file does not say so. But on any part D of the domain, |mean of e| sqrt|D| <= ||e||, by Cauchy and Schwarz.
    So a mean that is well above that bound is no part of the reported error.
    """
    def mean_and_measure(most_cells: int | None) -> tuple[float, float]:
        integral = measure = 0.0
        for block in result._cells:
            cells = np.arange(len(block.nodes))[::1 + len(block.nodes) // most_cells if most_cells else 1]
            for part in np.array_split(cells, 1 + len(cells) // MEAN_CELLS):
                which, reference, weights = quadrature(block, part, block.fields[field].element.degree + 2)
                errors = block.evaluate(field, which, reference) - exact(block.geometry.values(which, reference))
                integral, measure = integral + weights @ errors[:, 0], measure + weights.sum()
        return integral / measure, measure

    mean, measure = mean_and_measure(MEAN_CELLS)
    return mean_and_measure(None)[0] if abs(mean) * measure**0.5 > 2 * result.summary.get("error_l2", np.inf) else 0


def exact_solution(result: Result, field: str, given: Given | None) -> Exact:
    """The one given, or else the run's own. Raises ValueError if there is none."""
    if given is not None:
        return function_of(result, given)
    is_fit = "projection" in result.summary
    text = recorded(result, "function" if is_fit else "exact")
    if not text or not is_fit and field != result.fields[0]:
        raise ValueError(f"the file has no exact solution for {field}; give one as exact")
    listed, k = function_of(result, text), result.fields.index(field)
    level = 0 if is_fit else level_of(result, field, listed)
    return lambda points: listed(points)[:, [k]] + level
