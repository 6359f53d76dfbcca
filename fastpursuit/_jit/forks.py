"""A fork waits for other threads to leave the compiler.

A child has only the thread that forked. A lock that any other held would stay locked for good, and
what it guards would be half changed. Numba does nothing about this for its own locks.
"""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite.binding import ffi
from numba.core.compiler_lock import global_compiler_lock

T = TypeVar("T")

compiling = global_compiler_lock


class cached_property(functools.cached_property[T]):
    """The standard one as of Python 3.12. That of 3.11 has one lock for all instances."""

    def __init__(self, function: Callable[[Any], T]) -> None:
        super().__init__(function)
        self.lock = contextlib.nullcontext()


def hold_across_forks(lock: Any) -> None:
    """Take a reentrant lock for each fork, ahead of the locks that were given earlier."""

    def release() -> None:
        lock.__exit__(None, None, None)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.__enter__, after_in_parent=release, after_in_child=release)


# Any thread may take llvmlite's lock alone, as it frees one of LLVM's objects.
hold_across_forks(ffi.lib._lock)
hold_across_forks(compiling)
