"""What a picture of a solution shows: a field, one of its components, its error, or the estimate."""
from typing import Any

import numpy as np
from matplotlib.colors import Normalize

from ._cells import Cells
from ._element import Array
from ._exact import Given, exact_solution
from ._figure import literal
from ._result import Result

ROUNDING = 1e-9  # of a field: the colours span at least this, so that a constant shows no noise
Limits = tuple[float, float] | None  # of the colours, where they are not the extremes of the values


def find_field(result: Result, name: str) -> tuple[str, int | None]:
    """The stored field and the component that a name such as velocity.x or stress.xy means."""
    stem, _, axes = name.rpartition(".")
    field = f"{stem}_{axes[0]}" if len(axes) == 2 else stem
    if name not in result.fields and field in result.fields and result._is_vector(field):
        if len(axes) in (1, 2) and axes[-1] in "xyz"[:result.dimension]:
            return field, "xyz".index(axes[-1])
    if axes == "zz" and f"{stem}_zz" in result.fields:  # across a plane
        return f"{stem}_zz", None
    result._is_vector(name)  # refuses an unknown name
    return name, None


class Quantity:
    """A field of a result or, with `is_error`, that field minus the exact one."""

    def __init__(self, result: Result, name: str, is_error: bool = False, exact: Given | None = None) -> None:
        self.result, self.name, self.is_error = result, name, is_error
        self.field, self.component = find_field(result, name)
        self.is_vector = result._is_vector(self.field) and self.component is None and result.dimension > 1
        self.is_mode = "frequencies" in result.summary and self.field.startswith("mode_")
        self.motion = self.field if self.is_mode else "displacement"  # the field that deforms the part
        self.exact = exact_solution(result, self.field, exact) if is_error else None
        self.words = literal(f"error in {name}" if is_error else name)
        self.label = f"|{self.words}|" if self.is_vector else self.words  # of `sizes`
        self.colours = "RdBu_r" if is_error and not self.is_vector else "viridis"

    def _finish(self, values: Array, points: Any) -> Array:
        if self.component is not None:
            values = values[:, [self.component]]
        if self.exact is None:
            return values
        exact = self.exact(points())
        if exact.shape != values.shape:
            raise ValueError(f"the exact solution has {exact.shape[1]} components, but {self.name} has "
                             f"{values.shape[1]}")
        return np.asarray(np.where(np.isfinite(exact), values - exact, np.nan))

    def at(self, block: Cells, cells: Array, reference: Array) -> Array:
        """[point, component], at one reference point in each of `cells`."""
        return self._finish(block.evaluate(self.field, cells, reference), lambda: block.points(cells, reference))

    def at_points(self, points: Array) -> Array:
        """[point, component]; NaN outside the domain."""
        return self._finish(self.result._sample(points, self.field, False), lambda: points)

    def sizes(self, values: Array) -> Array:
        """The value of a scalar, and the length of a vector; 0 where a map or the exact solution is singular."""
        return np.asarray(np.nan_to_num(np.linalg.norm(values, axis=-1) if self.is_vector else values[..., 0]))

    def in_every_cell(self, block: Cells, reference: Array) -> Array:
        """[cell, point]: the `sizes`, at the same reference points in every cell."""
        function, count = block.fields[self.field], len(block.nodes)
        if function.element.directions is None:
            values = self._finish(function.in_every_cell(reference).reshape(count * len(reference), -1),
                                  lambda: block.geometry.in_every_cell(reference).reshape(count * len(reference), -1))
        else:
            values = self.at(block, np.repeat(np.arange(count), len(reference)), np.tile(reference, (count, 1)))
        return self.sizes(values).reshape(count, -1)

    def norm(self, values: Array, limits: Limits) -> Any:
        """The scale of the colours. An error's is symmetric, so that white is 0."""
        if limits is None and self.is_error and not self.is_vector:
            limits = -np.abs(values).max(), np.abs(values).max()
        low, high = limits or (values.min(), values.max())
        spare = max(0, ROUNDING * max(abs(low), abs(high)) - (high - low)) / 2
        return Normalize(low - spare, high + spare)
