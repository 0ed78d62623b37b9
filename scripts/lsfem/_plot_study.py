"""Pictures of a study: quantities against h, p, the unknowns or the time taken."""
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ._figure import DASHES, LEGEND_ROW, Figure, add_legend, legend_width, literal, mark_short_range
from ._plot_sweep import plot_sweep
from ._series import Run, name_of, split_series, varies
from ._study import Study, flattened

# These quantities are never negative, and range over decades.
TITLES = {"error_l2": "L2 error", "error_h1": "H1 error (seminorm)", "error_flux": "L2 error of the flux",
          "change_l2": "L2 change from the finest run", "estimate": "error estimate",
          "relative_estimate": "relative error estimate", "error_bound": "error bound",
          "error_constant": "error constant", "condition": "condition number",
          "preconditioned_condition": "preconditioned condition number", "linear_iterations": "linear iterations",
          "largest_singular_value": "largest singular value", "smallest_singular_value": "smallest singular value",
          "unknowns": "unknowns", "seconds": "seconds"}
ERRORS = ("error_l2", "error_h1", "error_flux", "change_l2", "estimate", "error_constant")
SHORT_NAMES = {"l2": "error_l2", "h1": "error_h1", "preconditioned": "preconditioned_condition"}
# For each abscissa: the key that it needs, the setting that moves a run along it, and its label.
ABSCISSAE = {"h": ("cells", "refine", "h"), "cells": ("cells", "refine", "cells per direction"),
             "p": ("degree", "degree", "degree p"), "unknowns": ("unknowns", None, "unknowns"),
             "seconds": ("seconds", None, "seconds"), "dt": ("time_step", "time_step", "time step"),
             "time_steps": ("time_steps", "time_step", "time_steps"), "root": ("unknowns", None, "unknowns")}
# Under hp adaptivity the error falls exponentially in this root of the unknowns, by the dimension.
ROOTS = {1: 2, 2: 3, 3: 5}
MARKERS = "os^vD<>"  # their number is prime to that of the colours
PANEL = (4.3, 3.4)  # inches


def refined_setting(runs: list[Run]) -> str:
    """The setting in which the study converges."""
    if any("adapt_step" in run for run in runs):
        return "adapt_step"
    return next((key for key in ("refine", "time_step") if varies(runs, key)), "degree")


def usual_abscissa(runs: list[Run]) -> str:
    along = refined_setting(runs)
    if along == "adapt_step" and any("highest_degree" in run for run in runs):
        return "root"
    if along == "degree":
        return "p" if varies(runs, "degree") or "unknowns" not in runs[0] else "unknowns"
    if along == "time_step":
        return "time_steps"
    return "cells" if along == "refine" and not varies(runs, "continuity") else "unknowns"


def usual_quantities(runs: list[Run], along: str) -> list[str]:
    """The errors; in a study of conditioning or of solvers, the first of them and what is studied."""
    def largest(key: str) -> float:
        return float(max(run.get(key) or 0 for run in runs))

    errors = [key for key in ERRORS if largest(key) > 0]
    if along == "time_step":  # the estimate does not see the steps' error
        errors = [key for key in errors if key != "estimate"] or errors
    costs = ["condition"] * (largest("condition") > 0)
    costs += ["preconditioned_condition"] * (round(largest("preconditioned_condition"), 2) > 1)  # 1 if direct
    costs += ["linear_iterations"] * varies(runs, "pc_type")
    if not errors + costs:
        raise ValueError("the study has no error, estimate or condition number; choose a quantity to draw")
    return errors[:1] * (errors[:1] == ["error_l2"]) + costs if costs else errors


def numbers_of(run: Run) -> dict[str, float]:
    return {key: value for key, value in flattened(run).items() if isinstance(value, (int, float))}


def chosen_keys(quantities: Sequence[str], runs: list[Run]) -> list[str]:
    """Raises ValueError for a quantity that no run has."""
    known = {key: 0 for run in runs for key in numbers_of(run)}
    keys = [name if name in known else SHORT_NAMES.get(name.lower(), name) for name in quantities]
    for key in keys:
        if key not in known:
            raise ValueError(f"there is no quantity '{key}'; the summary has {', '.join(known)}")
    return keys


def position(run: Run, abscissa: str) -> float:
    if abscissa == "root":
        return float(run["unknowns"] ** (1 / ROOTS[run["dimension"]]))
    """h = cells^(-1/d), as in the rates of the table."""
    if abscissa == "root":
        return float(run["unknowns"] ** (1 / ROOTS[run["dimension"]]))
    if abscissa in ("h", "cells"):
        return float(run["cells"] ** ((-1 if abscissa == "h" else 1) / run["dimension"]))
    return float(run[ABSCISSAE[abscissa][0]])


def scale_y(axes: Any, key: str, values: list[float]) -> bool:
    """Whether the scale is logarithmic. It is linear near 0 if a run has that value."""
    if key not in TITLES and not key.startswith("field_errors."):
        return False
    positive = [value for value in values if value > 0]
    if not positive or max(positive) < 3 * min(positive):  # a logarithmic axis would have hardly a tick
        axes.set_ylim(0, 1.15 * max(positive, default=1))
        return False
    if len(positive) == len(values):
        axes.set_yscale("log")
        mark_short_range(axes.yaxis)
    else:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive))))
    return True


def scale_x(axes: Any, abscissa: str, is_logarithmic: bool, places: list[float]) -> None:
    if not is_logarithmic:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return
    axes.set_xscale("log")
    axes.xaxis.set_minor_formatter(NullFormatter())
    span, is_halved = max(places) / min(places), abscissa in ("h", "cells", "p")
    if span < (3.9 if is_halved else 5):  # too short for two of the ticks below
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=abscissa == "p"))
        axes.xaxis.set_major_formatter("{x:g}")
    elif is_halved or span < 50:  # else the decades are ticks enough
        axes.xaxis.set_major_locator(LogLocator(2, numticks=8) if is_halved else LogLocator(10, (1, 2, 5)))
        axes.xaxis.set_major_formatter(lambda x, _: f"1/{1 / x:g}" if abscissa == "h" and x < 1 else f"{x:g}")


def draw_panel(axes: Any, series: dict[str, list[Run]], abscissa: str, along: str, key: str) -> None:
    """A curve has the same style in each panel. Dashes and markers' sizes tell the method, so equal curves show."""
    names = list({name_of(runs[0]): 0 for runs in series.values()})
    for k, (label, runs) in enumerate(series.items()):
        points = [(position(run, abscissa), numbers[key]) for run in sorted(runs, key=lambda run: run.get(along, 0))
                  if key in (numbers := numbers_of(run))]
        method = names.index(name_of(runs[0])) % len(DASHES)
        if points:
            axes.plot(*np.array(points).T, label=label, color=f"C{k}", marker=MARKERS[k % len(MARKERS)],
                      linestyle=DASHES[method], markersize=5 + 2 * method, markerfacecolor="none")
    places, values = ([number for line in axes.lines for number in line.get_data()[k]] for k in (0, 1))
    # In p, errors fall exponentially; all else is a power.
    is_power = along != "degree" or not key.startswith((*ERRORS, "field_errors", "relative_estimate", "error_bound"))
    is_log_y = scale_y(axes, key, values)
    is_log_x = min(places) > 0 and abscissa != "root" and (abscissa != "p" or is_power and is_log_y)
    scale_x(axes, abscissa, is_log_x, places)
    for line in axes.lines if is_power and is_log_x and is_log_y and "seconds" not in (abscissa, key) else ():
        x, y = line.get_data()
        last = max(2, len(x) // 2) if along == "adapt_step" else 2  # adaptive steps are uneven
        if np.ptp(x[-last:]) > 0 and y[-last:].min() > 0:
            slope = np.polyfit(np.log(x[-last:]), np.log(y[-last:]), 1)[0]
            line.set_label(f"{line.get_label()}: slope {round(slope, 2) + 0:.2f}")
    root = f"$^{{1/{ROOTS[next(iter(series.values()))[0]['dimension']]}}}$" if abscissa == "root" else ""
    axes.set(ylabel=literal(TITLES.get(key, key)), xlabel=ABSCISSAE[abscissa][2] + root)
    axes.grid(alpha=0.3)


def plot_study(study: Study, quantities: Sequence[str] = (), against: str | None = None) -> Figure:
    runs = [run | {"swept": f"{name} = {value:g}"} for run in study.runs
            for name, value in run.get("param", {}).items()] or study.runs
    swept = next(iter(runs[0].get("param", ())), None)
    if swept and against in (None, swept):
        return plot_sweep(runs, swept, chosen_keys(quantities, runs))
    abscissa = {"degree": "p", None: usual_abscissa(runs)}.get(against, against)
    if abscissa not in ABSCISSAE:
        raise ValueError(f"a study is drawn against one of {', '.join(ABSCISSAE)}, and not against '{against}'")
    needed, along, _ = ABSCISSAE[abscissa]
    if not all(needed in run for run in runs):
        raise ValueError(f"it cannot be drawn against {abscissa}, since a run has no {needed}")
    if along is None or along == "refine" and refined_setting(runs) == "adapt_step":
        along = refined_setting(runs)
    keys = chosen_keys(quantities, runs) or usual_quantities(runs, along)
    series = split_series(runs, along)
    columns = len(keys) if len(keys) <= 3 else 2 if len(keys) == 4 else 3
    rows = -(-len(keys) // columns)
    width, height = legend_width([f"{label}: slope -0.00" for label in series]), LEGEND_ROW * len(series)
    figure = Figure((PANEL[0] + width, max(PANEL[1], height + 0.8)) if len(keys) == 1 else
                    (columns * max(PANEL[0], width + 1), rows * (PANEL[1] + height)), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.1)
    for k, key in enumerate(keys):
        axes = figure.add_subplot(rows, columns, k + 1)
        draw_panel(axes, series, abscissa, along, key)
        add_legend(axes, is_below=len(keys) > 1)
    return figure
