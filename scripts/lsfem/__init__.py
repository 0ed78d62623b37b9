"""Least-squares spectral and finite elements: solve, and load, evaluate and draw results.

Names that start with an underscore are not public. Reading and drawing files needs no compiled part; all else is
loaded on its first use, and `from lsfem import *` leaves it out, for it holds `min`, `max`, `abs` and `pow`.
"""
import importlib
import os
from typing import TYPE_CHECKING, Any

import h5py

from ._result import Result
from ._study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._solution import Solution

    from ._solver import *  # noqa: F401, F403

__all__ = ["Result", "Study", "load", "plot"]


def load(path: str | os.PathLike[str]) -> Result | Study:
    """Reads the file of -output or of -summary, told apart by content. Raises OSError or ValueError."""
    return Result(path) if h5py.is_hdf5(path) else Study(path)


def plot(item: "Result | Study | Solution | str | os.PathLike[str]", field: str | None = None,
         **choices: Any) -> "Figure":
    """Draws what suits the item, or the file. The choices are the options of lsfem-plot.

    The figure shows in a notebook, and has `savefig`.
    """
    from ._plot import draw
    if isinstance(item, (str, bytes, os.PathLike)):
        item = load(item)
    return draw(item, field, **choices) if isinstance(item, (Result, Study)) else item.plot(field, **choices)


def _solver_names() -> dict[str, Any]:
    try:
        solver = importlib.import_module(f"{__name__}._solver")  # which makes other threads wait
    except ModuleNotFoundError as error:
        if error.name != f"{__name__}._core":
            raise
        return {}
    return {name: getattr(solver, name) for name in solver.__all__}


def __dir__() -> list[str]:
    return sorted({*__all__, *_solver_names()})


if not TYPE_CHECKING:
    def __getattr__(name: str) -> Any:
        if not name.startswith("_"):
            globals().update(names := _solver_names())
            if name in names:
                return names[name]
            if not names:
                raise AttributeError(f"lsfem has no '{name}': without its compiled part, it only reads and draws "
                                     "files; install it with pip, or use scripts/run python")
        raise AttributeError(f"module 'lsfem' has no attribute '{name}'")
