"""The loop of growth: choose a column, extend the factor by it, and sweep."""

import math

import numpy as np

from ..._jit.annotations import (
    Matrix,
)
from ..._jit.compiler import inline, vectorised_kernel
from ..._jit.lanes import (
    conj,
    is_complex,
    prefetch,
    squared,
    width,
)
from ..._jit.struct import has
from .growth import Growth
from .leader import next_column
from .observed import gram_row
from .sweep import TILES_AHEAD, first_peak, sweep

_MEMBER = 4.0  # in `outside`: enough to stay above every other column's


@inline
def _take(
    growth: Growth, g: Matrix, column: int, n_signals: int, by_gain: bool, is_forecast: bool
) -> bool:
    """Extend the factor by a column, or return False if its pivot is too small."""
    rows, overlap, triangle, members = growth.rows, growth.overlap, growth.triangle, growth.members
    last, size, n_parts, spreads = growth.size, 4 * width(g), 1 + is_complex(g), growth.spreads
    j, t, has_unit_norm = np.uint64(column), np.uint64(last), by_gain or has(growth.observed)
    place = np.int64(j // np.uint64(size)) * overlap.shape[0] * size + (column & (size - 1))
    remainder = energy = 1.0 if has_unit_norm else 1.0 * growth.gram[j, j].real
    spread, exact = 1.0, growth.exact_gram[j] if is_forecast else spreads
    for earlier in range(last):
        i = np.uint64(earlier)
        entry = overlap[i] = triangle[i, t] = conj(rows[np.uint64(place + earlier * size)])
        if not by_gain:
            remainder -= squared(entry)
        if is_forecast:
            spread += (abs(entry.real) + abs(entry.imag)) * spreads[i]
            prefetch(exact, members[i] * n_parts)
    if by_gain:
        remainder = 1.0 * growth.outside[j * np.uint64(n_parts)]
    if not growth.least_pivot * energy < remainder <= energy:
        return False
    # Written so that the root and the quotient are taken at once.
    members[t], growth.inverse_diagonal[t] = column, math.sqrt(remainder) * (1 / remainder)
    if is_forecast:
        prefetch(exact, column * n_parts)
        spread = spreads[t] = spread * growth.inverse_diagonal[t]
        growth.drift += squared(spread * growth.factor_errors[t])
    for signal in range(n_signals):
        step = g[np.uint64(signal), j] * growth.inverse_diagonal[t]
        growth.steps[np.uint64(signal)] = growth.reduced[np.uint64(signal), t] = step
        growth.to_explain -= squared(step)
    for part in range(n_parts * by_gain):
        growth.outside[np.uint64(column * n_parts + part)] = _MEMBER
    growth.size = last + 1
    return True


@inline
def _grow(
    first: Growth, count: int, limit: int, n_signals: int, by_gain: bool, is_forecast: bool
) -> None:
    is_masked, growth = has(first.observed) and not is_forecast, first
    for _ in range(count):
        growth.peak = first_peak(growth, growth.slopes, n_signals, by_gain)
        growth = growth.next
    for last in range(limit):
        growth, n_growing = first, 0
        for _ in range(count):
            if growth.is_growing:
                g = growth.slopes
                column = next_column(growth, g, n_signals, by_gain, is_forecast)
                if column >= 0 and last + 1 < limit and not is_masked:
                    for line in range(4 * TILES_AHEAD):
                        prefetch(growth.gram[np.uint64(column)], line * width(g))
                is_taken = column >= 0 and _take(growth, g, column, n_signals, by_gain, is_forecast)
                growth.is_growing = is_taken and last + 1 < limit and growth.to_explain > 0
                n_growing += growth.is_growing
            growth = growth.next
        if n_growing == 0:
            return
        growth = first
        for _ in range(count):
            if growth.is_growing:
                j = growth.members[np.uint64(last)]
                products = gram_row(growth.observed, j) if is_masked else growth.gram[np.uint64(j)]
                growth.peak, growth.nearest = sweep(
                    growth, growth.slopes, products, last, n_signals, by_gain, is_forecast
                )
            growth = growth.next


# The constants make a lean loop of each case, and only the one in use is compiled.
@vectorised_kernel
def _grow_by_slope(first: Growth, count: int, limit: int) -> None:
    _grow(first, count, limit, 1, False, False)


@vectorised_kernel
def _grow_by_gain(first: Growth, count: int, limit: int) -> None:
    _grow(first, count, limit, 1, True, False)


@vectorised_kernel
def _grow_jointly(first: Growth, count: int, limit: int) -> None:
    _grow(first, count, limit, first.n_signals, first.by_gain, False)


@vectorised_kernel
def _forecast_by_slope(first: Growth, count: int, limit: int) -> None:
    _grow(first, count, limit, 1, False, True)


@vectorised_kernel
def _forecast_by_gain(first: Growth, count: int, limit: int) -> None:
    _grow(first, count, limit, 1, True, True)


@inline
def start_growth(growth: Growth, slopes: Matrix, norm: float, goal: float) -> None:
    """Take on signals with these gradients and this norm, whose residual is to reach `goal`."""
    growth.slopes, growth.norm, growth.to_explain = slopes, norm, squared(norm) - squared(goal)
    growth.slope, growth.nearest, growth.drift = 0.5 * norm * growth.longest, 1.0, 0.0
    growth.is_growing, growth.size, growth.n_rivals = norm > goal, 0, 0


@inline
def grow(first: Growth, count: int, limit: int) -> None:
    """Choose members for `count` started growths, from `first` on.

    Each ends at `limit`, or once its residual seems to be within its goal, or short of both.
    """
    if first.n_signals > 1:
        _grow_jointly(first, count, limit)
    elif first.by_gain:
        _grow_by_gain(first, count, limit)
    else:
        _grow_by_slope(first, count, limit)


@inline
def forecast_growth(first: Growth, count: int, limit: int) -> None:
    """Do as `grow` does, listing the rivals of each step."""
    if first.by_gain:
        _forecast_by_gain(first, count, limit)
    else:
        _forecast_by_slope(first, count, limit)
