"""What a prepared dense matrix reads in place of A: its Gram matrix, and shorter copies of both.

The copies are 16-bit screens, or single-precision ones for a greedy method's forecast.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._jit.struct import aligned
from .._kernels.select.screening import SCREEN_LEVELS
from .._kernels.workspace import GRAM_FULL, Workspace
from .._runtime.allocation import estimate_width, staggered

_STRIP = 128  # rows per product: the unit of threading, and of waiting for Ctrl-C
_SHORT, _SINGLE = np.dtype(np.int16), np.dtype(np.float32)
_LARGE = 2**23  # bytes of A, from which memory traffic outweighs all else
_COLUMNS_PER_NONZERO, _FEWEST_COLUMNS = 40, 512
_WIDEST_FORECAST_NORM = 2.0**20  # keeps single precision clear of overflow and underflow


def _can_estimate(ws: Workspace, settings: Settings) -> bool:
    """Return whether the method ranks a real gradient by size, and then fits by a factor."""
    is_plain = not (ws.iterative or settings.positive or settings.joint or settings.whiten)
    return settings.method.screened and is_plain and ws.dtype.kind == "f"


def screens_beat_gram(matrix: SensingMatrix, settings: Settings, in_blocks: bool) -> bool:
    """Return whether screens save more reading than their rescoring costs, beside a Gram matrix.

    A block of signals shares its pass over A, and a greedy method has its forecast.
    """
    is_wide = matrix.shape[1] >= max(_FEWEST_COLUMNS, _COLUMNS_PER_NONZERO * settings.k)
    is_large = matrix.cost * matrix.dtype.itemsize >= _LARGE
    return is_large or (is_wide and not (in_blocks or settings.method.greedy))


def _shorten(values: Array, unit: float, out: Array) -> None:
    if out.dtype == _SHORT:
        np.rint(values * (1 / unit), out=out, casting="unsafe")
    else:
        out[:] = values


def _short_rows(n_rows: int, n: int, dtype: np.dtype[Any]) -> Array:
    return aligned((n_rows, staggered(estimate_width(n), dtype)), dtype)


def _strips(n: int) -> list[slice]:
    return [slice(first, min(first + _STRIP, n)) for first in range(0, n, _STRIP)]


def _screen_unit(matrix: Dense, scale: Array) -> float:
    """Return the value of one level in the screen of the scaled matrix."""
    peak = max(np.abs(matrix.array[:, strip] * scale[strip]).max() for strip in _strips(len(scale)))
    return float(peak or 1) / SCREEN_LEVELS


def _fill_gram(columns: Array, gram: Array, copy: Array | None, first: int, stop: int) -> None:
    """Fill one strip of rows up to the diagonal, and its mirror image."""
    # A recurrence that overflows here is reported as diverged.
    with np.errstate(over="ignore", invalid="ignore"):
        np.matmul(columns[first:stop].conj(), columns[:stop].T, out=gram[first:stop, :stop])
    strip = gram[first:stop, :stop]
    gram[:first, first:stop] = strip[:, :first].T
    if strip.dtype.kind == "c":
        np.conjugate(strip, out=strip)
    if copy is not None:
        _shorten(strip, 1 / SCREEN_LEVELS, copy[first:stop, :stop])
        copy[:first, first:stop] = copy[first:stop, :first].T


def gram_fields(
    matrix: Dense,
    ws: Workspace,
    settings: Settings,
    budget: int,
    map_strips: Callable[..., Any] | None,
) -> dict[str, Any]:
    """Return the workspace fields for as much as fits in the budget.

    The Gram matrix comes first, and then the short copies that the method can use. The screen of
    A serves alone where the Gram matrix does not fit. A batch gives `map_strips`.
    """
    (m, n), precision, scale = matrix.shape, matrix.dtype, ws.column_scale
    gram_shape = n, staggered(n, precision)
    gram_bytes = n * gram_shape[1] * precision.itemsize
    has_gram = gram_bytes <= budget

    def has_room(dtype: np.dtype[Any]) -> bool:
        size = (m + n * has_gram) * staggered(estimate_width(n), dtype) * dtype.itemsize
        return _can_estimate(ws, settings) and gram_bytes * has_gram + size <= budget

    fields: dict[str, Any] = {}
    short, short_gram, unit, longest = None, None, 1.0, float(ws.column_norm.max())
    if not has_gram or screens_beat_gram(matrix, settings, map_strips is not None):
        if ws.normalize and has_room(_SHORT):
            unit = fields["screen_unit"] = _screen_unit(matrix, scale)
            short = fields["screen_matrix"] = _short_rows(m, n, _SHORT)
            if has_gram:
                short_gram = fields["screen_gram"] = _short_rows(n, n, _SHORT)
    elif settings.method.greedy and has_room(_SINGLE):  # noqa: SIM102
        if 1 / _WIDEST_FORECAST_NORM < longest < _WIDEST_FORECAST_NORM:
            fields["forecast_norm"] = longest
            short = fields["forecast_matrix"] = _short_rows(m, n, _SINGLE)
            short_gram = fields["forecast_gram"] = _short_rows(n, n, _SINGLE)
    if has_gram:
        fields |= {"gram": aligned(gram_shape, precision), "gram_kind": GRAM_FULL}
        columns = matrix.array.T * scale[:, None]

    def fill(strip: slice) -> None:
        if short is not None:
            _shorten(matrix.array[:, strip] * scale[strip], unit, short[:, strip])
        if has_gram:
            _fill_gram(columns, fields["gram"], short_gram, strip.start, strip.stop)

    # The longest strips go first, so that threads finish together.
    list((map_strips or map)(fill, _strips(n)[::-1]))
    return fields
