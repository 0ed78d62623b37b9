"""A solved system."""
from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import Scalar, Tensor, Vector
from ._errors import InputError
from ._mesh import Mesh
from ._result import Result, flatten
from ._session import Session, calling
from ._study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._core import BoundaryLike
    from ._linear_system import LinearSystem


def map_components(change: Callable[[Scalar], Scalar], quantity: Any) -> Any:
    if isinstance(quantity, (Vector, Tensor)):
        return type(quantity)([map_components(change, quantity[k]) for k in range(3)])
    return change(quantity)


class Goal(NamedTuple):
    """The true value lies between `lower` and `upper`: surely if it `is_bound`, and else by an estimate."""
    name: str
    value: float
    lower: float
    upper: float
    is_bound: bool
    derivatives: dict[str, float]


class Solution:
    """The fields of a solved system. It never changes. All ranks pass the same arguments and get the same results.

    A quantity is the name of a field or an output, or any `Scalar`, `Vector` or `Tensor` of the fields.

    Attributes:
        fields: those names. The first is the default.
        study: all runs of the call that gave it.
        summary: its own run, with the keys of the file of -summary.
        report: what the driver would have printed, on rank 0.
    """

    def __init__(self, handle: _core.Solution, session: Session, summary: str = "", report: str = "") -> None:
        self._handle, self._session, self._quantities = handle, session, handle.quantities()
        self._dimension = handle.mesh().dimension()
        session._keep(self, handle)
        self.fields = tuple(self._quantities)
        self.study = Study._from_json(summary or handle.summary())
        self.summary: dict[str, Any] = self.study.runs[-1]
        self.report = report

    def __getitem__(self, quantity: Any) -> Any:
        """A quantity with this solution's values, also in another solution's calls and as data of a system."""
        return map_components(self._handle.bound, self._quantity(quantity))

    def _quantity(self, given: Any) -> Any:
        """From a name, or the first field by default."""
        given = self.fields[0] if given is None else given
        if not isinstance(given, str):
            return given
        if given not in self._quantities:
            raise InputError(f"there is no field '{given}'; the solution has {', '.join(self.fields)}")
        rank, parts = self._quantities[given]
        return parts[0] if rank == 0 else Vector(parts) if rank == 1 else Tensor([parts[:3], parts[3:6], parts[6:]])

    def _components(self, given: Any) -> Any:
        """As an array of scalars, with those of the mesh's directions."""
        quantity, size = self._quantity(given), self._dimension
        if isinstance(quantity, Tensor):
            rank, parts = 2, [quantity[i][j] for i in range(size) for j in range(size)]
        elif isinstance(quantity, Vector):
            rank, parts = 1, [quantity[i] for i in range(size)]
        else:
            rank, parts = 0, [quantity]
        array = np.empty(len(parts), object)
        array[:] = parts
        return array.reshape((size,) * rank)

    def _for_components(self, call: str, quantity: Any, value: Callable[[Scalar], Any],
                        shape: tuple[int, ...] = ()) -> Any:
        parts = self._components(quantity)
        with calling(self._session, f"{call} {parts.shape}"):
            values = np.stack([value(part) for part in parts.flat], -1).reshape(shape + parts.shape)
        return float(values) if values.ndim == 0 else values

    def evaluate(self, points: Any, field: Any = None) -> Any:
        """A quantity at points of the shape (..., dimension), with further axes for a vector or a tensor.

        The quantity may also come first, as in C++. A point outside the domain raises `InputError`.
        """
        if isinstance(points, (str, Scalar, Vector, Tensor)):
            points, field = field, points
        flat, shape = flatten(points, self._dimension)
        places = np.pad(flat, ((0, 0), (0, 3 - flat.shape[1]))).tobytes()
        return self._for_components(f"evaluate {shape}", field,
                                    lambda part: np.frombuffer(self._handle.evaluate(part, places)), shape)

    def integrate(self, quantity: Any = None, boundary: BoundaryLike | None = None) -> Any:
        """Over the domain, or over a boundary."""
        where = () if boundary is None else (boundary,)
        return self._for_components("integrate", quantity, lambda part: self._handle.integrate(part, *where))

    def data(self, quantity: Any = None) -> Any:
        """A quantity as data for another system on the same mesh."""
        with self._session._together("data"):
            return map_components(self._handle.data, self._quantity(quantity))

    def mesh(self) -> Mesh:
        """That it was found on."""
        return Mesh(self._handle.mesh(), self._session)

    def adapted_mesh(self) -> Mesh:
        """That mesh, refined where the estimate is large, to about twice the unknowns."""
        with self._session._together("adapted_mesh"):
            return Mesh(self._handle.adapted_mesh(), self._session)

    def unknowns(self) -> int:
        return self._handle.unknowns()

    def linear_iterations(self) -> int:
        return self._handle.linear_iterations()

    def newton_iterations(self) -> int:
        return self._handle.newton_iterations()

    def boundary_flux(self, name: str) -> float:
        """What leaves through a named boundary."""
        return self._handle.boundary_flux(name)

    def imbalance(self, law: str) -> float:
        """Of a conservation law: what the cells lose in all, over its gross flux."""
        return self._handle.imbalance(law)

    def time(self) -> float:
        return self._handle.time()

    def estimate(self) -> float:
        """The square root of the functional."""
        return self._handle.estimate()

    def cell_estimates(self) -> NDArray[np.float64]:
        """The same on each cell, in the order of `mesh().cell_centres()`."""
        with self._session._together("cell_estimates"):
            return np.frombuffer(self._handle.cell_estimates()).copy()

    def estimate_is_bound(self) -> bool:
        """Whether the energy error is sure to be no larger."""
        return self._handle.estimate_is_bound()

    def goals(self) -> list[Goal]:
        return [Goal(**goal) for goal in self.summary.get("goals", ())]

    def warnings(self) -> list[str]:
        return self._handle.warnings()

    def assemble(self) -> LinearSystem:
        """The equations that it solves, if it is steady."""
        from ._linear_system import LinearSystem
        with calling(self._session, "assemble"):
            return LinearSystem(self._handle.assemble(), self._session, self._dimension)

    def write(self, path: str | os.PathLike[str]) -> None:
        """All fields as HDF5, and an XDMF file beside it."""
        with calling(self._session, "write"):
            self._handle.write(os.fsencode(path))

    def plot(self, field: str | None = None, **choices: Any) -> Figure:
        """As `lsfem.plot` draws its file."""
        from ._plot import draw
        if self._session.size() > 1:
            raise InputError("no rank holds the whole solution; write() it, and plot the file on one")
        with tempfile.TemporaryDirectory() as folder:
            self.write(path := os.path.join(folder, "solution.h5"))
            return draw(Result(path), field, **choices)

    def __repr__(self) -> str:
        kind = "error bound" if self.estimate_is_bound() else "estimate"
        return (f"<Solution for {', '.join(self.fields)}: {self.unknowns()} unknowns"
                + (f", {kind} {self.estimate():.3g}>" if "estimate" in self.summary else ">"))
