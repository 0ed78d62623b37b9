"""Meshes."""
from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _core, _meshio
from ._errors import InputError, SolutionWarning
from ._keywords import is_list
from ._session import Session, calling, default_session

if TYPE_CHECKING:
    from ._core import ScalarLike


def corner(given: ArrayLike, fill: float) -> list[float]:
    numbers = np.asarray(given, float)
    if numbers.ndim > 1 or numbers.size > 3:
        raise InputError("a corner of a box has at most three coordinates")
    return [float(numbers)] * 3 if numbers.ndim == 0 else [*numbers, fill, fill, fill][:3]


class Mesh:
    """Cells that are partitioned among a session's ranks. It never changes. All ranks make the same calls."""

    def __init__(self, handle: _core.Mesh, session: Session) -> None:
        self._handle, self._session = handle, session

    @staticmethod
    def box(cells: int | Sequence[int] = (4, 4), lower: ArrayLike = 0, upper: ArrayLike = 1, *, simplices: bool = False,
            map: Sequence[ScalarLike] = (), map_degree: int = 1, session: Session | None = None) -> Mesh:
        """Its sides are xmin, xmax, ymin, ... `map` says where each point goes, as functions of `position()`."""
        session = session or default_session()
        counts, first, last = np.atleast_1d(cells).tolist(), corner(lower, 0), corner(upper, 1)
        with calling(session, "box"):
            handle = _core.Mesh.box(session._handle, counts, first, last, simplices, list(map), map_degree)
        return Mesh(handle, session)

    @staticmethod
    def read(path: str | os.PathLike[str], *, cell_size: float | None = None, session: Session | None = None) -> Mesh:
        """A Gmsh, Abaqus, MED, Medit, VTU or XDMF mesh; or a GeoPDEs, STEP or .geo geometry.

        `cell_size` is the largest size of the cells of the last two.
        """
        session = session or default_session()
        with calling(session, "read"):
            if cell_size is not None:
                return Mesh(_core.Mesh.read_geometry(session._handle, os.fsencode(path), cell_size), session)
            return Mesh(_core.Mesh.read(session._handle, os.fsencode(path)), session)

    @staticmethod
    def from_arrays(points: ArrayLike, cells: Mapping[str, ArrayLike] | ArrayLike, *,
                    regions: Mapping[str, ArrayLike] | None = None,
                    boundaries: Mapping[str, Mapping[str, ArrayLike] | ArrayLike] | None = None,
                    session: Session | None = None) -> Mesh:
        """Rank 0's arrays count.

        Args:
            points: a row of coordinates for each.
            cells: a row of points for each, from 0 and in VTK's order; or such arrays under meshio's names of shapes.
            regions: for each name, the indices of its cells, or a mask.
            boundaries: for each name, its facets, given like cells.
        """
        places = np.asarray(points, float)
        places = places[:, None] if places.ndim == 1 else places
        blocks = _arrays.from_arrays(places.shape[-1] if places.ndim else 0, cells, regions or {}, boundaries or {})
        return Mesh._from_blocks(places, blocks, session)

    @staticmethod
    def from_meshio(mesh: Any, *, session: Session | None = None) -> Mesh:
        """Regions and boundaries are its sets, its groups from Gmsh or MED, or tags in its cell data."""
        remarks = _arrays.Remarks([], [])
        points, blocks, _ = _meshio.from_meshio(mesh, remarks)
        for text in remarks.warnings:
            warnings.warn(text, SolutionWarning, stacklevel=2)
        return Mesh._from_blocks(points, blocks, session)

    @staticmethod
    def _from_blocks(points: Any, blocks: list[_arrays.Block], session: Session | None) -> Mesh:
        if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
            raise InputError(f"the points need a row of one to three coordinates each, not the shape {points.shape}")
        if any(((block.nodes < 0) | (block.nodes >= len(points))).any() for block in blocks):
            raise InputError(f"cells and facets must number the points from 0 to {len(points) - 1}")
        session = session or default_session()
        places = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).tobytes()
        pieces, names = _arrays.numbered(blocks)
        try:
            with calling(session, "from_arrays"):
                return Mesh(_core.Mesh.from_arrays(session._handle, places, pieces, names), session)
        except InputError as error:
            raise InputError(f"the mesh: {error}. In arrays, the nodes of a quadrilateral go round it, "
                             "as in VTK") from None

    def _changed(self, call: str, *arguments: Any) -> Mesh:
        with self._session._together(call):
            return Mesh(getattr(self._handle, call)(*arguments), self._session)

    def dimension(self) -> int:
        """Of the space that it lies in."""
        return self._handle.dimension()

    def refined(self, times: int = 1, *, where: ScalarLike | ArrayLike | None = None) -> Mesh:
        """With every cell halved so many times, or only the cells of `where` and those that must follow them.

        `where` is a test of a cell's centre, which may hold fields of solutions; or a bool for each of `cell_centres`.
        """
        if where is None:
            return self._changed("refined", times)
        if is_list(where):
            marks = np.asarray(where)
            if marks.dtype != bool or marks.ndim != 1 or times != 1:
                raise InputError("marks are one bool for each cell, and refine once")
            return self._changed("refined_at", marks.tolist())
        if times < 0:
            raise InputError(f"a mesh cannot be refined {times} times")
        mesh = self
        for _ in range(times):
            mesh = mesh._changed("refined_where", where)
        return mesh

    def cell_centres(self) -> NDArray[np.float64]:
        """A row for each cell of all ranks. Their order may depend on the number of ranks."""
        with self._session._together("cell_centres"):
            return np.frombuffer(self._handle.cell_centres()).reshape(-1, 3)[:, :self.dimension()].copy()

    def with_boundary(self, name: str, test: ScalarLike) -> Mesh:
        """With a name for the boundary facets whose centre passes a test of the position."""
        return self._changed("with_boundary", name, test)

    def subdomain(self, regions: str | Sequence[str]) -> Mesh:
        """The cells of these regions alone. Inner groups on their outside become boundaries."""
        return self._changed("subdomain", [regions] if isinstance(regions, str) else list(regions))

    def scaled(self, factor: float) -> Mesh:
        return self._changed("scaled", factor)

    def axisymmetric(self, axis: int) -> Mesh:
        """A 2D mesh as the section of a body of revolution about the x (0) or y (1) axis."""
        return self._changed("axisymmetric", axis)

    def periodic(self, first: str, second: str) -> Mesh:
        """With two boundaries joined, which a shift or a rotation maps onto each other."""
        return self._changed("periodic", first, second)
