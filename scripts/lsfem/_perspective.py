"""Pictures in perspective: curves and surfaces in space, and the boundaries of bodies."""
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from . import _plot_physics as physics
from ._element import Array
from ._figure import Figure
from ._panels import add_colour_bar
from ._quantity import Limits, Quantity
from ._triangles import boundary_triangles, lattice

TRIANGLES = 40_000  # about so many are drawn, if the mesh has fewer
SEGMENTS = 2000  # the same for a curve
LIGHT = np.array([0.3, -0.6, 0.74])
THINNEST = 0.2  # of the longest side: no side of the frame is shorter, so that its label has room


def lit(triangles: Array, colours: Array, zorder: int) -> Poly3DCollection:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny)
    shade = (0.7 + 0.3 * np.abs(normals @ LIGHT) / lengths)[:, None]
    return Poly3DCollection(triangles, facecolors=colours[..., :3] * shade, linewidths=0, antialiased=False,
                            rasterized=True, zorder=zorder)


def in_perspective(quantity: Quantity, pieces: Array, values: Array, limits: Limits, label: str,
                   undeformed: Array | None = None) -> Figure:
    """Segments or triangles, as [piece, corner, axis], with values as [piece, corner]. The frame is to scale."""
    figure = Figure((7, 5.5))
    axes = figure.add_axes((0.06, 0.06, 0.7, 0.9), projection="3d", computed_zorder=False)
    corners = np.concatenate([pieces, pieces[:0] if undeformed is None else undeformed]).reshape(-1, 3)
    centre, sides = (corners.min(0) + corners.max(0)) / 2, np.ptp(corners, axis=0)
    sides = np.maximum(sides, THINNEST * sides.max())
    axes.set_box_aspect(tuple(sides), zoom=0.95)
    for name, middle, side in zip("xyz", centre, sides):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2)})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(MaxNLocator(max(2, round(6 * side / sides.max())), steps=[1, 2, 5, 10]))
        axis.set_label_text(name)
        axis.labelpad = 10
    # Matplotlib's layouts do not see labels in 3D. So they are measured, and the colour bar stands beyond them.
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    frame = Bbox.union([axis.get_tightbbox(canvas.get_renderer()) for axis in (axes.xaxis, axes.yaxis, axes.zaxis)])
    right = max(frame.x1, axes.bbox.x1) / figure.bbox.width
    norm = quantity.norm(values, limits)
    add_colour_bar(figure, None, quantity.colours, norm, values, label=label,
                   cax=figure.add_axes((right + 0.03, 0.2, 0.025, 0.6)))
    colours = ScalarMappable(norm, quantity.colours).to_rgba(values.mean(1))
    if undeformed is not None:
        axes.add_collection3d(lit(undeformed, np.array(to_rgba(physics.UNDEFORMED)), 2))
    axes.add_collection3d(Line3DCollection(pieces, colors=colours, linewidths=3, zorder=3) if pieces.shape[1] == 2
                          else lit(pieces, colours, 3))
    return figure


def plot_in_space(quantity: Quantity, limits: Limits) -> Figure:
    """A curve or a surface."""
    result = quantity.result
    is_curve = result._cells[0].map.nodes.shape[1] == 1
    cells = sum(len(block.nodes) for block in result._cells)
    steps = max(1, int(SEGMENTS / cells if is_curve else np.sqrt(TRIANGLES / 2 / cells)))
    corners, values = [], []
    for block in result._cells:
        if is_curve:
            reference, pieces = np.linspace(0, 1, steps + 1)[:, None], np.arange(steps)[:, None] + [0, 1]
        else:
            reference, pieces = lattice(steps, block.map.is_simplex)
        points = np.pad(block.geometry.in_every_cell(reference), ((0, 0), (0, 0), (0, 3 - result.dimension)))
        corners.append(points[:, pieces].reshape(-1, pieces.shape[1], 3))
        values.append(quantity.in_every_cell(block, reference)[:, pieces].reshape(-1, pieces.shape[1]))
    return in_perspective(quantity, np.concatenate(corners), np.concatenate(values), limits, quantity.label)


def plot_surface(quantity: Quantity, limits: Limits, magnification: float) -> Figure:
    """The boundary of a body. If it is deformed, the undeformed body stands behind it in grey."""
    resting, moved, values = [], [], []
    for block, cells, reference in boundary_triangles(quantity.result._cells, TRIANGLES):
        resting.append(points := block.points(cells, reference))
        moved.append(points + magnification * block.evaluate(quantity.motion, cells, reference) if magnification
                     else points)
        values.append(quantity.sizes(quantity.at(block, cells, reference)))
    return in_perspective(quantity, np.concatenate(moved).reshape(-1, 3, 3), np.concatenate(values).reshape(-1, 3),
                          limits, physics.deformed_title(quantity, magnification),
                          np.concatenate(resting).reshape(-1, 3, 3) if magnification else None)
