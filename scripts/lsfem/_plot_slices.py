"""Pictures of plane slices through a body."""
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import _plot_physics as physics
from ._cell_values import CellValue, Scale
from ._element import Array
from ._figure import Figure
from ._panels import add_colour_bar, arrange
from ._quantity import Limits, Quantity
from ._raster import rasterise
from ._section import section

PIXELS = 1200  # along the longer side of a slice: four inches in print
Plane = tuple[int, float]  # the axis of its normal, and its place on that axis


@dataclass
class Slice:
    plane: Plane
    axes: list[int]  # those in the plane
    points: Array
    triangles: Array
    values: Array  # [point, column]: the quantity, the values of the cells and, of a flow, the velocity


def read_planes(slices: str | Sequence[str]) -> list[Plane]:
    """From "x=0.1,0.2,z=0", where a bare number keeps the axis before it."""
    planes: list[Plane] = []
    for item in re.split("[,;]", slices if isinstance(slices, str) else ",".join(map(str, slices))):
        axis, _, number = item.rpartition("=")
        try:
            planes.append((["x", "y", "z"].index(axis.strip().lower()) if axis else planes[-1][0], float(number)))
        except (ValueError, IndexError):
            raise ValueError(f"'{item}' is no slice; write them as in x=0.5,z=0") from None
    return planes


def cut(quantity: Quantity, plane: Plane, size: float, beside: Sequence[CellValue] = ()) -> Slice | None:
    axes = [axis for axis in range(3) if axis != plane[0]]
    pieces: list[tuple[Array, ...]] = []
    for block, cells, reference, triangles in section(quantity.result._cells, *plane, size):
        columns = [quantity.sizes(quantity.at(block, cells, reference)), *(each.on(block)[cells] for each in beside)]
        if physics.is_flow(quantity):
            columns.append(block.evaluate("velocity", cells, reference))
        pieces.append((block.points(cells, reference)[:, axes], triangles + sum(len(piece[0]) for piece in pieces),
                       np.column_stack(columns)))
    return Slice(plane, axes, *map(np.concatenate, zip(*pieces))) if pieces else None


def plot_slices(quantity: Quantity, slices: str | Sequence[str] | None, limits: Limits,
                beside: list[CellValue]) -> Figure:
    """By default, the three middle planes. All slices have one scale of colours."""
    lower, upper = quantity.result._bounds()
    widths = upper - lower
    middle = np.round((lower + upper) / 2 / widths, 12) * widths + 0.0  # so that 0 shows as 0
    cuts = []
    for axis, place in [(axis, middle[axis]) for axis in (2, 1, 0)] if slices is None else read_planes(slices):
        if found := cut(quantity, (axis, place), widths.max(), beside):
            cuts.append(found)
        elif slices is not None:
            raise ValueError(f"the slice {'xyz'[axis]} = {place:g} misses the domain, in which {'xyz'[axis]} runs "
                             f"from {lower[axis]:.6g} to {upper[axis]:.6g}")
    if not cuts:
        raise ValueError("the three middle planes miss the domain; choose slices, or the surface")
    boxes = [np.array([lower, upper])[:, each.axes] for each in cuts]
    figure, panels = arrange(boxes, 1 + len(beside))
    values = np.concatenate([each.values for each in cuts]).T
    scales = [Scale(quantity.colours, quantity.norm(values[0], limits)),
              *(number.scale(every) for number, every in zip(beside, values[1:]))]
    for row, scale, every, label in zip(panels, scales, values, [quantity.label, *(each.label for each in beside)]):
        add_colour_bar(figure, list(row), scale.colours, scale.norm, every, ticks=scale.ticks, label=label,
                       fraction=0.05, pad=0.03)
    for column, each, box in zip(panels.T, cuts, boxes):
        sides = box[1] - box[0]
        pixels = (PIXELS * np.maximum(sides / sides.max(), 0.25)).astype(int)  # a slender slice may be stretched
        image = rasterise(each.points, each.triangles, each.values, box, pixels)
        for k, (axes, scale) in enumerate(zip(column, scales)):
            axes.imshow(image[..., k], *scale[:2], origin="lower", extent=box.T.ravel(), aspect=axes.get_aspect(),
                        interpolation="nearest")
            axes.set(xlabel="xyz"[each.axes[0]], ylabel="xyz"[each.axes[1]],
                     title=f"{'xyz'[each.plane[0]]} = {each.plane[1]:.6g}")
        if physics.is_flow(quantity):
            margin = sides / pixels / 2
            physics.draw_traces(column[0], box + [margin, -margin], image[..., len(scales):], each.axes, 0.8)
    return figure
