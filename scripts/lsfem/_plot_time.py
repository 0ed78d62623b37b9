"""Pictures of a run in time: its history, and an animation."""
from typing import IO, Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ._figure import Figure
from ._plot_physics import usual_field
from ._pictures import MARK
from ._plot_result import in_every_cell, plot_result
from ._result import Result
from ._study import column_of

MOST_FRAMES = 100  # of more, an even choice is shown
MOST_CURVES = 10  # in a panel; the colours would repeat
FRAME_MILLISECONDS = 150


def panels_of(last: dict[str, Any]) -> dict[str, list[str]]:
    """The keys of each panel that has any, by its title."""
    def group(name: str) -> list[str]:
        return [f"{name}.{key}" for key in last.get(name, {})]

    panels = {"u": ["min_u", "max_u", *(f"probes.{k}" for k in range(len(last["probes"])))],
              "outflow": group("boundary_flux"), "balance": ["net_source", "outflow", "storage_rate"],
              "integrals": group("integrals"), "errors": ["error_l2", "error_flux", "estimate"]}
    panels = {title: [key for key in keys if "." in key or key in last] for title, keys in panels.items()}
    return {title: keys[:MOST_CURVES] for title, keys in panels.items() if keys}


def plot_history(history: list[dict[str, Any]]) -> Figure:
    if not history:
        raise ValueError("the run is steady, and has no history")
    panels = panels_of(history[-1])
    figure = Figure((7.5, 2.3 * len(panels) + 0.4), layout="constrained")
    for axes, (title, keys) in zip(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], panels.items()):
        for key in keys:
            axes.plot(column_of(history, "time"), column_of(history, key), marker="." if len(history) <= 50 else "",
                      label=key.removeprefix("boundary_flux.").removeprefix("integrals.").replace("$", r"\$"))
        if title == "errors" and any(column_of(history, key).max() > 0 for key in keys):
            axes.set_yscale("log")
        axes.set_ylabel(title)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.axes[-1].set_xlabel("time")
    return figure


def animate(result: Result, field: str | None, target: IO[bytes], dpi: int) -> None:
    """Writes a GIF, with one scale for the field at all times."""
    field = field or usual_field(result)
    result._is_vector(field)  # refuses an unknown name
    if len(result.times) < 2:
        raise ValueError("an animation needs several times; run with -time_end and -output_interval")
    chosen = np.linspace(0, len(result.times) - 1, min(len(result.times), MOST_FRAMES)).round().astype(int)
    extremes = []
    for index in chosen:
        for block in result.at(result.times[index])._cells:
            values = in_every_cell(block, field, block.fields[field].element.nodes)
            extremes += [values.min(), values.max()]
    frames = []
    for index in chosen:
        figure = plot_result(result.at(result.times[index]), field, (min(extremes), max(extremes)))
        figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize())
    frames[0].save(target, "GIF", save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0,
                   comment=MARK)
