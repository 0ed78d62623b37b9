"""Chooses the picture of a solution."""
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _plot_physics as physics
from ._cell_values import cell_values
from ._exact import Given
from ._figure import Figure
from ._perspective import plot_in_space, plot_surface
from ._plot_line import plot_interval, plot_line
from ._plot_plane import plot_plane
from ._plot_slices import plot_slices
from ._quantity import Limits, Quantity
from ._result import Result
from ._series import name_of


def quantity_of(result: Result, field: str | None, error: bool = False, exact: Given | None = None) -> Quantity:
    is_error = error or exact is not None
    return Quantity(result, field or (result.fields[0] if is_error else physics.usual_field(result)), is_error, exact)


def title_of(result: Result) -> str:
    summary = result.summary
    highest = summary.get("highest_degree")
    degree = f"degrees up to {highest}" if highest else f"degree {summary['degree']}"
    return (f"{name_of(summary)}, {degree}, {summary['cells']} cell{'s' * (summary['cells'] > 1)}"
            + ("" if result.time is None else f", t = {result.time:.6g}"))


def plot_result(result: Result, field: str | None = None, *, error: bool = False, exact: Given | None = None,
                line: ArrayLike | None = None, slices: str | Sequence[str] | None = None, surface: bool = False,
                deformed: bool | float | str | None = None, limits: Limits = None, estimate: bool = True) -> Figure:
    """The choices are those of `plot`. Raises ValueError for any that do not fit the result, or each other."""
    quantity = quantity_of(result, field, error, exact)
    is_body, is_flat = result.summary["dimension"] == 3, result.summary["dimension"] == result.dimension
    views = [name for name, is_asked in (("line", line is not None), ("slices", slices is not None),
                                         ("surface" if surface else "deformed", surface or deformed)) if is_asked]
    if len(views) > 1:
        raise ValueError(f"{views[0]} and {views[1]} are different pictures; choose one")
    if (surface or slices is not None) and not is_body:
        raise ValueError(f"only a body in 3D has {'a surface' if surface else 'slices'} to draw; try a line")
    if deformed and not is_flat:
        raise ValueError("a curve or a surface in space cannot be drawn deformed")
    if limits is not None and (np.shape(limits) != (2,) or not -np.inf < limits[0] <= limits[1] < np.inf):
        raise ValueError("limits must be two numbers, the lower one first")
    limits = None if limits is None else (limits[0], limits[1])
    is_shape = quantity.is_mode and quantity.is_vector
    moves = (physics.is_stress(quantity) or is_shape) and is_flat and result.dimension > 1
    factor = physics.magnification(quantity, moves if deformed is None else deformed)
    beside = cell_values(result) if estimate else []
    if line is not None:
        figure = plot_line(quantity, line, limits)
    elif not is_flat:
        figure = plot_in_space(quantity, limits)
    elif result.dimension == 1:
        figure = plot_interval(quantity, limits, beside)
    elif result.dimension == 2:
        figure = plot_plane(quantity, limits, factor, beside)
    elif slices is None and (surface or factor or moves):
        figure = plot_surface(quantity, limits, factor)
    else:
        figure = plot_slices(quantity, slices, limits, beside)
    figure.suptitle(title_of(result))
    return figure
