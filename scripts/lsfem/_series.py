"""The names of runs, and how a study falls into curves."""
from typing import Any

from ._study import method_label

Run = dict[str, Any]
# The settings that a study can vary, and how a label shows each.
SETTINGS = {"method": "{}", "functional": "{}", "flux": "{} flux", "quadrature": "{}", "lifting": "{}", "basis": "{}",
            "gls_delta": "δ = {:g}", "pc_type": "pc {}", "degree": "p = {}", "continuity": "C^{}",
            "swept": "{}", "refine": "refine {}", "adapt_step": "step {}", "time_step": "dt = {:g}"}


def name_of(run: Run) -> str:
    """What was solved; nothing if a spreadsheet has dropped that column."""
    return method_label(run) if "method" in run or "projection" in run else ""


def setting(run: Run, key: str) -> Any:
    """None if the run has no such setting, or if its name says it."""
    return None if key in ("method", "functional") and run.get(key) == name_of(run) else run.get(key)


def varies(runs: list[Run], key: str) -> bool:
    if key == "continuity" and all(run.get(key) == run["degree"] - 1 for run in runs):
        return False  # it only follows the degree
    return len({setting(run, key) for run in runs} - {None}) > 1


def split_series(runs: list[Run], along: str | None) -> dict[str, list[Run]]:
    """The runs that differ only in the setting `along`, under a label of their name and all else that varies.

    Each run is in one series. Runs that the summary does not tell apart are in numbered series.
    """
    keys = [key for key in SETTINGS if key != along and varies(runs, key)]
    words = dict(SETTINGS)
    if not any("adapt_step" in run for run in runs) and all(
            len({other.get("cells") for other in runs if other.get("refine") == run.get("refine")}) == 1
            and "cells" in run for run in runs):
        words["refine"] = "{cells} cells"
    series: dict[str, list[Run]] = {}
    for run in runs:
        parts = [words[key].format(run[key], **run) for key in keys if setting(run, key) is not None]
        label = first = ", ".join(filter(None, [name_of(run), *parts])) or "run"
        count = 1
        while any(other.get(along or "") == run.get(along or "") for other in series.get(label, [])):
            label = f"{first} ({(count := count + 1)})"
        series.setdefault(label, []).append(run)
    return series
