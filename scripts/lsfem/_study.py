"""The file of -summary."""
import csv
import html
import io
import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ._element import Array

FORMAT_VERSION = 1
GROUPS = ("probes", "boundary_flux", "carried_flux", "field_errors", "field_probes", "integrals", "region_mean",
          "conservation", "param", "boundary_mean", "field_estimates", "region_min", "region_max")
WORDS = ("method", "functional", "flux", "lifting", "projection", "basis", "quadrature", "pc_type")
# No run changes these on its way.
CHOICES = ("basis", "degree", "continuity", "gls_delta", "refine", "dimension", "time_step")
SETTINGS = (*WORDS, *CHOICES, "param", "measure")  # that a history leaves out
SIZES = ("cells", "unknowns")  # that it has if the mesh adapts
VARIED = ("functional", "flux", "lifting", "quadrature", "gls_delta", "pc_type", "continuity")  # shown if they vary
SHOWN = ("method", "projection", *VARIED, "param", "degree", "highest_degree", "cells", "unknowns", "time_step",
         "error_l2", "rate_l2", "change_l2", "estimate", "rate_estimate", "condition", "preconditioned_condition",
         "linear_iterations", "probes", "goals")


def method_label(run: dict[str, Any]) -> str:
    """The u of the conservative functional is Galerkin's, so it must not pass for that of ls or gls."""
    return "conservative" if run.get("functional") == "conservative" else str(run.get("method") or run["projection"])


def parse_cell(key: str, text: str) -> Any:
    if key in WORDS or re.fullmatch(r"goals\.\d+\.name", key):
        return text
    if key.endswith("is_bound") and text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    raise ValueError(f"'{text}' in the column {key} is no number with a decimal point")


def column_key(title: str) -> str:
    group, dot, name = title.partition(".")
    return group.lower().replace(" ", "_") + dot + name


def run_from_row(row: dict[str, str]) -> dict[str, Any]:
    run: dict[str, Any] = {group: {} for group in GROUPS}
    for key, text in row.items():
        group, _, name = key.partition(".")
        if text and group == "boundary_force":
            run.setdefault(group, {}).setdefault(name.rpartition(".")[0], []).append(parse_cell(key, text))
        elif text and group == "goals":
            number, *path = name.split(".")
            goals = run.setdefault(group, [])
            goals += [{"derivatives": {}} for _ in range(len(goals), min(int(number), len(row)) + 1)]
            (goals[int(number)][path[0]] if path[1:] else goals[int(number)])[path[-1]] = parse_cell(key, text)
        elif text and group in GROUPS:
            run[group][name] = parse_cell(key, text)
        elif text:
            run[key] = parse_cell(key, text)
    kept = {key: value for key, value in run.items() if value != {} or key == "boundary_flux"}
    return kept | {"probes": list(run["probes"].values())}


def gather_histories(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """CSV has a row for each output time; those of one run follow each other, and its last is the run itself."""
    groups: list[list[dict[str, Any]]] = []
    for row in rows:
        last = groups[-1][-1] if groups else {}
        if not (last.get("time", np.inf) < row.get("time", -np.inf)
                and all(last.get(key) == row.get(key) for key in (*CHOICES, "param"))):
            groups.append([])
        groups[-1].append(row)
    runs = []
    for group in groups:
        run = group[-1]
        fixed = SETTINGS + (() if any(row.get("cells") != run.get("cells") for row in group) else SIZES)
        history = [{key: value for key, value in row.items() if key not in fixed} for row in group]
        runs.append(run | {"history": history} if "time" in run else run)
    return runs


def column_of(rows: list[dict[str, Any]], key: str) -> Array:
    group, _, name = key.partition(".")
    if name:
        rows = [flattened({own: value for own, value in row.items() if own in (group, key)}) for row in rows]
    if not any(key in row for row in rows):
        raise KeyError(key)
    return np.array([row.get(key, np.nan) for row in rows])


def flattened(entry: Any, key: str = "") -> dict[str, Any]:
    """The numbers and words in it, under keys such as "probes.0"."""
    if not isinstance(entry, (dict, list)):
        return {key: entry}
    parts = entry.items() if isinstance(entry, dict) else enumerate(entry)
    return {name: value for part, inner in parts if part not in ("history", "steps")
            for name, value in flattened(inner, f"{key}.{part}" if key else str(part)).items()}


def cell_text(key: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    form = ".2f" if key.startswith("rate") else ".3e" if key.startswith(("e", "c", "pre")) else ".9g"
    return "-" if np.isnan(value) else format(value, form)


def read_runs(text: str) -> list[dict[str, Any]]:
    if "\\begin{tabular}" in text and text.startswith(("%", "\\")):
        raise ValueError("a table for LaTeX cannot be read back; write the summary as .json or .csv")
    if not text.lstrip().startswith("{"):
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        lines = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        header, *rows = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()] or [[]]
        header = [column_key(title) for title in header]
        if "degree" not in header:
            raise ValueError("it starts neither with { nor with a row of column names")
        if any(len(row) != len(header) for row in rows):
            raise ValueError("its rows differ in length")
        return gather_histories([run_from_row(dict(zip(header, row))) for row in rows])
    summary = json.loads(text)
    if summary["format_version"] > FORMAT_VERSION:
        raise ValueError(f"its format version {summary['format_version']} needs a newer lsfem")
    return list(summary["runs"])


class Study:
    """A table of runs, from JSON or CSV.

    Attributes:
        runs: a dictionary for each run, with the keys of the JSON file.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        data = Path(path).read_bytes()
        try:
            self.runs = read_runs(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
            if any(isinstance(value, str) and key not in WORDS for run in self.runs for key, value in run.items()):
                raise ValueError("a number is written as text")
            for row, run in enumerate(self.runs, 1):
                if "basis" in self.runs[0] and run.get("basis") not in ("lagrange", "spline"):
                    raise ValueError(f"row {row} is no run, for it has no basis")
            if not self.runs or not all(run["degree"] > 0 for run in self.runs):
                raise ValueError("it has no runs")
        except (ValueError, LookupError, TypeError, csv.Error) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is no file of -output or -summary: {cause}") from None

    @staticmethod
    def _from_json(text: str) -> "Study":
        study = Study.__new__(Study)
        study.runs = read_runs(text)
        return study

    def table(self) -> dict[str, Array]:
        """All columns, as `pandas.DataFrame` takes them."""
        rows = [flattened(run) for run in self.runs]
        return {key: np.array([row.get(key, np.nan) for row in rows]) for key in {k: 0 for row in rows for k in row}}

    def _shown(self) -> list[list[str]]:
        """The main columns, each under its title."""
        rows = [flattened(run) | ({"method": method_label(run)} if "method" in run else {}) for run in self.runs]
        hidden = {key for key in VARIED if len({row[key] for row in rows if key in row}) < 2}
        if "pc_type" in hidden:  # the iterations are what preconditioners are compared by
            hidden.add("linear_iterations")
        keys = {key: 0 for row in rows for key in row if key not in hidden}
        return [[key, *(cell_text(key, row.get(key, np.nan)) for row in rows)]
                for shown in SHOWN for key in keys if key.partition(".")[0] == shown]

    def __repr__(self) -> str:
        columns = [[cell.rjust(max(map(len, column))) for cell in column] for column in self._shown()]
        return "\n".join("  ".join(row) for row in zip(*columns))

    def _repr_html_(self) -> str:
        rows = ("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
                for row, tag in zip(zip(*self._shown()), ["th"] + ["td"] * len(self.runs)))
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def column(self, key: str) -> Array:
        """One value for each run, NaN where a run has none. Keys may be as "probes.0" or "boundary_flux.xmin"."""
        return column_of(self.runs, key)

    def history(self, key: str, run: int = -1) -> Array:
        """The same for each output time of one run; the key "time" gives those."""
        if "history" not in self.runs[run]:
            raise ValueError("this run is steady, and has no history")
        return column_of(self.runs[run]["history"], key)

    def steps(self, key: str, run: int = -1) -> Array:
        """The same for each step: "time", "min_u", "max_u", "probes.0", "region_min.NAME" or "region_max.NAME"."""
        if "steps" not in self.runs[run]:
            raise ValueError("this run has no steps: it is steady, or comes from a CSV file, which leaves them out")
        return column_of(self.runs[run]["steps"], key)
