"""The C interface, which adaptivefd.h describes."""

import ctypes
import functools
import re
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from ctypes import c_char_p as Text, c_double as Real, c_int as Whole, c_void_p as Pointer
from pathlib import Path

from ._errors import Error, InputError, SolveError

# What messages call a problem that was given by arguments. Its lines mean nothing to the user.
UNNAMED = "<arguments>"

ProgressFunction = ctypes.CFUNCTYPE(None, Pointer, Real, Whole, Whole)

_ARGUMENTS: dict[str, list[type]] = {
    "create": [Text, Text, Pointer],
    "set": [Pointer, Text, Real],
    "set_array": [Pointer, Text, Text, Pointer, Pointer, Pointer],
    "set_key": [Pointer, Text],
    "watch": [Pointer, Pointer, Pointer],
    "solve": [Pointer, Pointer],
    "advance": [Pointer, Real, Pointer],
    "cancel": [Pointer],
    "nodes": [Pointer, Text, Pointer, Pointer],
    "values_at": [Pointer, Text, Whole, Pointer, Pointer],
    "evaluate": [Pointer, Text, Pointer],
    "integrate": [Pointer, Text, Text, Pointer],
    "free_boundary": [Pointer, Pointer, Pointer],
    "describe": [Pointer, Pointer],
    "summary": [Pointer, Pointer],
    "save": [Pointer, Text],
    "free_problem": [Pointer],
    "free_solution": [Pointer],
}
_FAILURES: dict[int, type[BaseException]] = {2: InputError, 3: SolveError, 4: OSError, 5: KeyboardInterrupt}

# The seconds between two attempts to cancel a solve, which may not have begun at the first.
_CANCEL_AGAIN = 0.05

_worker = ThreadPoolExecutor(1, "adaptivefd")


@functools.cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(Path(__file__).parent / "engine" / "libadaptivefd.so"))
    for name, arguments in _ARGUMENTS.items():
        getattr(loaded, f"afd_{name}").argtypes = arguments
    loaded.afd_error.restype = Text
    return loaded


def call(name: str, *arguments: object) -> None:
    """Calls a function, with any text as UTF-8, and raises its failure."""
    encoded = [argument.encode() if isinstance(argument, str) else argument for argument in arguments]
    status = getattr(library(), f"afd_{name}")(*encoded)
    if status != 0:
        message = re.sub(rf"^{UNNAMED}(, line \d+)?: ", "", library().afd_error().decode())
        raise _FAILURES.get(status, Error)(message)


def interruptibly(problem: Pointer, job: Callable[[], None]) -> None:
    """Runs a long call. Python sees Ctrl-C only on its main thread and between calls, so that thread only waits."""
    if threading.current_thread() is not threading.main_thread():
        job()
        return

    # This fails in a forked process, in which the worker would never run.
    call("cancel", problem)
    running = _worker.submit(job)
    try:
        running.result()
    finally:
        while not running.done():
            call("cancel", problem)
            wait([running], _CANCEL_AGAIN)
