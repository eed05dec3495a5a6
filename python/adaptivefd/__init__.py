"""Nonlinear elliptic and parabolic PDEs with free boundaries, solved to the error that you ask for."""

from ._errors import AccuracyWarning, Error, InputError, SolveError
from ._problem import Data, Problem, Progress, load, problem, solve
from ._solution import Solution

__all__ = [
    "AccuracyWarning", "Data", "Error", "InputError", "Problem", "Progress", "Solution", "SolveError",
    "load", "problem", "solve",
]
