"""Timing a solve without the compiling and loading that it may set off."""

import time
from collections.abc import Callable
from typing import Any

from .._jit.linking import linker


def timed(solve: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a call's result and its seconds.

    Kernels are linked when some problem first reaches them. Such a call is made again.
    """
    while True:
        n_resolved, start = linker.n_resolved, time.perf_counter()
        output = solve(*arguments)
        seconds = time.perf_counter() - start
        if linker.n_resolved == n_resolved:
            return output, seconds
