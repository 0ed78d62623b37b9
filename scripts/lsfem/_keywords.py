"""The drivers' options, from keywords."""
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import InputError


def is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple, range)) or (isinstance(value, np.ndarray) and value.ndim > 0)


def text_of(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if is_list(value):
        return (";" if any(map(is_list, value)) else ",").join(text_of(name, entry) for entry in value)
    kind = type(value).__name__
    hint = {"Time": "use time_end=...", "Adapt": "use adapt_tolerance=... or adapt_max_unknowns=...",
            "NoneType": "for a side that slides, use symmetry_NAME=True"}.get(kind, "a System takes other data")
    raise InputError(f"{name} takes a number, an expression as text or a list of these, and no {kind}; {hint}")


def arguments_of(options: Mapping[str, Any]) -> Iterable[str]:
    """A file of options comes first, so that the keywords override it."""
    for name, value in sorted(options.items(), key=lambda option: not option[0].startswith("options_file")):
        if name in ("param", "sweep") and isinstance(value, Mapping):
            value = [f"{key}={text_of(name, entry)}" for key, entry in value.items()]
        if isinstance(value, Mapping):
            yield from arguments_of({f"{name}_{part}".replace(" ", "_"): entry for part, entry in value.items()})
        elif value is True:
            yield f"-{name}"
        elif value is not None:
            yield from (f"-{name}", text_of(name, value))
