"""The Gram matrix of a prepared dense matrix, within the memory budget."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._jit.annotations import Array, Precision
from ._jit.struct import aligned
from ._kernels.screening import SCREEN_STRIP
from ._kernels.workspace import GRAM_FULL
from ._layout import padded
from ._matrices import Dense

_STRIP = 128  # rows per product: the unit of threading, and of waiting for Ctrl-C


def gram_bytes(n: int, precision: Precision) -> int:
    """Return the size of the Gram matrix."""
    return n * padded(n, precision) * precision.itemsize


def gram_fields(
    matrix: Dense, scale: Array, screened: bool, budget: int, map_strips: Callable[..., Any]
) -> dict[str, Any]:
    """Return the workspace fields that hold the Gram matrix and, if it fits too, its screen."""
    n, precision = matrix.shape[1], matrix.dtype
    columns = matrix.array.T * scale[:, None]
    gram = aligned((n, padded(n, precision)), precision)
    fields: dict[str, Any] = {"gram": gram, "gram_kind": GRAM_FULL}
    screen_width = -(-n // SCREEN_STRIP) * SCREEN_STRIP
    if screened and gram.nbytes + 4 * n * screen_width <= budget:
        fields["screen"] = aligned((n, screen_width), np.float32)

    def fill(first: int) -> None:
        rows, known = slice(first, min(first + _STRIP, n)), slice(min(first + _STRIP, n))
        # A recurrence that overflows here is reported as diverged.
        with np.errstate(over="ignore", invalid="ignore"):
            strip = columns[known] @ columns[rows].conj().T
        for name in fields.keys() & {"gram", "screen"}:
            fields[name][known, rows] = strip
            fields[name][rows, :first] = strip[:first].conj().T

    # The longest strips go first, so that threads finish together.
    for _ in map_strips(fill, range(0, n, _STRIP)[::-1]):
        pass
    return fields
