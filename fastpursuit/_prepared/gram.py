"""What a prepared dense matrix reads in place of A: its Gram matrix, and shorter copies of both.

The copies are 16-bit screens, or single-precision ones for a greedy method's forecast.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array, single_precision
from .._jit.struct import aligned
from .._kernels.part import staggered
from .._kernels.primitives.singles import tiled
from .._kernels.select.screening import SCREEN_LEVELS
from .._kernels.workspace import Workspace
from .strips import strips

_STRIP = 128  # rows per product: the unit of threading, and of waiting for Ctrl-C
_SHORT = np.dtype(np.int16)
_SHORT_PAIR = np.dtype([("real", _SHORT), ("imag", _SHORT)])
_LARGE = 2**23  # bytes of A, from which memory traffic outweighs all else
_COLUMNS_PER_NONZERO, _FEWEST_COLUMNS = 40, 512
_WIDEST_FORECAST_NORM = 2.0**20  # keeps single precision clear of overflow and underflow
_LONGEST_OLS_FORECAST = 64  # steps; the bound on its distances grows geometrically with them


class ShortCopies(NamedTuple):
    """The conjugate of B, by rows, and the Gram matrix, in fewer bits."""

    matrix: Array
    gram: Array | None
    unit: float  # the value of 1 in `matrix`


class GramCopies(NamedTuple):
    """As much as fitted in the budget."""

    gram: Array | None = None
    screen: ShortCopies | None = None
    forecast: ShortCopies | None = None

    @property
    def nbytes(self) -> int:
        """The size of the matrices."""
        short = self.screen or self.forecast
        return sum(a.nbytes for a in (self.gram, *(short[:2] if short else ())) if a is not None)


def is_plain(ws: Workspace, settings: Settings) -> bool:
    """Return whether single columns are ranked by size, and then fitted by a factor."""
    return not (settings.positive or settings.whiten or settings.partition) and bool(ws.factor)


def can_grow(ws: Workspace, settings: Settings) -> bool:
    """Return whether growth can take the method's steps."""
    has_right_norms = ws.matrix.normalize or not settings.method.uses_distances
    return settings.method.greedy and is_plain(ws, settings) and has_right_norms


def _can_screen(ws: Workspace, settings: Settings) -> bool:
    is_ranked = settings.method.screened and is_plain(ws, settings) and not settings.joint
    return is_ranked and ws.matrix.normalize


def _can_forecast(ws: Workspace, settings: Settings) -> bool:
    is_short = settings.k <= _LONGEST_OLS_FORECAST or not settings.method.uses_distances
    is_in_range = 1 / _WIDEST_FORECAST_NORM < ws.matrix.column_norm.max() < _WIDEST_FORECAST_NORM
    is_double = single_precision(ws.dtype) != ws.dtype
    return can_grow(ws, settings) and not settings.joint and is_double and is_short and is_in_range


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
    elif out.dtype == _SHORT_PAIR:
        _shorten(values.real, unit, out["real"])
        _shorten(values.imag, unit, out["imag"])
    else:
        out[:] = values


def padded_rows(n_rows: int, n: int, dtype: np.dtype[Any]) -> Array:
    """Return zeros, in rows of whole tiles."""
    return aligned((n_rows, staggered(tiled(n), dtype)), dtype)


def _screen_unit(matrix: Dense, scale: Array) -> float:
    """Return the value of one level in the screen of the scaled matrix."""
    peak = max(
        np.abs(matrix.array[:, strip] * scale[strip]).max() for strip in strips(len(scale), _STRIP)
    )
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
        if strip.dtype.kind == "c":
            _shorten(gram[:first, first:stop], 1 / SCREEN_LEVELS, copy[:first, first:stop])
        else:
            copy[:first, first:stop] = copy[first:stop, :first].T


def make_copies(
    matrix: Dense,
    ws: Workspace,
    settings: Settings,
    budget: int,
    for_batch: bool,
    map_strips: Callable[..., Any],
) -> GramCopies:
    """Return as much as fits in the budget, for a workspace that has measured the columns.

    The Gram matrix comes first, and then the short copies that the method can use. The screen of
    A serves alone where the Gram matrix does not fit.
    """
    (m, n), precision, scale = matrix.shape, matrix.dtype, ws.matrix.column_scale
    gram_shape = n, staggered(tiled(n, precision), precision)
    gram_bytes = n * gram_shape[1] * precision.itemsize
    has_gram = gram_bytes <= budget

    def has_room(dtype: np.dtype[Any]) -> bool:
        size = (m + n * has_gram) * staggered(tiled(n), dtype) * dtype.itemsize
        return gram_bytes * has_gram + size <= budget

    def short_copies(dtype: np.dtype[Any], unit: float) -> ShortCopies:
        short_gram = padded_rows(n, n, dtype) if has_gram else None
        return ShortCopies(padded_rows(m, n, dtype), short_gram, unit)

    screen = forecast = None
    if _can_screen(ws, settings) and (
        not has_gram or screens_beat_gram(matrix, settings, for_batch)
    ):
        if has_room(levels := _SHORT_PAIR if precision.kind == "c" else _SHORT):
            screen = short_copies(levels, _screen_unit(matrix, scale))
    elif has_gram and _can_forecast(ws, settings) and has_room(single_precision(precision)):
        forecast = short_copies(single_precision(precision), 1.0)
    gram, short = aligned(gram_shape, precision) if has_gram else None, screen or forecast
    if has_gram:
        columns = matrix.array.T * scale[:, None]

    def fill(strip: slice) -> None:
        if short:
            adjoint = matrix.array[:, strip].conj() * scale[strip]
            _shorten(adjoint, short.unit, short.matrix[:, strip])
        if gram is not None:
            _fill_gram(columns, gram, short.gram if short else None, strip.start, strip.stop)

    # The longest strips go first, so that threads finish together.
    list(map_strips(fill, strips(n, _STRIP)[::-1]))
    if screen:
        short_gram = None if screen.gram is None else screen.gram.view(_SHORT)
        screen = ShortCopies(screen.matrix.view(_SHORT), short_gram, screen.unit)
    return GramCopies(gram, screen, forecast)
