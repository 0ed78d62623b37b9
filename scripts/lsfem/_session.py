"""MPI and PETSc, and the guards around collective calls."""
import os
import shlex
import sys
import threading
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from types import FrameType, TracebackType
from typing import Any

from . import _core
from ._errors import AbandonedError, Error, SolutionWarning

os.environ.setdefault("LSFEM_PYTHON", sys.executable)  # for the converter of mesh formats
turn = threading.RLock()  # PETSc is not thread-safe, and a callback would let another thread in
starting_options: dict[bytes, bytes] | None = None  # what PETSc had, and had not read, when the first session began


def words_of(options: dict[bytes, bytes]) -> list[bytes]:
    return [word for name, value in options.items() for word in (b"-" + name, value) if word]


class Session:
    """The ranks that meshes live on. Without one, lsfem runs on all ranks of the job.

    Args:
        communicator: one of mpi4py. Ranks outside it do not call.
        options: PETSc's, such as ["-pc_type", "jacobi"] or "-log_view", for the solves in this session. If it starts
            PETSc, they hold for all sessions, as PETSC_OPTIONS does.
    """

    def __init__(self, communicator: Any = None, options: Sequence[str] = ()) -> None:
        global starting_options
        words = [os.fsencode(str(word)) for word in (shlex.split(options) if isinstance(options, str) else options)]
        own = _core.options_in(words)
        with turn:
            starts_petsc = not _core.has_petsc_started()
            self._handle = _core.Session(None if communicator is None else communicator.py2f(), words_of(own))
            if starting_options is None:
                starting_options = _core.unread_options(not starts_petsc)  # the others are petsc4py's or the script's
            self._has_own_options = bool(own) and not starts_petsc
            self._options = starting_options | (own if self._has_own_options else {})
            self._size = self._handle.size()
            self._roll = _core.roll_of(self._handle) if self._size > 1 else None
        self._solutions: list[tuple[weakref.ref[object], _core.Solution]] = []
        if self._roll:
            _core.keep_for_ever(self._solutions)  # the ranks may end their scripts at different times

    def rank(self) -> int:
        return self._handle.rank()

    def size(self) -> int:
        return self._size

    def _with_options(self, words: list[bytes]) -> list[bytes]:
        """A driver's arguments, after those options of the session that they do not override."""
        return words_of({name: value for name, value in self._options.items() if b"-" + name not in words}) + words

    @contextmanager
    def _solving(self, words: Sequence[bytes] = ()) -> Iterator[None]:
        """Around a solve. PETSc sees the session's options, and prints the profile that they or the words ask for."""
        options = dict(self._options)
        if b"-log_view" in words:
            viewer = [*words, b""][words.index(b"-log_view") + 1]
            options[b"log_view"] = b"" if viewer.startswith(b"-") else viewer
            if viewer == b"false":
                del options[b"log_view"]
        scope = _core.CallOptions(self._handle, options) if self._has_own_options or b"log_view" in options else None
        try:
            yield
        finally:
            if scope:
                scope.end()

    def _keep(self, owner: object, solution: _core.Solution) -> None:
        """Destroying a solution is collective, and Python's collector is not. So it waits until no rank needs it."""
        if self._roll:
            self._solutions.append((weakref.ref(owner), solution))

    def _collect(self) -> None:
        if self._solutions:
            unused = self._handle.on_all_ranks([owner() is None and not solution.is_shared()
                                                for owner, solution in self._solutions])
            self._solutions[:] = [entry for entry, is_unused in zip(self._solutions, unused) if not is_unused]

    @contextmanager
    def _together(self, name: str) -> Iterator[None]:
        """Around each collective call. It raises if a rank has left, or makes a call of another name."""
        with turn:
            if self._roll:
                self._roll.call(name)
            yield

    @contextmanager
    def _calling_back(self) -> Iterator[None]:
        """Around a user's function that all ranks run, and that some may leave early."""
        raised = None
        try:
            yield
        except BaseException as error:
            raised = type(error)
            raise
        finally:
            if self._roll:
                self._roll.end_callback(raised is not None, raised is AbandonedError)


sessions: list[Session] = []


def default_session() -> Session:
    with turn:
        if not sessions:
            sessions.append(Session())
        return sessions[0]


def on_uncaught_exception(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """On several ranks, it shows the exception once, and sees to it that the job ends."""
    def show() -> None:
        earlier_hook(kind, error, trace)
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):  # it may be closed
                stream.flush()

    _core.leave_with_exception(ascii(error).encode(), kind is AbandonedError, show)


earlier_hook, sys.excepthook = sys.excepthook, on_uncaught_exception


def warn(text: str) -> None:
    """In the name of the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("lsfem", "contextlib"):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, SolutionWarning, level)


@contextmanager
def calling(session: Session, name: str, verbose: bool = False,
            words: Sequence[bytes] = ()) -> Iterator[list[str]]:
    """Around a collective call: raises what came up in callbacks or by Ctrl-C, and warns. The list gets the report."""
    report: list[str] = []
    fault = None
    with session._together(name):
        _core.echo(verbose)
        try:
            with session._solving(words) if name in ("solve", "driver", "run") else nullcontext():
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
