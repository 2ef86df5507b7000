"""Repeats a fixed sequence of kernels without the work of calling them from Python.

On a few thousand unknowns a kernel runs for about 10 µs, and describing its arguments takes as long again.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np


class _Recording(threading.local):
    calls: list[tuple[Callable, tuple, Any]] | None = None


recording = _Recording()


def perform(function: Callable, *arguments: Any, keep: Any = None) -> None:
    """Calls a function that writes its result in place. A `Replay` repeats that call, and holds `keep`."""
    function(*arguments)
    if recording.calls is not None:
        recording.calls.append((function, arguments, keep))


class Replay:
    """Stands in for a function from a vector to a vector, which is called only the first time.

    That function may compute only through row kernels without totals, and through `perform`.
    """

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], example: np.ndarray) -> None:
        self._input = example.copy()
        self._calls = recording.calls = []
        try:
            self._output = function(self._input)
        finally:
            recording.calls = None

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        self._input[:] = vector
        for function, arguments, _ in self._calls:
            function(*arguments)
        return self._output.copy()
