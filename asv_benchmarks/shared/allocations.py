"""Measure what a call allocates. tracemalloc sees both NumPy's arrays and Numba's."""

import tracemalloc
from collections.abc import Callable
from typing import NamedTuple


class Allocations(NamedTuple):
    """The bytes that a call's result holds, and the most that the call held beyond those."""

    result: int
    working: int


def traced_bytes(call: Callable[[], object]) -> Allocations:
    """Run `call`, which should be compiled already, and return what it allocated."""
    tracemalloc.start()
    try:
        result = call()
        kept, peak = tracemalloc.get_traced_memory()
        del result
    finally:
        tracemalloc.stop()
    return Allocations(kept, peak - kept)
