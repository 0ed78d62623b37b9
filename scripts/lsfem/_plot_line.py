"""Graphs of a solution: on an interval, and along a line through any domain."""
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from ._figure import DASHES, Figure, add_legend
from ._quantity import ESTIMATE, Limits, Quantity

SAMPLES = 2000  # more than a printed graph resolves
MOST_TICKS = 200  # of more cells, the ends are not marked


def limit(axes: Any, limits: Limits) -> None:
    if limits and limits[0] < limits[1]:
        axes.set_ylim(np.array(limits) + np.ptp(limits) * np.array([-0.05, 0.05]))


def plot_interval(quantity: Quantity, limits: Limits, has_estimate: bool) -> Figure:
    result = quantity.result
    block, shown = result._cells[0], [quantity]
    if quantity.name == "u" and "flux" in result.fields and not quantity.is_error:
        shown.append(Quantity(result, "flux"))
    figure = Figure((6.5, 2.3 * (len(shown) + has_estimate) + 0.7), layout="constrained")
    panels = figure.subplots(len(shown) + has_estimate, sharex=True, squeeze=False)[:, 0]
    count = 2 + SAMPLES // len(block.nodes) + block.fields[quantity.field].element.degree
    reference = np.linspace(0, 1, count)[:, None]
    x = block.geometry.in_every_cell(reference)[..., 0]
    for axes, each in zip(panels, shown):
        values = each.in_every_cell(block, reference)
        axes.add_collection(LineCollection(np.stack([x, values], 2), colors="C0"))
        if len(x) <= MOST_TICKS:
            axes.plot(x[:, [0, -1]].ravel(), values[:, [0, -1]].ravel(), "|", color="C0")
        axes.autoscale()
        axes.set_ylabel(each.label)
        axes.grid(alpha=0.3)
    limit(panels[0], limits)
    if has_estimate and block.estimate is not None:
        panels[-1].bar(x.min(1), block.estimate, np.ptp(x, axis=1), align="edge", color="C1", log=block.estimate.any())
        panels[-1].set_ylabel(ESTIMATE)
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
