"""The file of -output."""
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from ._cells import Cells
from ._element import Array

FORMAT_VERSION = 4


def file_of(index: int) -> str:
    return f"{index:06}.h5"


def flatten(points: ArrayLike, dimension: int) -> tuple[Array, tuple[int, ...]]:
    """A row for each point, and the shape that they came in."""
    array = np.asarray(points, float)
    if dimension == 1 and (array.ndim < 2 or array.shape[-1] != 1):
        array = array[..., None]
    if array.shape[-1:] != (dimension,) or not np.isfinite(array).all():
        raise ValueError(f"each point needs {dimension} finite coordinates")
    return array.reshape(-1, dimension), array.shape[:-1]


class Result:
    """A solution, which is evaluated as the polynomials that the solver computed.

    Points have the shape (..., dimension); in 1D plain numbers do too. Outside the domain values are NaN,
    as are gradients and fluxes on a collapsed side.

    Attributes:
        dimension: of the space that the domain lies in.
        fields: the names of the stored fields, such as "u" and "flux". The first is the default wherever
            a field may be named.
        options: the options of the run, as the text of an options file.
        summary: the run's entry in the file of -summary.
        time: that of the solution, or None if it is steady.
        times: all that its run had stored up to then; `at` gives their solutions.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != b"lsfem":
                raise ValueError(f"{path} is an HDF5 file, but no result of lsfem")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise ValueError(f"{path} has format version {file.attrs['format_version']}; update lsfem to read it")
            self.dimension = int(file.attrs["space_dimension"])
            self.options: str = file["options"][()].decode(errors="replace")
            self.summary: dict[str, Any] = json.loads(file["summary"][()])["runs"][0]
            self._cells = [Cells(name.partition("_")[0], group) for name, group in file["cells"].items()]
            self.times: tuple[float, ...] = tuple(file["times"][()].tolist()) if "times" in file else ()
            self._stamps = file["stamps"][()] if "stamps" in file else np.empty(0)
            series = os.fsdecode(file.attrs.get("series", b""))
        self.fields = tuple(self._cells[0].fields)
        self.time = self.times[-1] if self.times else None
        self._path = Path(path)
        is_in_series = self._path.name == file_of(len(self.times) - 1)
        self._series = self._path.parent if is_in_series else self._path.parent / series

    def at(self, time: float) -> "Result":
        """The solution at one of `times`, to six digits. Raises ValueError for any other."""
        if not self.times:
            raise ValueError("this result is steady, and has no times")
        index = int(np.argmin(np.abs(np.array(self.times) - time)))
        if not abs(self.times[index] - time) <= 1e-6 * abs(self.times[index]):
            raise ValueError(f"t = {time:g} is not stored; the nearest time is {self.times[index]:.7g}, of "
                             f"{len(self.times)} from {self.times[0]:.7g} to {self.times[-1]:.7g}")
        return self if index + 1 == len(self.times) else Result(self._file_of(index))

    @property
    def history(self) -> list[dict[str, Any]]:
        """The `summary` at each of `times`."""
        summaries = []
        for index in range(len(self.times)):
            with h5py.File(self._file_of(index), "r") as file:
                summaries.append(json.loads(file["summary"][()])["runs"][0])
        return summaries

    def _file_of(self, index: int) -> Path:
        if index + 1 == len(self.times):
            return self._path
        path = self._series / file_of(index)
        if not path.exists():
            raise ValueError(f"t = {self.times[index]:.7g} is in {path}, which is missing; copy that folder too")
        with h5py.File(path, "r") as file:
            if "stamps" not in file or not np.array_equal(file["stamps"][()], self._stamps[:index + 1]):
                raise ValueError(f"{path} is of another run than {self._path}")
        return path

    def evaluate(self, points: ArrayLike, field: str | None = None) -> Array:
        """A field's values, with a last axis for the components if it is a vector, and two for a tensor."""
        field = field or self.fields[0]
        rows = [f"{field}_{axis}" for axis in "xyz"[:self.dimension]]
        if field not in self.fields and set(rows) <= set(self.fields):
            return np.stack([self.evaluate(points, row) for row in rows], -2)
        values = self._sample(points, field, False)
        return values if self._is_vector(field) else values[..., 0]

    def gradient(self, points: ArrayLike, field: str | None = None) -> Array:
        """The gradient of a scalar field."""
        field = field or self.fields[0]
        if self._is_vector(field):
            raise ValueError(f"{field} is a vector; only scalar fields have a gradient here")
        return self._sample(points, field, True)

    def line(self, start: ArrayLike, end: ArrayLike, count: int = 200,
             field: str | None = None) -> tuple[Array, Array]:
        """The distances from `start` of evenly spaced points, both ends included, and the values there."""
        points = np.linspace(np.atleast_1d(start), np.atleast_1d(end), count)
        return np.linalg.norm(points - points[0], axis=1), self.evaluate(points, field)

    def estimate(self, points: ArrayLike) -> Array:
        """The error estimate of the cell at each point: the square root of the functional on that cell."""
        flat, shape = flatten(points, self.dimension)
        values = np.full(len(flat), np.nan)
        for block, which, cells, _ in self._locate(flat):
            if block.estimate is None:
                raise ValueError("this result has no estimate; Galerkin's method gives none")
            values[which] = block.estimate[cells]
        return values.reshape(shape)

    def degree(self, points: ArrayLike) -> Array:
        """The degree of the cell at each point."""
        flat, shape = flatten(points, self.dimension)
        values = np.full(len(flat), np.nan)
        for block, which, _, _ in self._locate(flat):
            values[which] = block.degree
        return values.reshape(shape)

    def _bounds(self) -> tuple[Array, Array]:
        """The lower and upper corners of the box around the cells' nodes."""
        nodes = np.concatenate([block.nodes.reshape(-1, self.dimension) for block in self._cells])
        return nodes.min(0), nodes.max(0)

    def _is_vector(self, field: str) -> bool:
        if field not in self.fields:
            raise ValueError(f"there is no field '{field}'; the file has {', '.join(self.fields)}")
        return self._cells[0].fields[field].is_vector

    def _locate(self, points: Array) -> Iterator[tuple[Cells, Array, Array, Array]]:
        """For each shape and degree: which points are in its cells, in which, and where."""
        if not len(points):
            return
        found = [block.locate(points) for block in self._cells]
        nearest = np.argmin([outside for _, _, outside in found], axis=0)
        for k, (cells, places, outside) in enumerate(found):
            which = np.flatnonzero((nearest == k) & np.isfinite(outside))
            if len(which):
                yield self._cells[k], which, cells[which], places[which]

    def _sample(self, points: ArrayLike, field: str, gradient: bool) -> Array:
        flat, shape = flatten(points, self.dimension)
        width = self.dimension if gradient or self._is_vector(field) else 1
        values = np.full((len(flat), width), np.nan)
        for block, which, cells, places in self._locate(flat):
            values[which] = block.evaluate(field, cells, places, gradient)
        return values.reshape(*shape, width)
