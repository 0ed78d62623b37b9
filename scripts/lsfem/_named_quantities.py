"""Fields of solutions among a driver's keywords. Each gets a name, which the options' expressions then hold."""
from collections.abc import Mapping
from typing import Any

from . import _core
from ._core import Scalar, Tensor, Vector


def components_of(value: Any) -> dict[str, Scalar]:
    """By their endings, such as _x. There are none unless the value holds a field of a solution."""
    if isinstance(value, Scalar):
        parts = {"": value}
    elif isinstance(value, Vector):
        parts = {f"_{a}": value[i] for i, a in enumerate("xyz")}
    elif isinstance(value, Tensor):
        parts = {f"_{a}{b}": value[i][j] for i, a in enumerate("xyz") for j, b in enumerate("xyz")}
    else:
        return {}
    dimension = max(map(_core.dimension_of_solutions, parts.values()))
    return {ending: part for ending, part in parts.items() if dimension and set(ending) <= set("_xyz"[:1 + dimension])}


def with_named_quantities(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Scalar]]:
    """The options with names in the place of such quantities, and the quantities. `field` gives them your names."""
    quantities: dict[str, Scalar] = {}

    def named(value: Any, name: str = "") -> Any:
        if isinstance(value, Mapping):
            return {key: named(entry) for key, entry in value.items()}
        if isinstance(value, (list, tuple)):
            return [named(entry) for entry in value]
        name = name or f"solution_field_{len(quantities) + 1}"
        parts = {name + ending: part for ending, part in components_of(value).items()}
        quantities.update(parts)
        return ",".join(parts) or value

    def as_field(name: str, value: Any) -> Any:
        if not components_of(value):
            return value
        named(value, name)
        return None

    rest = {}
    for key, value in options.items():
        if key == "field" and isinstance(value, Mapping):
            rest[key] = {name: as_field(name, entry) for name, entry in value.items()}
        else:
            rest[key] = as_field(key.removeprefix("field_"), value) if key.startswith("field_") else named(value)
    return rest, quantities
