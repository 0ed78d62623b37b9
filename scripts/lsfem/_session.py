"""MPI and PETSc, and the guard around each call that may solve."""
import atexit
import sys
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType, TracebackType
from typing import Any

from . import _core
from ._errors import Error, SolutionWarning


class Session:
    """The ranks that meshes live on. Without one, lsfem runs on all ranks of the job.

    Args:
        communicator: one of mpi4py. Ranks outside it need not call.
        options: PETSc's, such as ["-log_view"]; they count if this session starts PETSc.
    """

    def __init__(self, communicator: Any = None, options: Sequence[str] = ()) -> None:
        self._handle = _core.Session(None if communicator is None else communicator.py2f(), list(options))
        self._solutions: list[tuple[weakref.ref[object], _core.Solution]] = []
        if self.size() > 1:
            atexit.register(self._release)
            abort_on_lone_exceptions()

    def rank(self) -> int:
        return self._handle.rank()

    def size(self) -> int:
        return self._handle.size()

    def _keep(self, owner: object, solution: _core.Solution) -> None:
        """Destroying a solution is collective, and Python's collector is not. So it waits until no rank needs it."""
        if self.size() > 1:
            self._solutions.append((weakref.ref(owner), solution))

    def _release(self) -> None:
        """In the same order on all ranks, whoever still holds them."""
        while self._solutions:
            if owner := self._solutions[-1][0]():
                delattr(owner, "_handle")
            self._solutions.pop()

    def _collect(self) -> None:
        unused = self._handle.on_all_ranks([owner() is None for owner, _ in self._solutions])
        self._solutions[:] = [entry for entry, is_unused in zip(self._solutions, unused) if not is_unused]


sessions: list[Session] = []


def default_session() -> Session:
    if not sessions:
        sessions.append(Session())
    return sessions[0]


def abort_on_lone_exceptions() -> None:
    """The other ranks would wait for ever for one that has raised on its own."""
    earlier = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        earlier(kind, error, trace)
        if not isinstance(error, Error):
            sys.stderr.flush()
            _core.abort()

    if earlier.__module__ != __name__:
        sys.excepthook = hook


def warn(text: str) -> None:
    """In the name of the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("lsfem", "contextlib"):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, SolutionWarning, level)


@contextmanager
def calling(verbose: bool = False) -> Iterator[list[str]]:
    """Raises what came up in callbacks or by Ctrl-C, and warns. The list gets the report."""
    report: list[str] = []
    fault = None
    _core.echo(verbose)
    try:
        yield report
    except Error as error:
        fault = error
    finally:
        raised, stops, texts, lines = _core.take_pending()
    report.append(lines)
    if stops and raised:
        raise raised from raised.__cause__
    for text in [] if verbose else texts:
        warn(text)
    if fault:
        raise type(fault)(*fault.args) from raised
