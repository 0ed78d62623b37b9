"""A first-order system of one's own."""
from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _core
from ._errors import InputError
from ._linear_system import LinearSystem
from ._mesh import Mesh
from ._session import Session, calling
from ._solution import Solution

if TYPE_CHECKING:
    from ._core import Scalar, ScalarLike

METHODS = ("auto", "ls", "gls", "galerkin", "collocation")
SOLVERS = ("auto", "direct", "iterative")
LOCAL_CALLS = {"cell_size", "choice", "dimension", "expression", "is_transient", "region", "time", "uses_capacity"}


@dataclass(frozen=True)
class Time:
    """A step of 0 lets the steps adapt to the tolerance. `at_output` is called at each of `outputs`, and at the end."""
    end: float
    start: float = 0
    step: float = 0
    tolerance: float = 1e-5
    outputs: Sequence[float] = ()
    at_output: Callable[[Solution], object] | None = None


@dataclass(frozen=True)
class Adapt:
    """Refinement ends when the estimate and the goals meet their tolerances, or before the unknowns pass a limit.

    With `hp`, the degree of each cell may rise too."""
    tolerance: float = 0
    max_unknowns: int = 1_000_000
    goal_tolerance: float = 0
    hp: bool = False


class Eigenpair(NamedTuple):
    """`error` estimates how far the value is from the true one. The field of `mode` has 1 as its largest value."""
    value: float
    error: float
    mode: Solution


def number_of(name: str, word: str, words: Sequence[str]) -> int:
    if word not in words:
        raise InputError(f"{name} must be one of {', '.join(words)}, not {word!r}")
    return words.index(word)


class System(_core.System):
    """First-order equations in named fields, whose residuals are minimised. Its calls are those of the C++ class."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh._handle)
        self._session = mesh._session

    @staticmethod
    def _sharing(system: _core.System, session: Session) -> System:
        same = System.__new__(System)
        _core.System.__init__(same, system)
        same._session = session
        return same

    def _made_by(self, make: Callable[[float], System], value: float) -> System:
        with self._session._calling_back():
            system = make(value)
            if not isinstance(system, System):
                raise TypeError(f"the function of a sensitivity must return a System, and no {type(system).__name__}")
            return system

    def table(self, path: str | os.PathLike[str], arguments: Sequence[ScalarLike]) -> Scalar:
        """The function of one to three arguments in a CSV file."""
        with self._session._together("table"):
            return self._table(os.fsencode(path), arguments)

    def solve(self, *, degree: int = 4, start: Solution | None = None, verify: bool = True, time: Time | None = None,
              adapt: Adapt | None = None, method: Literal["auto", "ls", "gls", "galerkin", "collocation"] = "auto",
              solver: Literal["auto", "direct", "iterative"] = "auto", reuse: Solution | None = None,
              goals: str | Sequence[str] = (), probes: Sequence[Any] = (),
              sensitivities: Mapping[str, tuple[float, Callable[[float], System]]] | None = None) -> Solution:
        """Raises rather than return what is no solution.

        Args:
            start: Newton's first guess, or the initial state; from any mesh of the same domain.
            verify: checks the solution by further solves.
            method: for `convection_diffusion`.
            reuse: a steady solution, whose set-up is used again as far as it fits.
            goals: keys of the summary that get an error bar. "probes.0" is the first field at the first of `probes`.
            sensitivities: for the name of a constant, its value and a function that makes the system for another.
        """
        options = _core.SolveOptions(degree, start._handle if start else None, verify,
                                     number_of("method", method, METHODS), number_of("solver", solver, SOLVERS),
                                     reuse._handle if reuse else None)
        if time:
            observer = time.at_output

            def at_output(now: _core.Solution) -> None:
                self._session._collect()
                with self._session._calling_back():
                    if observer:
                        observer(Solution(now, self._session))

            options.set_time(time.end, time.start, time.step, time.tolerance, time.outputs, observer and at_output)
        if adapt:
            options.set_adapt(adapt.tolerance, int(adapt.max_unknowns), adapt.goal_tolerance, adapt.hp)
        options.set_goals([goals] if isinstance(goals, str) else list(goals), list(probes))
        for name, (value, make) in (sensitivities or {}).items():
            options.add_sensitivity(name, value, functools.partial(self._made_by, make))
        with calling(self._session, "solve"):
            self._session._collect()
            return Solution(self._solve(options), self._session)

    def eigenpairs(self, count: int, *, degree: int = 4, adapt: Adapt | None = None,
                   solver: Literal["auto", "direct", "iterative"] = "auto") -> list[Eigenpair]:
        """The lowest lambda of -div(diffusion grad u) + reaction u = lambda capacity u, with their modes.

        The system is one linear `convection_diffusion` without velocity. Sources and boundary values count as zero.
        """
        options = _core.SolveOptions(degree, None, False, 0, number_of("solver", solver, SOLVERS), None)
        if adapt:
            options.set_adapt(adapt.tolerance, int(adapt.max_unknowns), adapt.goal_tolerance, adapt.hp)
        with calling(self._session, "eigenpairs"):
            self._session._collect()
            return [Eigenpair(value, error, Solution(mode, self._session))
                    for value, error, mode in self._eigenpairs(count, options)]

    def assemble(self, *, degree: int = 4, start: Solution | None = None,
                 method: Literal["auto", "ls", "gls", "galerkin", "collocation"] = "auto",
                 solver: Literal["auto", "direct", "iterative"] = "auto") -> LinearSystem:
        """The equations that `solve` would solve for the steady state.

        The system is solved first only if they depend on that: if it is nonlinear, or has conservation laws.
        """
        options = _core.SolveOptions(degree, start._handle if start else None, False,
                                     number_of("method", method, METHODS), number_of("solver", solver, SOLVERS), None)
        with calling(self._session, "assemble"):
            self._session._collect()
            return LinearSystem(self._assemble(options), self._session, self.dimension())


def collective(call: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(call)
    def guarded(system: System, *arguments: Any, **keywords: Any) -> Any:
        with system._session._together(call.__name__):
            return call(system, *arguments, **keywords)

    return guarded


for name in vars(_core.System).keys() - LOCAL_CALLS:
    if not name.startswith("_"):
        setattr(System, name, collective(getattr(_core.System, name)))
