"""Flat pictures of a solution: panels to scale, and their colour bars."""
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import FuncFormatter

from ._element import Array
from ._figure import Figure, mark_short_range

WIDE = 0.6  # a panel is wide if its height is less than this share of its width
MOST_SLENDER = 20  # a more slender panel is stretched, or nothing could be seen in it


def arrange(boxes: list[Array], count: int) -> tuple[Figure, Array]:
    """Panels [quantity, view], for `count` quantities in views with the corners [lower or upper, axis].

    Wide panels are stacked, and others stand side by side.
    """
    ratios = np.array([np.divide(*(box[1] - box[0])[::-1]) for box in boxes])
    is_true = (ratios > 1 / MOST_SLENDER) & (ratios < MOST_SLENDER)
    ratios = np.where(is_true, ratios, ratios.clip(0.2, 5))
    is_wide = np.log(ratios).mean() < np.log(WIDE)
    if len(boxes) == 1:
        ratio = ratios[0]
        size = ((7.5, count * (5.8 * max(ratio, 0.12) + 0.95) + 0.3) if is_wide else
                (count * (3.7 * np.clip(1.5 / ratio, 0.6, 1) + 1.7), 3.7 * min(ratio, 1.5) + 1.2))
        figure = Figure(size, layout="compressed" if ratio < 2 else "constrained")  # titles need their width
        panels = figure.subplots(*((count, 1) if is_wide else (1, count)), squeeze=False).reshape(count, 1)
    elif is_wide:
        width = min(4.2, 7 / ratios.sum())
        figure = Figure((count * (width + 2), (width * ratios + 0.9).sum() + 0.4), layout="constrained")
        panels = figure.subplots(len(boxes), count, squeeze=False, height_ratios=ratios).T
    else:
        height = min(3.6, 2.8 * len(boxes) / (1 / ratios).sum())
        figure = Figure(((height / ratios + 0.9).sum() + 1.1, count * (height + 0.9) + 0.4), layout="constrained")
        panels = figure.subplots(count, len(boxes), squeeze=False, width_ratios=1 / ratios)
    figure.get_layout_engine().set(w_pad=0.08, h_pad=0.06)
    for row in panels:
        for axes, box, is_to_scale in zip(row, boxes, is_true):
            axes.set(xlim=box[:, 0], ylim=box[:, 1], aspect="equal" if is_to_scale else "auto")
            width, height = box[1] - box[0]
            axes.locator_params(axis="x", nbins=int(np.clip(8 * width / height, 1, 5)))
    return figure, panels


def tick_label(value: float, largest: float) -> str:
    """In one form for all ticks of a bar."""
    is_plain = value == 0 or 1e-2 <= largest < 1e6
    text = f"{value + 0:.12g}" if is_plain else np.format_float_scientific(value, 11, trim="-", exp_digits=1)
    return text.replace(".e", "e").replace("-", "\N{MINUS SIGN}")


def add_colour_bar(figure: Figure, panels: Any, colours: Any, norm: Any, values: Array, **options: Any) -> None:
    """An end is pointed if values lie beyond it."""
    ends = ("neither", "min", "max", "both")[int(values.min() < norm.vmin) + 2 * int(values.max() > norm.vmax)]
    if hasattr(panels, "get_data_ratio") and panels.get_data_ratio() < WIDE:  # a low bar would also be thin
        options = {"aspect": max(5, 30 * panels.get_data_ratio()), "pad": 0.03, **options}
    bar = figure.colorbar(ScalarMappable(norm, colours), ax=panels, extend=ends, **options)
    mark_short_range(bar.ax.yaxis)
    if bar.ax.get_yscale() == "linear":  # Matplotlib's common factor would stand above the bar, in the title
        bar.formatter = FuncFormatter(lambda value, _: tick_label(value, max(abs(norm.vmin), abs(norm.vmax))))
