"""Graphs of a solution: on an interval, and along a line through any domain."""
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from ._cell_values import ESTIMATE, CellValue
from ._figure import DASHES, Figure, add_legend
from ._quantity import Limits, Quantity

SAMPLES = 2000  # more than a printed graph resolves
MOST_TICKS = 200  # of more cells, the ends are not marked


def limit(axes: Any, limits: Limits) -> None:
    if limits and limits[0] < limits[1]:
        axes.set_ylim(np.array(limits) + np.ptp(limits) * np.array([-0.05, 0.05]))


def plot_interval(quantity: Quantity, limits: Limits, beside: list[CellValue]) -> Figure:
    result = quantity.result
    shown = [quantity]
    if quantity.name == "u" and "flux" in result.fields and not quantity.is_error:
        shown.append(Quantity(result, "flux"))
    figure = Figure((6.5, 2.3 * (len(shown) + len(beside)) + 0.7), layout="constrained")
    panels = figure.subplots(len(shown) + len(beside), sharex=True, squeeze=False)[:, 0]
    cells = sum(len(block.nodes) for block in result._cells)
    reference = np.linspace(0, 1, 2 + SAMPLES // cells + max(block.degree for block in result._cells))[:, None]
    x = np.concatenate([block.geometry.in_every_cell(reference)[..., 0] for block in result._cells])
    for axes, each in zip(panels, shown):
        values = np.concatenate([each.in_every_cell(block, reference) for block in result._cells])
        axes.add_collection(LineCollection(np.stack([x, values], 2), colors="C0"))
        if len(x) <= MOST_TICKS:
            axes.plot(x[:, [0, -1]].ravel(), values[:, [0, -1]].ravel(), "|", color="C0")
        axes.autoscale()
        axes.set_ylabel(each.label)
        axes.grid(alpha=0.3)
    limit(panels[0], limits)
    for axes, number in zip(panels[len(shown):], beside):
        heights = np.concatenate([number.on(block) for block in result._cells])
        axes.bar(x.min(1), heights, np.ptp(x, axis=1), align="edge", color="C1",
                 log=number is ESTIMATE and heights.any())
        axes.set_ylabel(number.label)
    panels[-1].set_xlabel("x")
    return figure


def plot_line(quantity: Quantity, ends: ArrayLike, limits: Limits) -> Figure:
    """With a gap where the line leaves the domain. A vector has a curve for each component."""
    dimension = quantity.result.dimension
    try:
        start, end = np.asarray(ends, float).reshape(2, dimension)
    except (ValueError, TypeError):
        raise ValueError(f"a line needs two points, each with {dimension} coordinates") from None
    if not 0 < np.linalg.norm(end - start) < np.inf:
        raise ValueError("a line needs two different, finite points")
    points = np.linspace(start, end, SAMPLES)
    values = quantity.at_points(points)
    first, last, lower, upper = ("(" + ", ".join(f"{number:.6g}" for number in point) + ")"
                                 for point in (start, end, *quantity.result._bounds()))
    if np.isnan(values).all():
        raise ValueError(f"the line misses the domain, which lies between {lower} and {upper}")
    moving = np.flatnonzero(start != end)
    x = points[:, moving[0]] if len(moving) == 1 else np.linalg.norm(points - start, axis=1)
    figure = Figure((6.5, 3.8), layout="constrained")
    axes = figure.add_subplot(xlabel="xyz"[moving[0]] if len(moving) == 1 else f"distance from {first}",
                              ylabel=quantity.words, title=f"from {first} to {last}", xlim=(x.min(), x.max()))
    for column, axis, dashes in zip(values.T, "xyz", DASHES):
        axes.plot(x, column, dashes, label=f"{quantity.name}.{axis}" if quantity.is_vector else quantity.name)
    if quantity.is_vector:
        add_legend(axes)
    limit(axes, limits)
    axes.grid(alpha=0.3)
    return figure
