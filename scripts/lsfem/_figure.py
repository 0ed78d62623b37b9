"""A figure that shows in a notebook without pyplot, and the styles and legends of its curves."""
import io
from typing import Any

import matplotlib.figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator
from matplotlib.transforms import ScaledTranslation

PRINT_DPI = 300  # what journals ask of pictures
LEGEND_ROW = 0.19  # inches
LEGEND_LETTER = 0.07  # inches
DASHES = ("-", "--", ":", "-.")


class Figure(matplotlib.figure.Figure):  # type: ignore[misc]
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """With TrueType fonts, since journals refuse Matplotlib's usual Type 3."""
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **{"dpi": PRINT_DPI, "bbox_inches": "tight", **options})

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()


def literal(text: str) -> str:
    """A user's name, in which Matplotlib must see no formula."""
    return text.replace("$", r"\$")


def mark_short_range(axis: Any) -> None:
    """Labels 2 and 5 times the powers of ten, if a logarithmic axis has less than two decades."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and 5 * low < high < 100 * low:  # Matplotlib labels a still shorter one well
        axis.set_minor_locator(LogLocator(10, (2, 5)))
        axis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 2)))


def legend_width(labels: list[str]) -> float:
    """In inches, roughly."""
    return 0.7 + LEGEND_LETTER * max(map(len, labels), default=0)


def add_legend(axes: Any, is_below: bool = False, title: str | None = None) -> None:
    """Of all curves, outside the axes so that it covers none: to the right, or below the label of x."""
    lines = list(axes.lines)
    below = axes.transAxes + ScaledTranslation(0, -0.5, axes.figure.dpi_scale_trans)
    place = ({"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below} if is_below
             else {"loc": "upper left", "bbox_to_anchor": (1, 1)})
    # Matplotlib leaves out a label that starts with _, so the labels come afterwards.
    legend = axes.legend(lines, ["curve"] * len(lines), fontsize="small", frameon=False, handlelength=3, title=title,
                         title_fontsize="small", **place)
    for text, line in zip(legend.get_texts(), lines):
        text.set_text(literal(line.get_label()))
