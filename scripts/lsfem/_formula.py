"""The expressions of the options, evaluated by NumPy: a plot needs no compiled part.

The grammar is that of src/expression/parser.cpp, without tables and without u.
"""
import functools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|\*\*|&&|\|\||[<>=!]=|\S")
# From the weakest binding. Signs and powers bind more strongly than all of these.
OPERATORS: list[dict[str, Any]] = [
    {"||": np.logical_or}, {"&&": np.logical_and},
    {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal, "!=": np.not_equal},
    {"+": np.add, "-": np.subtract}, {"*": np.multiply, "/": np.divide}]
SIGNS: dict[str, Any] = {"-": np.negative, "+": np.positive, "!": np.logical_not}


def one_argument(function: Any, is_reciprocal: bool = False) -> Callable[[Any], Any]:
    """NumPy would take a second argument for the place of the result."""
    return lambda a: 1 / function(a) if is_reciprocal else function(a)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: one_argument(getattr(np, name)) for name in "abs sign floor sqrt exp log log10".split()},
    **{name: one_argument(getattr(np, name)) for name in "sin cos tan sinh cosh tanh".split()},
    **{f"a{name}": one_argument(getattr(np, f"arc{name}")) for name in "sin cos tan sinh cosh tanh".split()},
    **{name: one_argument(getattr(np, other), True) for name, other in zip(
        "csc sec cot csch sech coth".split(), "sin cos tan sinh cosh tanh".split())},
    "ln": one_argument(np.log), "erf": np.vectorize(math.erf, [float]), "pow": lambda a, b: np.power(a, b),
    "mod": lambda a, b: a - b * np.floor(a / b),
    "atan2": lambda a, b: np.arctan2(a, b), "if": lambda test, a, b: np.where(test != 0, a, b),
    "min": lambda a, b, *more: functools.reduce(np.minimum, [a, b, *more]),
    "max": lambda a, b, *more: functools.reduce(np.maximum, [a, b, *more])}


class Reader:
    """Recursive descent, which computes as it reads."""

    def __init__(self, text: str, names: dict[str, Any]) -> None:
        self.text, self.names = text, names
        self.tokens = ["", *reversed(TOKEN.findall(text.translate(str.maketrans("−–×·", "--**"))))]

    def fault(self, cause: str) -> ValueError:
        return ValueError(f'cannot evaluate "{self.text}": {cause}')

    def accept(self, *tokens: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in tokens else None

    def items(self, end: str) -> list[Any]:
        values = [self.operation()]
        while self.accept(","):
            values.append(self.operation())
        if self.accept(end) is None:
            raise self.fault(f"'{self.tokens[-1]}' cannot stand there" if self.tokens[-1] else "')' is missing")
        return values

    def operation(self, level: int = 0) -> Any:
        if level == len(OPERATORS):
            return self.signed_power()
        value = self.operation(level + 1)
        while token := self.accept(*OPERATORS[level]):
            value = 1.0 * OPERATORS[level][token](value, self.operation(level + 1))
        return value

    def signed_power(self) -> Any:
        if token := self.accept(*SIGNS):
            return 1.0 * SIGNS[token](self.signed_power())
        value = self.primary()
        return np.power(value, self.signed_power()) if self.accept("^", "**") else value

    def primary(self) -> Any:
        token = self.tokens.pop()
        if re.match(r"\.?\d", token):
            return np.float64(token)
        if token == "(" or token.lower() in FUNCTIONS and self.accept("("):
            try:
                return FUNCTIONS.get(token.lower(), one_argument(np.positive))(*self.items(")"))
            except TypeError:
                raise self.fault(f"'{token}' has the wrong number of arguments") from None
        if token in self.names:
            return self.names[token]
        if token == "e" or token.lower() in ("pi", "π"):
            return np.float64(math.e if token == "e" else math.pi)
        if not token.isidentifier():
            raise self.fault("a number, a name or '(' is missing")
        raise self.fault(f"'{token}' is unknown" + ", and a plot reads no tables" * (self.tokens[-1] == "("))


def evaluate(text: str, names: dict[str, Any]) -> list[Any]:
    """The items of a list of expressions. Raises ValueError."""
    reader = Reader(text, names)
    try:
        with np.errstate(all="ignore"):
            return reader.items("")
    except RecursionError:
        raise reader.fault("it is nested too deep") from None


def constants(text: str) -> dict[str, Any]:
    """From a list of name=value, in which a value may use the names before it."""
    names: dict[str, Any] = {}
    for item in re.split(r",(?=\s*\w+\s*=[^=])", text) if text else ():
        name, _, value = item.partition("=")
        names[name.strip()] = evaluate(value, names)[0]
    return names
