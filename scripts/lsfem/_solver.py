"""The names that need the compiled part."""
from ._core import (Boundary, Scalar, Space, Tensor, Vector, abs, acos, asin, atan, atan2, cos, cosh, cross, curl, dev,
                    div, dot, dt, erf, exp, floor, function, grad, identity, log, max, min, mod, normal, outer,
                    position, pow, sin, sinh, skew, sqrt, sym, tan, tanh, trace, transpose, where)
from ._drivers import Program, dcr, elasticity, fit, flow, poisson, run, solve, transport
from ._errors import Error, InputError, SolutionWarning, SolveError
from ._linear_system import LinearSystem
from ._mesh import Mesh
from ._session import Session
from ._solution import Goal, Solution
from ._stored import read_field
from ._system import Adapt, Eigenpair, System, Time

__all__ = [
    "Adapt", "Boundary", "Eigenpair", "Error", "Goal", "InputError", "LinearSystem", "Mesh", "Program", "Scalar",
    "Session", "Solution", "SolutionWarning", "SolveError", "Space", "System", "Tensor", "Time", "Vector", "abs",
    "acos", "asin", "atan", "atan2", "cos", "cosh", "cross", "curl", "dcr", "dev", "div", "dot", "dt", "elasticity",
    "erf", "exp", "fit", "floor", "flow", "function", "grad", "identity", "log", "max", "min", "mod", "normal", "outer",
    "poisson", "position", "pow", "read_field", "run", "sin", "sinh", "skew", "solve", "sqrt", "sym", "tan", "tanh",
    "trace", "transport", "transpose", "where"]
