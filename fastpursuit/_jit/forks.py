"""A fork waits for other threads to leave the compiler.

A child has only the thread that forked. A lock that any other held would stay locked for good, and
what it guards would be half changed. Numba does nothing about this for its own locks.
"""

import os
from typing import Any

from llvmlite.binding import ffi
from numba.core.compiler_lock import global_compiler_lock

compiling = global_compiler_lock


def hold_across_forks(lock: Any) -> None:
    """Take a reentrant lock for each fork, ahead of the locks that were given earlier."""

    def release() -> None:
        lock.__exit__(None, None, None)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.__enter__, after_in_parent=release, after_in_child=release)


# Any thread may take llvmlite's lock alone, as it frees one of LLVM's objects.
hold_across_forks(ffi.lib._lock)
hold_across_forks(compiling)
