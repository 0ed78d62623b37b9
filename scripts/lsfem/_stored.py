"""Fields of earlier results, as data."""
import os

from . import _core
from ._session import Session, calling, default_session


def read_field(path: str | os.PathLike[str], name: str = "", *, time: float | None = None,
               session: Session | None = None) -> _core.Scalar | _core.Vector:
    """A field of an earlier output, as data for a system on any mesh.

    Without a name it is a flow's `volume_flux`, and else the file's first field. A series depends on the time,
    unless `time` picks one.
    """
    session = session or default_session()
    with calling(session, "read_field"):
        field = _core.StoredField(session._handle, os.fsencode(path), name, time)
    return field.vector() if field.is_vector() else field.scalar()
