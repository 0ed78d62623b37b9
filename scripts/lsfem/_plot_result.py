"""Pictures of a solution."""
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize

from . import _plot_physics as physics
from ._cells import Cells
from ._element import Array
from ._figure import Figure
from ._perspective import boundary_triangles, in_perspective, lattice
from ._result import Result

MOST_OUTLINES = 20_000  # more cells than this would hide the field
ESTIMATE = "error estimate per cell"
Limits = tuple[float, float] | None  # of the field, where they are not its own


def bounds(result: Result) -> tuple[Array, Array]:
    nodes = np.concatenate([block.nodes.reshape(-1, result.dimension) for block in result._cells])
    return nodes.min(0), nodes.max(0)


def estimate_norm(values: Array) -> Any:
    """Logarithmic, over at most six decades."""
    top = np.nanmax(values)
    return LogNorm(min(max(np.nanmin(values), top * 1e-6), top / 2), top, clip=True) if top > 0 else Normalize(0, 1)


def has_estimate(result: Result) -> bool:
    return result._cells[0].estimate is not None


def in_every_cell(block: Cells, field: str, reference: Array) -> Array:
    """[cell, point]: the value of a field with one component, else its length."""
    if block.fields[field].element.directions is None:
        values = block.fields[field].in_every_cell(reference)
    else:
        cells = np.repeat(np.arange(len(block.nodes)), len(reference))
        values = block.evaluate(field, cells, np.tile(reference, (len(block.nodes), 1)))
        values = values.reshape(len(block.nodes), len(reference), -1)
    return np.asarray(values[..., 0] if values.shape[2] == 1 else np.nan_to_num(np.linalg.norm(values, axis=2)))


def plot_1d(result: Result, field: str, limits: Limits) -> Figure:
    block = result._cells[0]
    names = [field] + (["flux"] if field == "u" and "flux" in result.fields else [])
    figure = Figure((6.5, 2.3 * (len(names) + has_estimate(result)) + 0.5), layout="constrained")
    panels = figure.subplots(len(names) + has_estimate(result), sharex=True, squeeze=False)[:, 0]
    reference = np.linspace(0, 1, 2 + 2000 // len(block.nodes) + block.fields[field].element.degree)[:, None]
    x = block.geometry.in_every_cell(reference)[..., 0]
    for axes, name in zip(panels, names):
        values = in_every_cell(block, name, reference)
        axes.add_collection(LineCollection(np.stack([x, values], 2), colors="C0"))
        if len(x) <= 200:
            axes.plot(x[:, [0, -1]].ravel(), values[:, [0, -1]].ravel(), "|", color="C0")
        axes.autoscale()
        axes.set_ylabel(name)
    if limits and limits[0] < limits[1]:
        panels[0].set_ylim(np.array(limits) + np.ptp(limits) * np.array([-0.05, 0.05]))
    if block.estimate is not None:
        panels[-1].bar(x.min(1), block.estimate, np.ptp(x, axis=1), align="edge", color="C1", log=block.estimate.any())
        panels[-1].set_ylabel(ESTIMATE)
    panels[-1].set_xlabel("x")
    return figure


def places(block: Cells, reference: Array, magnification: float = 0) -> Array:
    """[cell, point, axis], moved by a multiple of the displacement."""
    points = block.geometry.in_every_cell(reference)
    if magnification:
        points += magnification * block.fields["displacement"].in_every_cell(reference)
    return points


def outlines(block: Cells, magnification: float = 0) -> Array:
    corners = np.array([[0, 0], [1, 0], [0, 1]] if block.map.is_simplex else [[0, 0], [1, 0], [1, 1], [0, 1]])
    steps = 1 if block.map.degree == 1 and not magnification else 8
    sides = [np.linspace(a, b, steps, endpoint=False) for a, b in zip(corners, np.roll(corners, -1, 0))]
    return places(block, np.concatenate(sides), magnification)


def draw_arrows(axes: Any, result: Result, field: str) -> None:
    lower, upper = bounds(result)
    spacing = max(np.sqrt(np.prod(upper - lower)) / 18, (upper - lower).max() / 40)
    counts = np.maximum(1, np.round((upper - lower) / spacing))
    lines = (a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in zip(lower, upper, counts))
    points = np.stack(np.meshgrid(*lines), 2)
    arrows = result.evaluate(points, field)
    lengths = np.linalg.norm(arrows, axis=2, keepdims=True)
    if (lengths > 0).any():
        usual = np.percentile(lengths[lengths > 0], 90)  # longer ones are cut, as at a singularity
        arrows = arrows / np.maximum(lengths, usual) * 0.9 * spacing
        axes.quiver(points[..., 0], points[..., 1], arrows[..., 0], arrows[..., 1], color="white", pivot="middle",
                    angles="xy", scale_units="xy", scale=1, width=0.004, edgecolor="black", linewidth=0.2)


def draw_field(figure: Figure, axes: Any, result: Result, field: str, limits: Limits, magnification: float) -> None:
    cells = sum(len(block.nodes) for block in result._cells)
    pieces, areas = [], []
    for block in result._cells:
        steps = int(np.clip(np.sqrt(100_000 / cells), 1, 60 * block.fields[field].element.degree))
        reference, triangles = lattice(steps, block.map.is_simplex)
        triangles = (triangles + len(reference) * np.arange(len(block.nodes))[:, None, None]).reshape(-1, 3)
        points = places(block, reference, magnification)
        areas.append(np.repeat(np.ptp(points, axis=1).prod(1), len(reference)))
        pieces.append((points.reshape(-1, 2), triangles, in_every_cell(block, field, reference).ravel()))
    every = np.concatenate([piece[2] for piece in pieces])
    is_cut = not limits and field == physics.usual_field(result) != result.fields[0]
    norm = Normalize(*limits or (every.min(), every.max()))
    if is_cut:
        norm = physics.robust_norm(every, np.concatenate(areas))
    for points, triangles, values in pieces:
        image = axes.tripcolor(*points.T, triangles, values, shading="gouraud", norm=norm, rasterized=True)
    figure.colorbar(image, ax=axes, extend="both" if is_cut else "neither")


def plot_2d(result: Result, field: str, limits: Limits) -> Figure:
    lower, upper = bounds(result)
    magnification = physics.magnification(result, (upper - lower).max()) if physics.is_deformed(result, field) else 0
    for block in result._cells if magnification else ():
        moved = outlines(block, magnification).reshape(-1, 2)
        lower, upper = np.minimum(lower, moved.min(0)), np.maximum(upper, moved.max(0))
    ratio = (upper - lower)[1] / (upper - lower)[0]
    count = 1 + has_estimate(result)
    is_wide = ratio < 0.6
    size = (8, count * (6.3 * max(ratio, 0.15) + 0.9) + 0.3) if is_wide else (5.4 * count, 4.1 * min(ratio, 1.6) + 1.1)
    figure = Figure(size, layout="compressed")
    panels = figure.subplots(*((count, 1) if is_wide else (1, count)), squeeze=False).ravel()
    draw_field(figure, panels[0], result, field, limits, magnification)
    vector = field if result._is_vector(field) else "flux" if "flux" in result.fields else None
    panels[0].set_title(f"|{field}|" if vector == field else f"{field}, with arrows of the flux" if vector else field)
    if vector:
        draw_arrows(panels[0], result, vector)
    if physics.is_flow(result, field):
        physics.draw_streamlines(panels[0], result, lower, upper)
        panels[0].set_title("pressure, with streamlines")
    if magnification:
        panels[0].set_title(f"von Mises stress; displacement times {magnification:g}")
    cells = sum(len(block.nodes) for block in result._cells)
    estimates = [block.estimate for block in result._cells if block.estimate is not None]
    for block in result._cells:
        lines = {"linewidths": min(0.5, 12 / np.sqrt(cells)) * (cells <= MOST_OUTLINES), "rasterized": cells > 2000}
        if magnification:
            physics.draw_undeformed(panels[0], outlines(block))
        if not physics.is_flow(result, field):
            panels[0].add_collection(
                PolyCollection(outlines(block, magnification), facecolors="none", edgecolors="#00000080", **lines))
        if estimates:
            image = panels[1].add_collection(PolyCollection(
                outlines(block), array=block.estimate, cmap="magma", norm=estimate_norm(np.concatenate(estimates)),
                edgecolors="#80808080", antialiased=cells <= MOST_OUTLINES, **lines))
    if estimates:
        figure.colorbar(image, ax=panels[1])
        panels[1].set_title(ESTIMATE)
    for axes in panels:
        axes.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]), xlabel="x", ylabel="y",
                 aspect="equal" if 0.05 < ratio < 20 else "auto")
    return figure


def plot_3d(result: Result, field: str, limits: Limits) -> Figure:
    lower, upper = bounds(result)
    figure = Figure((12.5, 3.7 * (1 + has_estimate(result)) + 0.3), layout="constrained")
    panels = figure.subplots(1 + has_estimate(result), 3, squeeze=False)
    planes = [(0, 1, 2), (0, 2, 1), (1, 2, 0)]
    fractions = np.meshgrid(*[(np.arange(120) + 0.5) / 120] * 2)
    points = np.full((3, *fractions[0].shape, 3), 0.5)
    for k, (across, up, _) in enumerate(planes):
        points[k, ..., across], points[k, ..., up] = fractions
    points = lower + points * (upper - lower)
    values = result.evaluate(points, field)
    if np.isnan(values).all():
        raise ValueError("the three middle planes miss the domain; open the XDMF file in ParaView")
    if result._is_vector(field):
        values, field = np.linalg.norm(values, axis=-1), f"|{field}|"
    rows = [(field, values, "viridis", Normalize(*limits or (np.nanmin(values), np.nanmax(values))))]
    if has_estimate(result):
        estimates = result.estimate(points)
        rows.append((ESTIMATE, estimates, "magma", estimate_norm(estimates)))
    for row, (label, slices, colours, norm) in zip(panels, rows):
        for axes, data, (across, up, normal) in zip(row, slices, planes):
            image = axes.imshow(data, colours, norm, origin="lower", interpolation="nearest",
                                extent=(lower[across], upper[across], lower[up], upper[up]))
            width = upper[normal] - lower[normal]
            middle = round((lower[normal] + upper[normal]) / 2 / width, 9) * width + 0.0  # so that 0 shows as 0
            axes.set(xlabel="xyz"[across], ylabel="xyz"[up], title=f"{'xyz'[normal]} = {middle:.4g}")
        figure.colorbar(image, ax=row, label=label)
    for axes, plane, (across, up, _) in zip(panels[0], points, planes) if physics.is_flow(result, field) else ():
        velocity = result.evaluate(plane, "velocity")
        physics.draw_traces(axes, plane[0, :, across], plane[:, 0, up], velocity[..., [across, up]],
                            np.nanmax(np.abs(velocity), initial=0), 0.8)
    return figure


def plot_in_space(result: Result, field: str, limits: Limits) -> Figure:
    """A curve or a surface, coloured by the field."""
    is_curve = result._cells[0].map.nodes.shape[1] == 1
    cells = sum(len(block.nodes) for block in result._cells)
    steps = max(1, int(2000 / cells if is_curve else np.sqrt(15_000 / cells)))
    corners, values = [], []
    for block in result._cells:
        reference, pieces = lattice(steps, block.map.is_simplex)
        if is_curve:
            reference, pieces = np.linspace(0, 1, steps + 1)[:, None], np.arange(steps)[:, None] + [0, 1]
        points = np.pad(places(block, reference), ((0, 0), (0, 0), (0, 3 - result.dimension)))
        corners.append(points[:, pieces].reshape(-1, pieces.shape[1], 3))
        values.append(in_every_cell(block, field, reference)[:, pieces].mean(2).ravel())
    return in_perspective(np.concatenate(corners), np.concatenate(values), field, limits)


def plot_surface(result: Result, field: str, limits: Limits) -> Figure:
    """The boundary of a body, coloured by the field; deformed, if that is the von Mises stress."""
    lower, upper = bounds(result)
    magnification = physics.magnification(result, (upper - lower).max()) if physics.is_deformed(result, field) else 0
    corners, values = [], []
    for block, cells, reference in boundary_triangles(result._cells):
        points = block.geometry.values(cells, reference)
        if magnification:
            points = points + magnification * block.evaluate("displacement", cells, reference)
        corners.append(points.reshape(-1, 3, 3))
        parts = np.nan_to_num(block.evaluate(field, cells, reference))
        values.append((parts[:, 0] if parts.shape[1] == 1 else np.linalg.norm(parts, axis=1)).reshape(-1, 3).mean(1))
    label = f"von Mises stress; displacement times {magnification:g}" if magnification else field
    return in_perspective(np.concatenate(corners), np.concatenate(values), label, limits)


def plot_result(result: Result, field: str | None, limits: Limits = None, surface: bool = False) -> Figure:
    field = field or physics.usual_field(result)
    result._is_vector(field)  # refuses an unknown name
    summary = result.summary
    draw = (plot_1d, plot_2d, plot_3d)[result.dimension - 1]
    if summary["dimension"] == 3 and (surface or physics.is_deformed(result, field)):
        draw = plot_surface
    elif surface:
        raise ValueError("only a body in 3D has a surface to draw")
    figure = (draw if summary["dimension"] == result.dimension else plot_in_space)(result, field, limits)
    figure.suptitle(f"{summary.get('method') or summary['projection']}, degree {summary['degree']}, "
                    f"{summary['cells']} cells" + ("" if result.time is None else f", t = {result.time:.6g}"))
    return figure
