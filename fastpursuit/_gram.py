"""What a prepared dense matrix reads in place of A: its Gram matrix, and 16-bit screens."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._jit.annotations import Array
from ._jit.struct import aligned
from ._kernels.screening import SCREEN_LEVELS
from ._kernels.workspace import GRAM_FULL
from ._layout import screen_width, staggered, tiled
from ._matrices import Dense

_STRIP = 128  # rows per product: the unit of threading, and of waiting for Ctrl-C
_SHORT = np.dtype(np.int16)


def _quantise(values: Array, unit: float, out: Array) -> None:
    np.rint(values * (1 / unit), out=out, casting="unsafe")


def _screen_of_matrix(matrix: Dense, scale: Array, row_length: int) -> dict[str, Any]:
    m, n = matrix.shape
    strips = [slice(first, min(first + _STRIP, n)) for first in range(0, n, _STRIP)]
    peak = max(np.abs(matrix.array[:, strip] * scale[strip]).max() for strip in strips)
    unit = float(peak or 1) / SCREEN_LEVELS
    screen = aligned((m, row_length), _SHORT)
    for strip in strips:
        _quantise(matrix.array[:, strip] * scale[strip], unit, screen[:, strip])
    return {"screen_matrix": screen, "screen_unit": unit}


def _fill_gram(columns: Array, gram: Array, screen: Array | None, first: int) -> None:
    """Fill one strip of rows up to the diagonal, and its mirror image."""
    stop = min(first + _STRIP, len(columns))
    # A recurrence that overflows here is reported as diverged.
    with np.errstate(over="ignore", invalid="ignore"):
        np.matmul(columns[first:stop].conj(), columns[:stop].T, out=gram[first:stop, :stop])
    strip = gram[first:stop, :stop]
    gram[:first, first:stop] = strip[:, :first].T
    if strip.dtype.kind == "c":
        np.conjugate(strip, out=strip)
    if screen is not None:
        _quantise(strip, 1 / SCREEN_LEVELS, screen[first:stop, :stop])
        screen[:first, first:stop] = screen[first:stop, :first].T


def gram_fields(
    matrix: Dense, scale: Array, screened: bool, budget: int, map_strips: Callable[..., Any]
) -> dict[str, Any]:
    """Return the workspace fields for as much as fits in the budget.

    The Gram matrix comes first. Screens, for a method that can use them, come next, and the
    screen of A serves alone where the Gram matrix does not fit.
    """
    (m, n), precision = matrix.shape, matrix.dtype
    gram_bytes = n * tiled(n, precision) * precision.itemsize
    has_gram = gram_bytes <= budget
    row_length = staggered(screen_width(n), _SHORT)
    screen_bytes = (m + n * has_gram) * row_length * _SHORT.itemsize
    screened = screened and gram_bytes * has_gram + screen_bytes <= budget
    fields = _screen_of_matrix(matrix, scale, row_length) if screened else {}
    if has_gram:
        fields |= {"gram": aligned((n, tiled(n, precision)), precision), "gram_kind": GRAM_FULL}
        if screened:
            fields["screen_gram"] = aligned((n, row_length), _SHORT)
        arrays = matrix.array.T * scale[:, None], fields["gram"], fields.get("screen_gram")
        # The longest strips go first, so that threads finish together.
        list(map_strips(lambda first: _fill_gram(*arrays, first), range(0, n, _STRIP)[::-1]))
    return fields
