"""What pictures of a flow and of an elastic body have beyond a field."""
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from ._element import Array
from ._quantity import Quantity
from ._result import Result

SHOWN_DISPLACEMENT = 0.1  # of the body's size: what the largest is scaled to
STREAM_POINTS = 40_000  # of the grid that streamlines are traced on
UNDEFORMED = "#dddddd"


def usual_field(result: Result) -> str:
    """The field that says most: the pressure of a flow, the von Mises stress of a body, and else the first.

    Of a body without a load it is the first mode that is not rigid.
    """
    if "frequencies" in result.summary and result.summary.get("max_von_mises") == 0:
        return f"mode_{np.argmax(np.array(result.summary['frequencies']) > 0) + 1}"
    for first, shown in (("velocity", "pressure"), ("displacement", "von_mises")):
        if result.fields[0] == first and shown in result.fields and "conservation" in result.summary:
            return shown
    return str(result.fields[0])


def has_peaks(quantity: Quantity) -> bool:
    """Whether it is a pressure or a stress, which are infinite at many corners."""
    is_usual = quantity.name == usual_field(quantity.result) != quantity.result.fields[0]
    return is_usual and not quantity.is_error and not quantity.is_mode


def is_flow(quantity: Quantity) -> bool:
    return has_peaks(quantity) and quantity.name == "pressure"


def is_stress(quantity: Quantity) -> bool:
    return has_peaks(quantity) and quantity.name == "von_mises"


def magnification(quantity: Quantity, deformed: bool | float | str) -> float:
    """The factor on the displacement. True or "auto" chooses one, with one digit."""
    result, field = quantity.result, quantity.motion
    if not deformed:
        return 0
    if field not in result.fields or not result._is_vector(field) or result.dimension == 1:
        raise ValueError("only a part in 2D or 3D with the vector field displacement can be drawn deformed")
    if deformed is True or deformed == "auto":
        lower, upper = result._bounds()
        largest = max(np.abs(block.fields[field].coefficients).max() for block in result._cells)
        return float(f"{SHOWN_DISPLACEMENT * (upper - lower).max() / largest:.0e}") if largest > 0 else 1
    if isinstance(deformed, str) or not np.isfinite(deformed):
        raise ValueError(f"deformed must be a factor or auto, and not {deformed}")
    return float(deformed)


def deformed_title(quantity: Quantity, factor: float) -> str:
    name = "von Mises stress" if is_stress(quantity) else quantity.label
    return f"{name}; {'shape' if quantity.is_mode else 'displacement'} times {factor:g}" if factor else name


def robust_limits(values: Array, weights: Array) -> tuple[float, float]:
    """Leaves out the extremes on a thousandth of the area, which at a singular corner would hide all else."""
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    low, high = values[order][np.searchsorted(shares, [0.001, 0.999]).clip(0, len(order) - 1)]
    return low, high


def draw_streamlines(axes: Any, result: Result) -> None:
    lower, upper = result._bounds()
    ratio = float(np.clip((upper - lower)[1] / (upper - lower)[0], 0.1, 10))
    counts = np.sqrt(STREAM_POINTS * np.array([1 / ratio, ratio])).astype(int)
    points = np.stack(np.meshgrid(*map(np.linspace, lower, upper, counts)), 2)
    draw_traces(axes, np.array([lower, upper]), result.evaluate(points, "velocity"), [0, 1], 1.2)


def draw_traces(axes: Any, box: Array, velocity: Array, components: list[int], density: float) -> None:
    """From a grid that spans the box. Of the components in the plane, unless they are rounding beside the speed."""
    speed = np.nanmax(np.abs(velocity), initial=0)
    if np.nanmax(np.abs(velocity[..., components]), initial=0) > 1e-6 * speed:
        scaled = np.ma.masked_invalid(velocity[..., components] / speed)  # type: ignore[no-untyped-call]
        rows, columns, _ = velocity.shape
        axes.streamplot(*map(np.linspace, *box, (columns, rows)), scaled[..., 0], scaled[..., 1], color="white",
                        linewidth=0.6, arrowsize=0.7, density=(density, density * np.sqrt(rows / columns)))


def draw_undeformed(axes: Any, outlines: Array) -> None:
    axes.add_collection(PolyCollection(outlines, facecolors=UNDEFORMED, edgecolors=UNDEFORMED, zorder=0,
                                       rasterized=True))
