"""Pictures of a study."""
import itertools
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ._figure import Figure
from ._study import Study

Run = dict[str, Any]
TITLES = {"error_l2": "L2 error", "error_flux": "L2 error of the flux",
          "change_l2": "L2 change from the finest run", "estimate": "error estimate",
          "condition": "condition number", "error_constant": "error constant"}
WORDS = {"method": "{}", "projection": "{}", "flux": "{}", "lifting": "{}", "degree": "p = {}", "continuity": "C^{}",
         "time_step": "dt = {:g}"}


def varies(runs: list[Run], key: str) -> bool:
    if key == "continuity" and all(run.get(key) == run["degree"] - 1 for run in runs):
        return False  # it only follows the degree
    return len({run[key] for run in runs if key in run}) > 1


def choose_abscissa(runs: list[Run]) -> str:
    if any("adapt_step" in run for run in runs):
        return "unknowns"
    if varies(runs, "cells"):
        return "unknowns" if varies(runs, "continuity") else "cells"
    if varies(runs, "time_step"):
        return "time_steps"
    return "degree" if varies(runs, "degree") or "unknowns" not in runs[0] else "unknowns"


def split_series(runs: list[Run], abscissa: str) -> dict[str, list[Run]]:
    """The runs of each curve, under the words that tell it from the others."""
    keys = [key for key in WORDS if not abscissa.startswith(key) and varies(runs, key)] or ["method", "projection"]
    series: dict[str, list[Run]] = {}
    for run in runs:
        series.setdefault(", ".join(WORDS[key].format(run[key]) for key in keys if key in run), []).append(run)
    return series


def position(run: Run, abscissa: str) -> float:
    return float(run["cells"] ** (1 / run["dimension"]) if abscissa == "cells" else run[abscissa])


def draw_panel(axes: Any, series: dict[str, list[Run]], abscissa: str, key: str) -> None:
    is_logarithmic = abscissa != "degree" or key == "condition"
    for k, ((label, runs), marker) in enumerate(zip(series.items(), itertools.cycle("os^vD"))):
        pairs = sorted({position(run, abscissa): run[key] for run in runs if run.get(key, 0) > 0}.items())
        if not pairs:
            continue
        x, y = np.array(pairs).T
        if is_logarithmic and len(x) > 1:
            last = max(2, len(x) // 2) if abscissa == "unknowns" else 2  # adaptive steps are uneven
            label += f": slope {np.polyfit(np.log(x[-last:]), np.log(y[-last:]), 1)[0]:.2f}"
        axes.plot(x, y, marker=marker, color=f"C{k}", linestyle="-" if k < 10 else "--", label=label,
                  markerfacecolor="none")
    axes.set(yscale="log", title=TITLES[key], xlabel="cells per direction" if abscissa == "cells" else abscissa)
    if not is_logarithmic:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_xscale("log")
        if abscissa != "unknowns":
            axes.xaxis.set_major_locator(LogLocator(2))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def plot_study(study: Study) -> Figure:
    keys = [key for key in TITLES if any(run.get(key, 0) > 0 for run in study.runs)]
    if "error_l2" in keys and "condition" in keys:
        keys = ["error_l2", "condition"]
    if not keys:
        raise ValueError("the study has no error, estimate or condition number to draw")
    abscissa = choose_abscissa(study.runs)
    if abscissa == "time_steps":  # the estimate does not see the steps' error
        keys = [key for key in keys if key != "estimate"] or keys
    figure = Figure((max(6.5, 4.3 * len(keys)), 3.8 if len(keys) > 1 else 4.8), layout="constrained")
    for axes, key in zip(figure.subplots(1, len(keys), squeeze=False)[0], keys):
        draw_panel(axes, split_series(study.runs, abscissa), abscissa, key)
    return figure
