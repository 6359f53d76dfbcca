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
from .growth import Growth, least_outside
from .leader import lone_leader, settle
from .observed import gram_row
from .sweep import TILES_AHEAD, first_peak, sweep

_MEMBER = 4.0  # in `outside`: enough to stay above every other column's


@inline
def _grow(
    growth: Growth,
    g: Matrix,
    limit: int,
    norm: float,
    goal: float,
    n_signals: int,
    by_gain: bool,
    is_forecast: bool,
) -> int:
    rows, overlap, triangle, reduced = growth.rows, growth.overlap, growth.triangle, growth.reduced
    members, spreads, gram = growth.members, growth.spreads, growth.gram
    size, n_parts, is_masked = (
        4 * width(g),
        1 + is_complex(g),
        has(growth.observed) and not is_forecast,
    )
    peak, nearest, growth.n_rivals = 1.0 * first_peak(growth, g, n_signals, by_gain), 1.0, 0
    to_explain, reach = squared(norm) - squared(goal), norm * growth.longest
    drift = 0.0  # a bound on the squared error of any column's part within the span
    slope = 0.5 * reach
    tangent = 0.5 / slope
    for last in range(limit):
        # The root of the peak would hold up the search. Its tangent at the last one is above it.
        t, slope_bound = np.uint64(last), peak * tangent + 0.5 * slope
        slope = math.sqrt(peak)
        tangent = 0.5 / slope
        if is_forecast:
            error = growth.slope_errors[t] * norm
            share = (2.1 * math.sqrt(drift) + 2 * least_outside(growth)) if by_gain else 0.0
            slack = (2 * slope + error) * error + share * peak
            # The leader's own error is checked afterwards, and is far below its bound.
            bar = growth.cleared[t] = peak - 0.25 * slack
            wide_slack = (2 * slope_bound + error) * error + share * peak
            low_bar, is_clear = peak - wide_slack * (0.25 + 1 / nearest), slope > 3 * error
        else:
            # The rounding of g is relative to y, not to r.
            slack, bar = 0.0, peak - 2 * growth.tie_slack * (peak + 0.01 * reach * slope)
            low_bar = peak - 2 * growth.tie_slack * (peak + 0.01 * reach * slope_bound)
            is_clear = slope > growth.eps ** (2 / 3) * reach
        if not is_clear:
            return last
        column = lone_leader(growth, g, low_bar, n_signals, by_gain)
        if column < 0:
            column = settle(growth, g, last, bar, slack)
            if column < 0:
                return last
        j = np.uint64(column)
        if last + 1 < limit and not is_masked:
            for line in range(4 * TILES_AHEAD):
                prefetch(gram[j], line * width(g))
        place = np.int64(j // np.uint64(size)) * overlap.shape[0] * size + (column & (size - 1))
        remainder = energy = 1.0 if by_gain or is_masked else 1.0 * gram[j, j].real
        spread, exact = 1.0, growth.exact_gram[j] if is_forecast else growth.spreads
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
            return last
        # Written so that the root and the quotient are taken at once.
        members[t], growth.inverse_diagonal[t] = column, math.sqrt(remainder) * (1 / remainder)
        if is_forecast:
            prefetch(exact, column * n_parts)
            spread = spreads[t] = spread * growth.inverse_diagonal[t]
            drift += squared(spread * growth.factor_errors[t])
        for signal in range(n_signals):
            step = g[np.uint64(signal), j] * growth.inverse_diagonal[t]
            growth.steps[np.uint64(signal)] = reduced[np.uint64(signal), t] = step
            to_explain -= squared(step)
        if last + 1 == limit or to_explain <= 0:
            return last + 1
        for part in range(n_parts * by_gain):
            growth.outside[np.uint64(column * n_parts + part)] = _MEMBER
        products = gram_row(growth.observed, column) if is_masked else gram[j]
        peak, nearest = sweep(growth, g, products, last, n_signals, by_gain, is_forecast)
    return 0


# The constants make a lean loop of each case, and only the one in use is compiled.
@vectorised_kernel
def _grow_by_slope(growth: Growth, g: Matrix, limit: int, norm: float, goal: float) -> int:
    return _grow(growth, g, limit, norm, goal, 1, False, False)


@vectorised_kernel
def _grow_by_gain(growth: Growth, g: Matrix, limit: int, norm: float, goal: float) -> int:
    return _grow(growth, g, limit, norm, goal, 1, True, False)


@vectorised_kernel
def _grow_jointly(growth: Growth, g: Matrix, limit: int, norm: float, goal: float) -> int:
    return _grow(growth, g, limit, norm, goal, growth.n_signals, growth.by_gain, False)


@vectorised_kernel
def _forecast_by_slope(growth: Growth, g: Matrix, limit: int, norm: float, goal: float) -> int:
    return _grow(growth, g, limit, norm, goal, 1, False, True)


@vectorised_kernel
def _forecast_by_gain(growth: Growth, g: Matrix, limit: int, norm: float, goal: float) -> int:
    return _grow(growth, g, limit, norm, goal, 1, True, True)


@inline
def forecast_growth(growth: Growth, place: int, limit: int, norm: float, goal: float) -> int:
    """Do as `grow` does, listing the rivals of each step."""
    g = growth.gradients[place : place + 1]
    if growth.by_gain:
        return _forecast_by_gain(growth, g, limit, norm, goal)
    return _forecast_by_slope(growth, g, limit, norm, goal)


@inline
def grow(growth: Growth, place: int, limit: int, norm: float, goal: float) -> int:
    """Choose members for the signals from `place` on in the block, and return how many.

    `norm` is that of the signals. Growth ends at `limit`, or once the residual seems to be within
    `goal`, or short of both.
    """
    g = growth.gradients[place : place + growth.n_signals]
    if growth.n_signals > 1:
        return _grow_jointly(growth, g, limit, norm, goal)
    if growth.by_gain:
        return _grow_by_gain(growth, g, limit, norm, goal)
    return _grow_by_slope(growth, g, limit, norm, goal)
