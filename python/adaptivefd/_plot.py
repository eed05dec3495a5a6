"""Pictures by matplotlib, which is imported only when one is drawn."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ._solution import Solution

_SAMPLES = 300

# A box that is longer than this beside its width is stretched to fill the picture.
_LONGEST_TRUE_TO_SCALE = 5


def draw(solution: "Solution", unknown: str, axes: Any) -> Any:
    if axes is None:
        import matplotlib.pyplot
        axes = matplotlib.pyplot.subplots()[1]
    axes.set_xlabel("x")
    axes.set_title(unknown if solution.time is None else f"{unknown} at t = {solution.time:g}")
    if len(solution.box) == 1:
        _line(solution, unknown, axes)
    else:
        _plane(solution, unknown, axes)
    return axes


def png(solution: "Solution") -> bytes | None:
    """All unknowns side by side, or None without matplotlib."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    count = len(solution.unknowns)
    figure = Figure(figsize=(5 * count, 4), layout="constrained")
    for number, unknown in enumerate(solution.unknowns):
        draw(solution, unknown, figure.add_subplot(1, count, number + 1))
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def _line(solution: "Solution", unknown: str, axes: Any) -> None:
    x = np.union1d(solution["x"], np.linspace(*solution.box[0], _SAMPLES))
    axes.plot(x, solution(x, unknown=unknown))
    for piece in solution.free_boundary:
        axes.axvline(piece[0, 0], color="crimson", linewidth=1)


def _plane(solution: "Solution", unknown: str, axes: Any) -> None:
    x, y = (np.linspace(low, high, _SAMPLES) for low, high in solution.box[:2])
    middle = [(low + high) / 2 for low, high in solution.box[2:]]
    ratio = (x[-1] - x[0]) / (y[-1] - y[0])
    image = axes.imshow(
        solution(x, y[:, np.newaxis], *middle, unknown=unknown),
        origin="lower",
        extent=(*solution.box[0], *solution.box[1]),
        aspect="equal" if max(ratio, 1 / ratio) < _LONGEST_TRUE_TO_SCALE else "auto",
    )
    axes.figure.colorbar(image, ax=axes)
    axes.set_ylabel(f"y, at z = {middle[0]:g}" if middle else "y")
    for piece in [] if middle else solution.free_boundary:
        axes.plot(piece[:, 0], piece[:, 1], color="crimson", linewidth=1)
