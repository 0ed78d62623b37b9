"""Pictures of runs in time: their histories, and an animation."""
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ._figure import DASHES, LEGEND_ROW, Figure, add_legend, legend_width, literal, mark_short_range
from ._pictures import MARK
from ._plot_result import plot_result, quantity_of
from ._plot_study import chosen_keys, numbers_of
from ._result import Result
from ._series import Run

MOST_FRAMES = 100  # of more, an even choice is shown
MOST_KEYS = 20  # in a panel; more curves could not be told apart
FRAME_MILLISECONDS = 150
# The keys of each panel, where a dot stands for all keys of a group.
PANELS = {"u": ("min_u", "max_u", "probes."), "region_max": ("region_max.",), "outflow": ("boundary_flux.",),
          "balance": ("net_source", "outflow", "storage_rate"), "force": ("boundary_force.",),
          "integrals": ("integrals.",), "errors": ("error_l2", "error_flux", "estimate")}
NAMED_BY_USERS = ("region_max", "boundary_flux", "boundary_force", "integrals")


def usual_panels(keys: list[str]) -> dict[str, list[str]]:
    """The keys of each panel that has any, by its title."""
    panels = {title: [key for entry in entries for key in keys if key == entry or entry[-1] == "." and
                      key.startswith(entry)] for title, entries in PANELS.items()}
    return {title: keys for title, keys in panels.items() if keys}


def short_name(key: str) -> str:
    group, _, name = key.partition(".")
    return name if group in NAMED_BY_USERS else key


def is_logarithmic(times: list[float]) -> bool:
    """Whether the output times before the end grow by one factor, as those of -output_times log:... do."""
    return len(times) > 3 and times[0] > 0 and bool(np.ptp(np.diff(np.log(times[:-1]))) < 1e-6)


def plot_history(*histories: list[Run], labels: Sequence[str] = ("",), quantities: Sequence[str] = (),
                 steps: Sequence[list[Run]] = ()) -> Figure:
    """A history is a list of summaries. `labels` names the run of each. Its `steps` give finer curves of some keys."""
    if not all(histories):
        raise ValueError("the run is steady, and has no history")
    tables = [[numbers_of(moment) for moment in history] for history in histories]
    finer = [[numbers_of(step) for step in own] for own in steps] or [[] for _ in tables]
    panels = ({key: [key] for key in chosen_keys(quantities, [history[-1] for history in histories])} or
              usual_panels(list({key: 0 for table in tables for key in table[-1]})))
    names = {key: [f"{label}: {short_name(key)}" if len(labels) > 1 else short_name(key) for label in labels]
             for keys in panels.values() for key in keys[:MOST_KEYS]}
    heights = [max(2, LEGEND_ROW * (len(keys[:MOST_KEYS]) * len(tables) + 2)) for keys in panels.values()]
    figure = Figure((6 + legend_width(sum(names.values(), [])), sum(heights) + 0.2 * len(panels) + 0.8),
                    layout="constrained")
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, keys) in zip(grid, panels.items()):
        for k, key in enumerate(keys[:MOST_KEYS]):
            for run, table in enumerate(tables):
                if key in table[-1]:
                    colour, dashes = (k, k // 10) if len(tables) == 1 else (run, k)
                    rows = finer[run] if finer[run] and key in finer[run][-1] else table
                    rows = [row for row in rows if key in row]
                    axes.plot([row["time"] for row in rows], [row[key] for row in rows],
                              color=f"C{colour}", linestyle=DASHES[dashes % len(DASHES)],
                              marker="." if len(rows) <= 50 else "", label=names[key][run])
        if title.startswith(("error", "estimate")) and any(np.nanmax(line.get_ydata()) > 0 for line in axes.lines):
            axes.set_yscale("log", nonpositive="mask")
            mark_short_range(axes.yaxis)
        axes.set_ylabel(literal(title))
        axes.grid(alpha=0.3)
        add_legend(axes, title=f"the first {MOST_KEYS} of {len(keys)}" if len(keys) > MOST_KEYS else None)
    grid[-1].set_xlabel("time")
    times = [row["time"] for row in tables[0]]
    if is_logarithmic(times):
        grid[-1].set_xscale("log", nonpositive="mask")
        grid[-1].set_xlim(times[0], times[-1])
    if len(labels) == 1 and labels[0]:
        figure.suptitle(labels[0])
    return figure


def animate(result: Result, target: IO[bytes], dpi: int, field: str | None = None, **choices: Any) -> None:
    """Writes a GIF, with one scale for the field at all times. The choices are those of `plot_result`."""
    if len(result.times) < 2:
        raise ValueError("an animation needs several times; run with -time_end and -output_interval")
    chosen = np.linspace(0, len(result.times) - 1, min(len(result.times), MOST_FRAMES)).round().astype(int)
    times = [result.times[index] for index in chosen]
    if "limits" not in choices:
        extremes = []
        for time in times:
            quantity = quantity_of(result.at(time), field, choices.get("error", False), choices.get("exact"))
            for block in quantity.result._cells:
                nodes = block.fields[quantity.field].element.nodes  # near which an error is smallest
                values = quantity.in_every_cell(block, np.concatenate([nodes, (nodes[1:] + nodes[:-1]) / 2]))
                extremes += [values.min(), values.max()]
                if quantity.is_vector and "line" in choices:  # which shows the components
                    extremes.append(-values.max())
        norm = quantity.norm(np.array(extremes), None)
        choices["limits"] = norm.vmin, norm.vmax
    frames = []
    for time in times:
        figure = plot_result(result.at(time), field, **choices)
        figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize())
    frames[0].save(target, "GIF", save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0,
                   comment=MARK)
