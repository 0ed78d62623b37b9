"""Chooses between the pictures of a solution, of a study and of a history."""
from collections.abc import Sequence
from typing import Any

from ._figure import Figure
from ._plot_result import plot_result
from ._plot_study import plot_study
from ._plot_time import plot_history
from ._result import Result
from ._series import name_of, split_series
from ._study import Study

OF_SOLUTIONS = ("field", "time", "error", "exact", "line", "slices", "surface", "deformed", "limits", "estimate")


def draw(item: Result | Study, field: str | None = None, *, quantity: str | Sequence[str] = (),
         against: str | None = None, history: bool = False, time: float | None = None, **choices: Any) -> Figure:
    """What `lsfem.plot` and lsfem-plot draw; docs/plots.md has the choices. Raises ValueError if one does not fit."""
    for name in choices:
        if name not in OF_SOLUTIONS:
            raise TypeError(f"plot has no choice '{name}'; it has quantity, against, history, "
                            + ", ".join(OF_SOLUTIONS))
    quantities = [name.strip() for name in quantity.split(",")] if isinstance(quantity, str) else list(quantity)
    asked = [name for name, value in {"field": field, "time": time, **choices}.items()
             if value is not None and value is not (name == "estimate")]
    if history and against is not None:
        raise ValueError("a history is drawn against time, so against does not apply")
    if isinstance(item, Study):
        if asked:
            raise ValueError(f"{asked[0]} needs a solution, and a summary holds none; give the file of -output")
        if not history and (len(item.runs) > 1 or "history" not in item.runs[0] or against is not None):
            return plot_study(item, quantities, against)
        series = split_series(item.runs, None)
        return plot_history(*(run.get("history", []) for run, in series.values()), labels=list(series),
                            quantities=quantities, steps=[run.get("steps", []) for run, in series.values()])
    if time is not None:
        item = item.at(time)
    if history:
        if extra := [name for name in asked if name != "time"]:
            raise ValueError(f"{extra[0]} does not apply to a history; choose its curves with quantity")
        return plot_history(item.history, labels=[name_of(item.summary)], quantities=quantities)
    if quantities or against is not None:
        raise ValueError(f"{'quantity' if quantities else 'against'} applies to a study, and this is one solution; "
                         "draw the summary, or choose a field")
    return plot_result(item, field, **choices)
