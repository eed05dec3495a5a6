"""What can go wrong."""


class Error(Exception):
    """A failure of the engine."""


class InputError(Error, ValueError):
    """The problem is wrong, or exceeds a limit. The message names the place."""


class SolveError(Error, ArithmeticError):
    """The iteration did not converge, the problem has no solution, or a value is not finite."""


class AccuracyWarning(UserWarning):
    """There is a solution, but also a reason to doubt it."""
