"""Pictures of a sweep: the goals with their error bars, or other quantities, against the constant."""
from collections.abc import Sequence

import numpy as np

from ._figure import LEGEND_ROW, Figure, add_legend, literal
from ._series import Run, split_series
from ._study import flattened

MOST_PANELS = 3
PANEL = (4.3, 3.4)  # inches


def usual_keys(run: Run) -> list[str]:
    """The goals or eigenvalues; else the probes, the program's own results, or the range of u."""
    numbers = [key for key, value in flattened(run).items() if isinstance(value, (int, float))]
    for keys in ([f"goals.{k}.value" for k in range(len(run.get("goals", ())))],
                 [key for key in numbers if key.startswith("eigenvalues.")],
                 [key for key in numbers if key.startswith(("probes.", "integrals.", "frequencies."))],
                 [key for key in numbers if key.startswith("max_") and key != "max_u" and "." not in key]):
        if keys:
            return keys[:MOST_PANELS]
    return ["max_u", "integral_u"]


def plot_sweep(runs: list[Run], constant: str, keys: Sequence[str]) -> Figure:
    """Of an adaptive run, the last mesh counts."""
    runs = [{key: value for key, value in run.items() if key != "adapt_step"}
            for run, after in zip(runs, [*(run.get("adapt_step") for run in runs[1:]), 0]) if not after]
    is_one_curve = len({run["swept"] for run in runs}) == len(runs)  # though the default method may change on the way
    keys, series = keys or usual_keys(runs[0]), {"": runs} if is_one_curve else split_series(runs, "swept")
    figure = Figure((PANEL[0] * len(keys), PANEL[1] + LEGEND_ROW * len(series) * (len(series) > 1)),
                    layout="constrained")
    for k, key in enumerate(keys):
        axes, goal = figure.add_subplot(1, len(keys), k + 1), key.removesuffix("value")
        for label, own in series.items():
            rows = sorted(map(flattened, own), key=lambda row: float(row[f"param.{constant}"]))
            x, y, lower, upper = (np.array([row.get(name, np.nan) for row in rows], float)
                                  for name in (f"param.{constant}", key, goal + "lower", goal + "upper"))
            line, = axes.plot(x, y, label=label, marker="o", markersize=4)
            axes.vlines(x, lower, upper, color=line.get_color())
        if x[0] > 0 and x[-1] > 30 * x[0]:
            axes.set_xscale("log")
        axes.set(xlabel=literal(constant), ylabel=literal(rows[0].get(goal + "name", key)))
        axes.grid(alpha=0.3)
        if len(series) > 1:
            add_legend(axes, is_below=True)
    return figure
