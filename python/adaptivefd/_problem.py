"""Stating a problem, changing it, and solving it."""

import ctypes
import os
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _toml
from ._errors import AccuracyWarning, InputError
from ._library import UNNAMED, ProgressFunction, call, interruptibly, library
from ._solution import Solution

Range = Sequence[float]
Formulas = str | Sequence[str]


class Progress(NamedTuple):
    """How far a solve has come."""

    time: float
    level: int
    nodes: int


class Data:
    """Values on a lattice, interpolated linearly: Data(values, y=rows, x=columns), or Data(values, t=times).

    The keywords name the axes of the values, in their order. Each gives the rising points, or just the first and last.
    """

    def __init__(self, values: ArrayLike, **axes: ArrayLike) -> None:
        self.values = np.ascontiguousarray(values, dtype=float)
        if self.values.ndim != len(axes) or not set(axes) <= set("xyzt"):
            raise InputError(f"The values have {self.values.ndim} axes. Name each by a keyword x, y, z or t.")
        self.axes = {name: np.ascontiguousarray(points, dtype=float) for name, points in axes.items()}
        for (name, points), count in zip(self.axes.items(), self.values.shape):
            if points.shape == (2,):
                self.axes[name] = np.linspace(points[0], points[1], count)
            elif points.shape != (count,):
                raise InputError(
                    f"The values have {count} entries along their axis {name}, but {name} has the shape "
                    f"{points.shape}. The keywords go in the order of the axes: y before x for np.meshgrid(x, y)."
                )


Value = float | str | Data


class Problem:
    """A problem that can be changed and solved again, or advanced in time. `problem` and `load` make one."""

    def __init__(self, text: str | None, path: str) -> None:
        self._handle = ctypes.c_void_p()
        call("create", text, path, ctypes.byref(self._handle))
        weakref.finalize(self, library().afd_free_problem, self._handle).atexit = False

    def set(self, keys: Mapping[str, object] | None = None, /, **definitions: Value) -> "Problem":
        """Changes definitions, as in set(a=2), or any keys, as in set({"grid.tolerance": 1e-6}). Returns the problem.

        In the course of a run, a number or Data holds from the time reached on.
        """
        for key, item in (keys or {}).items():
            call("set_key", self._handle, f"{key}={_toml.value(item, key)}")
        for name, value in definitions.items():
            if isinstance(value, Data):
                self._set_data(name, value)
            elif isinstance(value, Real):
                call("set", self._handle, name, float(value))
            elif isinstance(value, str):
                call("set_key", self._handle, f"{name}={_toml.value(value, name)}")
            else:
                raise InputError(f"{name}: This must be a number, a formula as text, or Data, not {type(value)}.")
        return self

    def solve(self, progress: Callable[[Progress], object] | None = None, **definitions: Value) -> Solution:
        """Sets any definitions, and solves to the end. A steady problem starts from its last grid and solution."""
        self.set(**definitions)
        return self._run(progress, "solve")

    def advance(self, time: float, progress: Callable[[Progress], object] | None = None) -> Solution:
        """Starts a run, or goes on with it, up to a time."""
        return self._run(progress, "advance", float(time))

    def _set_data(self, name: str, data: Data) -> None:
        fastest_first = list(data.axes.items())[::-1]
        counts = (ctypes.c_int * len(fastest_first))(*(len(points) for _, points in fastest_first))
        addresses = (ctypes.c_void_p * len(fastest_first))(*(points.ctypes.data for _, points in fastest_first))
        letters = "".join(letter for letter, _ in fastest_first)
        call("set_array", self._handle, name, letters, counts, addresses, data.values.ctypes.data)

    def _run(self, progress: Callable[[Progress], object] | None, function: str, *arguments: float) -> Solution:
        failures: list[BaseException] = []

        def report(_: int, time: float, level: int, nodes: int) -> None:
            try:
                if progress is not None and not failures:
                    progress(Progress(time, level, nodes))
            except BaseException as failure:
                failures.append(failure)
                call("cancel", self._handle)

        watcher = None if progress is None else ProgressFunction(report)
        call("watch", self._handle, watcher, None)
        handle = ctypes.c_void_p()
        try:
            interruptibly(self._handle, lambda: call(function, self._handle, *arguments, ctypes.byref(handle)))
        finally:
            if failures:
                library().afd_free_solution(handle)
                raise failures[0] from None

        solution = Solution(handle)
        for warning in solution.warnings:
            warnings.warn(warning, AccuracyWarning, stacklevel=3)
        return solution


def load(path: str | os.PathLike[str]) -> Problem:
    """Reads a problem file. `Problem.set` changes its keys."""
    return Problem(None, os.fspath(path))


def problem(
    equation: Formulas,
    *,
    x: Range | None = None,
    y: Range | None = None,
    z: Range | None = None,
    boundary: Formulas | Mapping[str, Formulas] | None = None,
    define: Mapping[str, Value] | None = None,
    tolerance: float | Sequence[float] | None = None,
    initial: float | Formulas | None = None,
    end: float | None = None,
    **keys: Any,
) -> Problem:
    """States a problem. One condition stands for all boundaries. Any other key of a problem file is a keyword too."""
    definitions = dict(define or {})
    data = {name: value for name, value in definitions.items() if isinstance(value, Data)}
    for name, value in definitions.items():
        if isinstance(value, np.ndarray):
            raise InputError(f"define.{name}: An array needs its coordinates, as in Data(values, y=(0, 1), x=(0, 2)).")
    for key, item in {"initial": initial, **keys.get("data", {})}.items():
        if isinstance(item, Data):
            raise InputError(f"{key}: Data goes into define, under a name that formulas then use.")
    time = _given(initial=initial, end=end) | keys.pop("time", {})
    file = {
        "equation": equation,
        "define": definitions | {name: float(value.values.mean()) for name, value in data.items()},
        "domain": _given(x=x, y=y, z=z) | keys.pop("domain", {}),
        "boundary": boundary if boundary is None or isinstance(boundary, Mapping) else {"all": boundary},
        "grid": _given(tolerance=tolerance) | keys.pop("grid", {}),
        "time": time or None,
    }
    return Problem(_toml.document(file | keys), UNNAMED).set(**data)


def solve(equation: Formulas, *, progress: Callable[[Progress], object] | None = None, **keys: Any) -> Solution:
    """States a problem as `problem` does, and solves it."""
    return problem(equation, **keys)._run(progress, "solve")


def _given(**keys: object) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}
