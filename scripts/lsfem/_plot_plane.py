"""Pictures of a solution in 2D."""
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from . import _plot_physics as physics
from ._cell_values import CellValue
from ._cells import Cells
from ._element import Array
from ._figure import Figure
from ._panels import add_colour_bar, arrange
from ._quantity import Limits, Quantity
from ._result import Result
from ._triangles import lattice

MOST_OUTLINES = 20_000  # more cells than this would hide the field
SAMPLES = 100_000  # of the field, if the mesh has fewer cells


def places(block: Cells, reference: Array, magnification: float, motion: str) -> Array:
    """[cell, point, axis], moved by a multiple of the displacement."""
    points = block.geometry.in_every_cell(reference)
    if magnification:
        points += magnification * block.fields[motion].in_every_cell(reference)
    return points


def outlines(block: Cells, magnification: float = 0, motion: str = "") -> Array:
    corners = np.array([[0, 0], [1, 0], [0, 1]] if block.map.is_simplex else [[0, 0], [1, 0], [1, 1], [0, 1]])
    steps = 1 if block.map.degree == 1 and not magnification else max(8, 200 // len(block.nodes))
    sides = [np.linspace(a, b, steps, endpoint=False) for a, b in zip(corners, np.roll(corners, -1, 0))]
    return places(block, np.concatenate(sides), magnification, motion)


def draw_arrows(axes: Any, result: Result, field: str, magnification: float, motion: str) -> None:
    lower, upper = result._bounds()
    spacing = max(np.sqrt(np.prod(upper - lower)) / 18, (upper - lower).max() / 40)
    counts = np.maximum(1, np.round((upper - lower) / spacing))
    lines = (a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in zip(lower, upper, counts))
    points = np.stack(np.meshgrid(*lines), 2)
    arrows = result.evaluate(points, field)
    if magnification:
        points += magnification * np.nan_to_num(result.evaluate(points, motion))
    lengths = np.linalg.norm(arrows, axis=2, keepdims=True)
    if (lengths > 0).any():
        usual = np.percentile(lengths[lengths > 0], 90)  # longer ones are cut, as at a singularity
        arrows = arrows / np.maximum(lengths, usual) * 0.9 * spacing
        axes.quiver(points[..., 0], points[..., 1], arrows[..., 0], arrows[..., 1], color="white", pivot="middle",
                    angles="xy", scale_units="xy", scale=1, width=0.004, edgecolor="black", linewidth=0.2)


def draw_field(figure: Figure, axes: Any, quantity: Quantity, limits: Limits, magnification: float) -> None:
    result = quantity.result
    cells = sum(len(block.nodes) for block in result._cells)
    pieces, areas = [], []
    for block in result._cells:
        steps = int(np.clip(np.sqrt(SAMPLES / cells), 1, 60 * block.fields[quantity.field].element.degree))
        steps = max(steps, 3 * quantity.is_error)  # an error is smallest at the vertices and midpoints
        reference, triangles = lattice(steps, block.map.is_simplex)
        triangles = (triangles + len(reference) * np.arange(len(block.nodes))[:, None, None]).reshape(-1, 3)
        points = places(block, reference, magnification, quantity.motion)
        areas.append(np.repeat(np.ptp(points, axis=1).prod(1), len(reference)))
        pieces.append((points.reshape(-1, 2), triangles, quantity.in_every_cell(block, reference).ravel()))
    every = np.concatenate([piece[2] for piece in pieces])
    if not limits and physics.has_peaks(quantity):
        limits = physics.robust_limits(every, np.concatenate(areas))
    norm = quantity.norm(every, limits)
    add_colour_bar(figure, axes, quantity.colours, norm, every)
    for points, triangles, values in pieces:
        axes.tripcolor(*points.T, triangles, values, shading="gouraud", cmap=quantity.colours, norm=norm,
                       rasterized=True)


def plot_plane(quantity: Quantity, limits: Limits, magnification: float, beside: list[CellValue]) -> Figure:
    result = quantity.result
    corners = np.concatenate([outlines(block, factor, quantity.motion).reshape(-1, 2)
                              for block in result._cells for factor in {0, magnification}])
    figure, panels = arrange([np.array([corners.min(0), corners.max(0)])], 1 + len(beside))
    axes = panels[0, 0]
    draw_field(figure, axes, quantity, limits, magnification)
    title = physics.deformed_title(quantity, magnification)
    if physics.is_flow(quantity):
        physics.draw_streamlines(axes, result)
        title += ", with streamlines"
    elif quantity.is_vector and not quantity.is_error:
        draw_arrows(axes, result, quantity.field, magnification, quantity.motion)
    elif "flux" in result.fields and result._is_vector("flux") and quantity.field != "flux" and not quantity.is_error:
        draw_arrows(axes, result, "flux", magnification, quantity.motion)
        title += ", with arrows of the flux"
    axes.set_title(title)
    cells = sum(len(block.nodes) for block in result._cells)
    lines = {"linewidths": min(0.5, 12 / np.sqrt(cells)) * (cells <= MOST_OUTLINES), "rasterized": cells > 2000}
    for block in result._cells:
        if magnification:
            physics.draw_undeformed(axes, outlines(block))
        if not physics.is_flow(quantity):
            axes.add_collection(
                PolyCollection(outlines(block, magnification, quantity.motion), facecolors="none",
                               edgecolors="#00000080", **lines))
    for axes, number in zip(panels[1:, 0], beside):
        every = np.concatenate([number.on(block) for block in result._cells])
        colours, norm, ticks = number.scale(every)
        for block in result._cells:
            axes.add_collection(PolyCollection(
                outlines(block, magnification, quantity.motion), array=number.on(block), cmap=colours, norm=norm,
                edgecolors="#80808080", antialiased=cells <= MOST_OUTLINES, **lines))
        add_colour_bar(figure, axes, colours, norm, every, ticks=ticks)
        axes.set_title(number.label)
    for axes in panels.flat:
        axes.set(xlabel="x", ylabel="y")
    return figure
