"""The drivers as functions, and programs of one's own."""
import enum
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from . import _core
from ._errors import InputError
from ._keywords import arguments_of
from ._mesh import Mesh
from ._named_quantities import with_named_quantities
from ._session import Session, calling, default_session
from ._solution import Solution
from ._study import Study
from ._system import System


@dataclass(frozen=True)
class Program:
    """What a driver says about itself, as in C++."""

    class Kind(enum.Enum):
        system = 0
        convection_diffusion = 1
        nonlinear_convection_diffusion = 2

    @dataclass(frozen=True)
    class Option:
        name: str
        value: str | float = ""
        help: str = ""
        choices: Sequence[str] = ()

    @dataclass(frozen=True)
    class Condition:
        class Value(enum.Enum):
            none = 0
            scalar = 1
            vector = 2
            moment = 3
            support = 4

        name: str
        value: Value
        help: str = ""
        adds: bool = False

    name: str = ""
    description: str = ""
    kind: Kind = Kind.system
    options: Sequence[Option] = ()
    defaults: str = ""
    example: str = ""
    conditions: Sequence[Condition] = ()


class Call:
    """One call of a driver. Beside its options, the keywords may hold `session` and `verbose`."""

    def __init__(self, options: dict[str, Any]) -> None:
        mesh, session = options.get("mesh"), options.pop("session", None)
        if hasattr(mesh, "cell_sets"):
            mesh = Mesh.from_meshio(mesh, session=session)
        self.mesh = mesh._handle if isinstance(mesh, Mesh) else None
        if isinstance(mesh, Mesh):
            if session not in (None, mesh._session):
                raise InputError("the mesh belongs to another session; make it with this one")
            session = mesh._session
            del options["mesh"]
        self.session: Session = session or default_session()
        self.verbose = bool(options.pop("verbose", False))
        self.options, self.quantities = with_named_quantities(options)

    def run(self, driver: _core.Driver) -> tuple[str, _core.Solution | None, str]:
        words = self.session._with_options([os.fsencode(word) for word in arguments_of(self.options)])
        with calling(self.session, "driver", self.verbose, words) as report:
            self.session._collect()
            summary, last = driver.call(words, self.session._handle, self.mesh, self.quantities)
        return summary, last, report[0]

    def solve(self, driver: _core.Driver) -> Solution:
        summary, last, report = self.run(driver)
        if last is None:
            raise InputError("these options solve nothing")
        return Solution(last, self.session, summary, report)


def poisson(**options: Any) -> Solution:
    """Solves -div(mu grad u) = f, with the options of lsfem-poisson. Of a study, it returns the last run."""
    return Call(options).solve(_core.drivers["poisson"])


def dcr(**options: Any) -> Solution:
    """Linear diffusion, convection and reaction, with the options of lsfem-dcr."""
    return Call(options).solve(_core.drivers["dcr"])


def transport(**options: Any) -> Solution:
    """Nonlinear diffusion and transport, with the options of lsfem-transport."""
    return Call(options).solve(_core.drivers["transport"])


def flow(**options: Any) -> Solution:
    """Incompressible flow, with the options of lsfem-flow."""
    return Call(options).solve(_core.drivers["flow"])


def elasticity(**options: Any) -> Solution:
    """Linear elasticity, with the options of lsfem-elasticity."""
    return Call(options).solve(_core.drivers["elasticity"])


def fit(**options: Any) -> Study:
    """Approximates a function, with the options of lsfem-fit."""
    return Study._from_json(Call(options).run(_core.drivers["fit"])[0])


def driver_of(pose: Callable[[System], object], program: Program, session: Session) -> _core.Driver:
    def pose_together(system: _core.System) -> None:
        with session._calling_back():
            pose(System._sharing(system, session))

    return _core.Driver(program, pose_together)


def solve(pose: Callable[[System], object], program: Program = Program(), /, **options: Any) -> Solution:
    """Solves a system of one's own with the drivers' options. `pose` gets an empty system for each run."""
    call = Call(options)
    return call.solve(driver_of(pose, program, call.session))


def run(pose: Callable[[System], object], program: Program = Program(), arguments: Sequence[str] | None = None) -> int:
    """The same as a whole script, with the options of the command line. It prints, and returns the exit status."""
    session = default_session()
    words = session._with_options([os.fsencode(word) for word in (sys.argv[1:] if arguments is None else arguments)])
    with calling(session, "run", True, words):
        return driver_of(pose, program, session).run([os.fsencode(sys.argv[0]), *words])
