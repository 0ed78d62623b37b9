"""What a solve raises, and what it warns with."""


class Error(RuntimeError):
    """A fault with a message for the user. `status` is a driver's exit status for it."""
    status = 1


class InputError(Error, ValueError):
    """Bad input."""
    status = 2


class SolveError(Error):
    """The solver failed, or what it found is no solution."""
    status = 3


class AbandonedError(Error):
    """Another rank has ended its script or callback, and so cannot take part in a call."""


class SolutionWarning(UserWarning):
    """A reason not to trust a result."""
