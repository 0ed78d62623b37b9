"""The matrix and right side of a discretised system."""
from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._element import Array
from ._errors import InputError
from ._session import Session, calling
from ._solution import Solution

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class LinearSystem:
    """The equations A x = b for the free dofs x of a steady problem. Fixed dofs and hanging nodes are eliminated.

    Of a nonlinear problem they are those of a Newton step from its solution, with the next iterate as x.
    Each rank has its own rows, and all arrays and indices are for those; only columns are numbered over all ranks.

    Attributes:
        right_side: b.
        first_row: the number of rows on the lower ranks.
    """

    def __init__(self, handle: _core.LinearSystem, session: Session, dimension: int) -> None:
        self._handle, self._session, self._dimension = handle, session, dimension
        self.right_side: Array = np.frombuffer(handle.right_side()).copy()
        self.first_row = handle.first_row()

    @functools.cached_property
    def matrix(self) -> csr_matrix:
        """A. Only this needs SciPy."""
        from scipy.sparse import csr_matrix
        values, columns, starts = self._handle.matrix()
        arrays: Any = np.frombuffer(values), np.frombuffer(columns, np.longlong), np.frombuffer(starts, np.longlong)
        return csr_matrix(arrays, shape=(len(arrays[2]) - 1, self._handle.size()), copy=True)

    @functools.cached_property
    def points(self) -> Array:
        """The node of each row, with the shape (rows, dimension). Splines have none."""
        return np.frombuffer(self._handle.points()).reshape(-1, 3)[:, :self._dimension].copy()

    def dofs(self, name: str) -> NDArray[np.intp]:
        """The rows of a field, or of one component of a vector in H1, such as "velocity[0]"."""
        return np.frombuffer(self._handle.dofs(name), np.longlong).astype(np.intp)

    def solution(self, vector: ArrayLike) -> Solution:
        """The fields with these values at the free dofs, and the problem's data at the fixed ones.

        The values need not solve the equations: the estimate is theirs, and none of the checks of a solve is made.
        """
        values = np.asarray(vector)
        if values.dtype.kind not in "biuf" or values.squeeze().ndim > 1:
            raise InputError(f"solution() takes one real vector, and no array of {values.dtype} "
                             f"with the shape {values.shape}")
        with calling(self._session, "solution"):
            self._session._collect()
            return Solution(self._handle.solution(values.astype(float).tobytes()), self._session)

    def __repr__(self) -> str:
        return f"<LinearSystem for {self._handle.size()} free dofs>"
