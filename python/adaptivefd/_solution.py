"""Reading a solution."""

import ctypes
import json
import os
import weakref
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _plot
from ._errors import InputError
from ._library import call, library

Array = NDArray[np.float64]


class Solution:
    """The solution at one time. Call it with coordinates, or read its nodes. It does not change.

    Attributes:
        unknowns: the names of the unknowns. Where none is named, the first is meant.
        box: the range along each axis.
        time: the time, or None for a steady problem.
        warnings: the reasons to doubt it.
    """

    def __init__(self, handle: ctypes.c_void_p) -> None:
        self._handle = handle
        weakref.finalize(self, library().afd_free_solution, handle).atexit = False
        description = self._json("describe")
        self.unknowns: list[str] = description["unknowns"]
        self.box: list[tuple[float, float]] = [(low, high) for low, high in description["box"]]
        self.time: float | None = description.get("time")
        self.warnings: list[str] = description.get("warnings", [])

    @overload
    def __call__(self, *coordinates: float, unknown: str | None = None) -> float:  # type: ignore[misc]
        ...

    @overload
    def __call__(self, *coordinates: ArrayLike, unknown: str | None = None) -> Array:
        ...

    def __call__(self, *coordinates: ArrayLike, unknown: str | None = None) -> float | Array:
        """The values at points, whose coordinates broadcast. A point outside the domain gets NaN."""
        if len(coordinates) != len(self.box):
            raise InputError(f"The problem is in {len(self.box)}D, but {len(coordinates)} coordinates are given.")
        points = np.ascontiguousarray(np.stack(np.broadcast_arrays(*coordinates), axis=-1), dtype=float)
        values = np.empty(points.shape[:-1])
        name = unknown or self.unknowns[0]
        call("values_at", self._handle, name, values.size, points.ctypes.data, values.ctypes.data)
        return float(values) if values.ndim == 0 else values

    def __getitem__(self, name: str) -> Array:
        """The values of an unknown, or of x, y or z, at the nodes. They are the engine's own, and cannot be written."""
        return self._view("nodes", name)

    @property
    def values(self) -> Array:
        """The first unknown at the nodes."""
        return self[self.unknowns[0]]

    @property
    def free_boundary(self) -> list[Array]:
        """Its pieces, each an array with a row for each point."""
        points = self._view("free_boundary", width=len(self.box)).reshape(-1, len(self.box))
        ends = np.flatnonzero(np.isnan(points[:, 0]))
        return [points[start:end] for start, end in zip([0, *(ends + 1)], ends)]

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of the solve, such as nodes and estimated_error, with any probes and integrals of its file."""
        return self._json("summary")

    def evaluate(self, formula: str) -> Array:
        """A formula of the unknowns and their derivatives, at the nodes."""
        values = np.empty(self.values.shape)
        call("evaluate", self._handle, formula, values.ctypes.data)
        return values

    def integrate(self, formula: str, over: str | None = None) -> float:
        """The integral of such a formula over the domain, or over the boundary of some name."""
        value = ctypes.c_double()
        call("integrate", self._handle, formula, over, ctypes.byref(value))
        return value.value

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a .vtu, .csv or .npy file."""
        call("save", self._handle, os.fspath(path))

    def plot(self, axes: Any = None, unknown: str | None = None) -> Any:
        """Draws on some matplotlib axes, or on new ones, and returns them. In 3D it shows the middle slice across z."""
        return _plot.draw(self, unknown or self.unknowns[0], axes)

    def __repr__(self) -> str:
        when = "" if self.time is None else f" at t = {self.time:g}"
        return f"<Solution of {', '.join(self.unknowns)}{when}, on {len(self.values)} nodes in {len(self.box)}D>"

    def _repr_png_(self) -> bytes | None:
        return _plot.png(self)

    def _json(self, function: str) -> dict[str, Any]:
        text = ctypes.c_char_p()
        call(function, self._handle, ctypes.byref(text))
        return dict(json.loads(text.value or b""))

    def _view(self, function: str, *arguments: str, width: int = 1) -> Array:
        address = ctypes.c_void_p()
        count = ctypes.c_int()
        call(function, self._handle, *arguments, ctypes.byref(address), ctypes.byref(count))
        memory = (ctypes.c_double * (width * count.value)).from_address(address.value or 0)

        # The array keeps the memory alive, and that the solution.
        setattr(memory, "owner", self)
        values: Array = np.ctypeslib.as_array(memory)
        values.flags.writeable = False
        return values
