"""What pictures of a flow and of an elastic body have beyond a field."""
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from ._element import Array
from ._result import Result

SHOWN_DISPLACEMENT = 0.1  # of the body's size: what the largest is scaled to
STREAM_POINTS = 40_000  # of the grid that streamlines are traced on


def usual_field(result: Result) -> str:
    """The field that says most: the pressure of a flow, the von Mises stress of a body, and else the first."""
    for first, shown in (("velocity", "pressure"), ("displacement", "von_mises")):
        if result.fields[0] == first and shown in result.fields and "conservation" in result.summary:
            return shown
    return str(result.fields[0])


def is_flow(result: Result, field: str) -> bool:
    return field == "pressure" == usual_field(result)


def is_deformed(result: Result, field: str) -> bool:
    return field == "von_mises" == usual_field(result)


def magnification(result: Result, size: float) -> float:
    """To one digit."""
    largest = max(np.abs(block.fields["displacement"].coefficients).max() for block in result._cells)
    return float(f"{SHOWN_DISPLACEMENT * size / largest:.0e}") if largest > 0 else 1


def robust_norm(values: Array, weights: Array) -> Any:
    """Leaves out the extremes on a thousandth of the area, which at a singular corner would hide all else."""
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    return Normalize(*values[order][np.searchsorted(shares, [0.001, 0.999]).clip(0, len(order) - 1)])


def draw_streamlines(axes: Any, result: Result, lower: Array, upper: Array) -> None:
    ratio = float(np.clip((upper - lower)[1] / (upper - lower)[0], 0.1, 10))
    counts = np.sqrt(STREAM_POINTS * np.array([1 / ratio, ratio])).astype(int)
    x, y = (np.linspace(a, b, n) for a, b, n in zip(lower, upper, counts))
    velocity = result.evaluate(np.stack(np.meshgrid(x, y), 2), "velocity")
    draw_traces(axes, x, y, velocity, np.nanmax(np.abs(velocity), initial=0), (1.2, 1.2 * np.sqrt(ratio)))


def draw_traces(axes: Any, x: Array, y: Array, velocity: Array, speed: float, density: Any) -> None:
    """Of the components in the plane, unless they are rounding beside the speed."""
    if np.nanmax(np.abs(velocity), initial=0) > 1e-6 * speed:
        scaled = np.ma.masked_invalid(velocity / speed)  # type: ignore[no-untyped-call]
        axes.streamplot(np.linspace(x[0], x[-1], len(x)), np.linspace(y[0], y[-1], len(y)), scaled[..., 0],
                        scaled[..., 1], color="white", linewidth=0.6, arrowsize=0.7, density=density)


def draw_undeformed(axes: Any, outlines: Array) -> None:
    axes.add_collection(PolyCollection(outlines, facecolors="#dddddd", edgecolors="#dddddd", zorder=0))
