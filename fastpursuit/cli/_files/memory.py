"""Refusing an array from its declared size, before any of it is read."""

import contextlib
import math
import os
from collections.abc import Sequence
from pathlib import Path

from numpy import dtype

from .errors import ContentError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_BYTES_PER_NONZERO = 16
_BYTES_PER_ROW_OR_COLUMN = 100  # a solve keeps a dozen dense vectors of each length


def total_memory() -> float:
    """Return the bytes of this machine or container, or infinity if that is unknown."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limit for limit in limits if limit > 0)


def check_dense_fits(shape: Sequence[int], element: dtype) -> None:
    """Refuse a dense array that is too large. Integers count as the floats that they become."""
    width = 8 if element.kind in "biu" else element.itemsize
    _check(shape, math.prod(map(int, shape)) * width)


def check_sparse_fits(shape: Sequence[int], n_nonzeros: int = 0) -> None:
    """Refuse a sparse array whose entries, or whose rows and columns, are too many."""
    _check(shape, _BYTES_PER_NONZERO * n_nonzeros + _BYTES_PER_ROW_OR_COLUMN * sum(map(int, shape)))


def _check(shape: Sequence[int], needed: int) -> None:
    if needed > (limit := total_memory()):
        raise ContentError(
            f"it declares an array of shape {tuple(map(int, shape))} that needs "
            f"{needed / 2**30:.3g} GiB, and there are only {limit / 2**30:.3g} GiB of memory"
        )
