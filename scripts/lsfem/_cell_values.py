"""What a picture shows beside the field, with one number on each cell: the estimate, and the degree."""
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from ._cells import Cells
from ._element import Array
from ._result import Result


class Scale(NamedTuple):
    colours: Any
    norm: Any
    ticks: Any = None


class CellValue(NamedTuple):
    label: str
    on: Callable[[Cells], Array]
    scale: Callable[[Array], Scale]


def estimate_scale(values: Array) -> Scale:
    """Logarithmic, over at most six decades."""
    top = np.nanmax(values)
    if not top > 0:
        return Scale("magma", Normalize(0, 1))
    return Scale("magma", LogNorm(min(max(np.nanmin(values), top * 1e-6), top / 2), top, clip=True))


def degree_scale(values: Array) -> Scale:
    """A colour for each degree."""
    least, most = int(values.min()), int(values.max())
    return Scale(colormaps["viridis"].resampled(most - least + 1), Normalize(least - 0.5, most + 0.5),
                 MaxNLocator(integer=True, min_n_ticks=1))


ESTIMATE = CellValue("error estimate per cell", lambda block: np.asarray(block.estimate), estimate_scale)
DEGREE = CellValue("degree", lambda block: np.full(len(block.nodes), block.degree), degree_scale)


def cell_values(result: Result) -> list[CellValue]:
    return [ESTIMATE] * (result._cells[0].estimate is not None) + [DEGREE] * ("highest_degree" in result.summary)
