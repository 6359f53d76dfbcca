"""Greedy growth with one pass over the columns for each step, on rows of the Gram matrix.

With Bᴴq kept for each column q of Q, a new column of R is read off those rows, the gradient changes
by one multiple of the newest, and each column's energy outside the span falls by its square. One
sweep does all of that and finds the highest score, so x is not needed until the end.

Growth stops short at anything that needs care, such as a small pivot, and leaves it to the plain
steps. It knows nothing of the workspace, so that it can also run in a lower precision.
"""

import itertools
import math
from typing import Annotated, Any, TypeAlias

import numpy as np

from ..._jit.annotations import (
    Array,
    ArraySpec,
    Doubles,
    IndexMatrix,
    Indices,
    Matrix,
    Precision,
    Reals,
    Vector,
)
from ..._jit.compiler import inline, vectorised_kernel
from ..._jit.lanes import (
    conj,
    count_bits,
    energies,
    exceeding,
    filled,
    is_complex,
    largest,
    load,
    lowest_bit,
    maximum,
    minimum,
    prefetch,
    smallest,
    squared,
    store,
    width,
    zeros,
)
from ..._jit.struct import has
from ..part import Part, staggered
from ..primitives.singles import tiled
from ..qr.factor import Factor
from .observed import ObservedRows, gram_row

DoubleMatrix: TypeAlias = Annotated[Array, ArraySpec("float64", 2)]

_TILES_AHEAD = 4  # how early a Gram row, which is seldom in cache, is asked for
_MOST_IN_TURN = 2  # growths; more gained nothing
_NEAREST_CACHE = 3 * 2**13  # bytes: the smallest first-level cache, less room for Gram rows
_MEMBER = 4.0  # in `outside`: enough to stay above every other column's


class Growth(Part):
    """The state of growth. A tile is four SIMD values, and rows are padded to whole tiles.

    Real arrays have an entry for each part of a number, so two for a complex one.
    """

    adjoint: Matrix  # the conjugate of B, by rows, if there is such a copy
    gram: Matrix
    longest: float  # column norm
    observed: ObservedRows  # under a mask, this stands in for the Gram matrix
    by_gain: bool  # scores are those of OLS, and the columns have unit norm
    n_signals: int  # that share the support
    least_pivot: float  # squared, relative to its column

    gradients: Matrix  # for a block of signals
    rows: Vector  # Bᴴq for each column of Q: a tile of every row, then the next tile of every row
    outside: Reals  # each column's energy outside the span
    peaks: Reals  # the highest score in each lane of each tile
    overlap: Vector
    steps: Vector

    # The signal in hand.
    slopes: Matrix  # its rows of some block of gradients
    norm: float
    to_explain: float  # of its energy, before the residual is within the goal
    is_growing: bool
    size: int
    peak: float  # the highest score
    slope: float  # the root of the last peak
    nearest: float  # in a forecast, the least energy of a column outside the span
    drift: float  # in a forecast, a bound on the squared error of a column's part within the span
    # Each step is a long chain of dependent operations. A few signals take their steps in turn,
    # so that the processor can work on one while it waits for another.
    next: "Growth"

    # The factor of the chosen columns.
    members: Indices
    triangle: Matrix  # R, above its diagonal
    inverse_diagonal: Reals
    reduced: Matrix  # Qᴴy, for each signal

    # A forecast lists the columns that its rounding cannot tell from the one that it takes.
    rivals: IndexMatrix  # a step and a column in each row; no rows unless this is a forecast
    n_rivals: int
    slope_errors: Doubles  # assumed of g at each step, relative to ‖y‖
    factor_errors: Doubles  # assumed of each column of R and of its equation, together
    spreads: Doubles  # a bound on the 1-norm of each column of R⁻¹
    exact_gram: DoubleMatrix  # as reals; the entries that its proof will need are prefetched
    cleared: Doubles  # at each step, a bound on the true score of every other column

    def __init__(
        self,
        precision: Precision,
        n: int,
        k: int,
        n_rows: int,
        n_signals: int,
        factor: Factor | None = None,
    ) -> None:
        """Make room for the gradients of `n_rows` signals, and fill `factor` if there is one."""
        super().__init__(precision)
        self.n_signals, self.longest = n_signals, 1.0
        # Down to half the digits, one step of refinement makes up for what R alone loses.
        self.least_pivot = math.sqrt(self.eps)
        length, n_parts = tiled(n, precision), 1 + (precision.kind == "c")
        self.allocate("gradients", n_rows, length)
        self.allocate("rows", k * length)
        self.allocate("outside peaks", n_parts * length)
        self.allocate("overlap", k)
        self.allocate("steps", self.n_signals)
        if factor:
            self.members, self.triangle = factor.members, factor.triangle
            self.inverse_diagonal, self.reduced = factor.inverse_diagonal, factor.reduced
        else:
            self.allocate("members inverse_diagonal", k)
            self.allocate("triangle", k, staggered(k, precision))
            self.allocate("reduced", n_signals, k)


def n_in_turn(precision: Precision, n: int, k: int, n_signals: int) -> int:
    """Return how many growths can take steps in turn, with their rows in the nearest cache."""
    size = (k + n_signals) * tiled(n, precision) * precision.itemsize
    return max(1, min(_MOST_IN_TURN, _NEAREST_CACHE // size))


def in_turn(growths: list[Growth]) -> Growth:
    """Link growths, and return the first."""
    for growth, following in itertools.pairwise(growths):
        growth.next = following
    return growths[0]


@inline
def least_outside(part: Part) -> float:
    """Return the least energy that a score is divided by, lest it magnify the rounding of g."""
    return part.eps**0.75


@inline
def _slope_energies(g: Matrix, n_signals: int, j: int) -> Any:
    stop = j + width(g)
    sums = energies(load(g[0], j, stop))
    for signal in range(1, n_signals):
        sums += energies(load(g[np.uint64(signal)], j, stop))
    return sums


@inline
def _first_peak(growth: Growth, g: Matrix, n_signals: int, by_gain: bool) -> float:
    """Start with an empty span, note the peaks of the tiles, and return the highest."""
    outside, tile_peaks, lane, parts = growth.outside, growth.peaks, width(g), width(growth.peaks)
    peaks = zeros(outside)
    for tile in range(g.shape[1] // (4 * lane)):
        scores = zeros(outside)
        for i in range(4 * tile, 4 * tile + 4):
            scores = maximum(scores, _slope_energies(g, n_signals, i * lane))
            if by_gain:
                store(outside, i * parts, i * parts + parts, filled(outside, 1.0))
        store(tile_peaks, tile * parts, tile * parts + parts, scores)
        peaks = maximum(peaks, scores)
    return largest(peaks)


@inline
def _step_slopes(g: Vector, j: int, step: complex, row: Any) -> Any:
    """Take a step off one SIMD value of g, and return the energies that are left."""
    slopes = load(g, j, j + width(g)) - step * row
    store(g, j, j + width(g), slopes)
    return energies(slopes)


@inline
def _take_energies(outside: Reals, place: int, row: Any) -> Any:
    left = load(outside, place, place + width(outside)) - energies(row)
    store(outside, place, place + width(outside), left)
    return left


@inline
def _sweep(
    growth: Growth,
    g: Matrix,
    products: Vector,
    last: int,
    n_signals: int,
    by_gain: bool,
    is_forecast: bool,
) -> tuple[float, float]:
    """Add the row Bᴴq of a new column, update g, and note the peaks as `_first_peak` does.

    Returns the highest score, and for a forecast the least energy of a column outside the span.
    """
    overlap, rows, outside, steps = growth.overlap, growth.rows, growth.outside, growth.steps
    tile_peaks, inverse_pivot, step = growth.peaks, growth.inverse_diagonal[last], steps[0]
    lane, parts, room = width(g), width(outside), overlap.shape[0]
    least, nearest = filled(outside, least_outside(growth)), filled(outside, 1.0)
    size, peaks, first_g = 4 * lane, zeros(outside), g[0]
    for tile in range(g.shape[1] // size):
        ja = tile * size
        jb, jc, jd = ja + lane, ja + 2 * lane, ja + 3 * lane
        if ja + _TILES_AHEAD * size < g.shape[1]:
            for j in (ja, jb, jc, jd):
                prefetch(products, j + _TILES_AHEAD * size)
        a = b = c = d = zeros(g)
        for i in range(last):
            first, weight = (tile * room + i) * size, overlap[np.uint64(i)]
            a += weight * load(rows, first, first + size)
            b += weight * load(rows, first + lane, first + size)
            c += weight * load(rows, first + 2 * lane, first + size)
            d += weight * load(rows, first + 3 * lane, first + size)
        first, best = (tile * room + last) * size - ja, zeros(outside)
        for j, explained, other_explained in ((ja, a, b), (jc, c, d)):
            row = inverse_pivot * (load(products, j, j + lane) - explained)
            other = inverse_pivot * (load(products, j + lane, j + 2 * lane) - other_explained)
            store(rows, first + j, first + j + lane, row)
            store(rows, first + j + lane, first + j + 2 * lane, other)
            scores = _step_slopes(first_g, j, step, row)
            other_scores = _step_slopes(first_g, j + lane, step, other)
            for signal in range(1, n_signals):
                own_g, own_step = g[np.uint64(signal)], steps[np.uint64(signal)]
                scores += _step_slopes(own_g, j, own_step, row)
                other_scores += _step_slopes(own_g, j + lane, own_step, other)
            if by_gain:
                place = j * (parts // lane)
                left = maximum(least, _take_energies(outside, place, row))
                other_left = maximum(least, _take_energies(outside, place + parts, other))
                # Division is the slowest operation here, so two columns share one.
                scores = maximum(scores * other_left, other_scores * left) / (left * other_left)
                if is_forecast:
                    nearest = minimum(nearest, minimum(left, other_left))
            else:
                scores = maximum(scores, other_scores)
            best = scores if j == ja else maximum(best, scores)
        store(tile_peaks, tile * parts, tile * parts + parts, best)
        peaks = maximum(peaks, best)
    return largest(peaks), smallest(nearest)


@inline
def _contenders(
    growth: Growth, g: Matrix, tile: int, bar: float, slack: float, n_signals: int, by_gain: bool
) -> int:
    """Return bits for the columns of a tile that pass the bar, with `slack` added to each |g|²."""
    outside, lane, parts, bits = growth.outside, width(g), width(growth.outside), 0
    least = filled(outside, least_outside(growth))
    for part in range(4):
        i = 4 * tile + part
        scores = _slope_energies(g, n_signals, i * lane)
        if by_gain:
            left = maximum(least, load(outside, i * parts, i * parts + parts))
            bits |= exceeding(scores - bar * left, -slack) << part * parts
        else:
            bits |= exceeding(scores, bar - slack) << part * parts
    return bits


@vectorised_kernel
def _settle(growth: Growth, g: Matrix, last: int, bar: float, slack: float) -> int:
    """Choose among several contenders, or return -1 if the rivals are too many.

    The first wins a tie. In a forecast the highest score leads, and the rest are listed.
    """
    rivals, size, n_parts = growth.rivals, 4 * width(g), 1 + is_complex(g)
    column, highest, by_gain = -1, -1.0, growth.by_gain
    for tile in range(g.shape[1] // size):
        bits = _contenders(growth, g, tile, bar, slack, growth.n_signals, by_gain)
        while bits != 0:
            j = tile * size + lowest_bit(bits) // n_parts
            for _ in range(n_parts):
                bits &= bits - 1
            if rivals.shape[0] == 0:
                return j
            left = max(least_outside(growth), growth.outside[j * n_parts]) if by_gain else 1.0
            if squared(g[0, j]) > highest * left:
                column, j, highest = j, column, squared(g[0, j]) / left
            if j >= 0:
                if growth.n_rivals == rivals.shape[0]:
                    return -1
                rivals[growth.n_rivals, 0], rivals[growth.n_rivals, 1] = last, j
                growth.n_rivals += 1
    return column


@inline
def _lone_leader(growth: Growth, g: Matrix, bar: float, n_signals: int, by_gain: bool) -> int:
    """Return the one column whose score is above the bar, or -1 if there are more."""
    tile_peaks, outside, parts, lane = growth.peaks, growth.outside, width(growth.peaks), width(g)
    n_parts, tile, places, n_above = 1 + is_complex(g), 0, 0, 0
    # A scan that stopped at the tile would mispredict that branch, and take longer.
    for other in range(g.shape[1] // (4 * lane)):
        bits = exceeding(load(tile_peaks, other * parts, other * parts + parts), bar)
        tile, places, n_above = (
            tile + other * (bits != 0),
            places | bits,
            n_above + count_bits(bits),
        )
    if n_above != n_parts:
        return -1
    # Four columns share that lane of that tile.
    first, column, n_above = 4 * lane * tile + (lowest_bit(places) >> (n_parts - 1)), 0, 0
    for j in (first, first + lane, first + 2 * lane, first + 3 * lane):
        score = squared(g[0, np.uint64(j)])
        for signal in range(1, n_signals):
            score += squared(g[np.uint64(signal), np.uint64(j)])
        left = max(outside[np.uint64(j * n_parts)], least_outside(growth)) if by_gain else 1.0
        is_above = score > bar * left
        column, n_above = column + j * is_above, n_above + is_above
    return column if n_above == 1 else -1


@inline
def _next_column(
    growth: Growth, g: Matrix, n_signals: int, by_gain: bool, is_forecast: bool
) -> int:
    """Return the column with the highest score, or -1 if rounding hides it."""
    peak, last, reach = growth.peak, growth.size, growth.norm * growth.longest
    # The root of the peak would hold up the search. Its tangent at the last one is above it.
    slope_bound = peak * (0.5 / growth.slope) + 0.5 * growth.slope
    slope = growth.slope = math.sqrt(peak)
    if is_forecast:
        error = growth.slope_errors[np.uint64(last)] * growth.norm
        share = (2.1 * math.sqrt(growth.drift) + 2 * least_outside(growth)) if by_gain else 0.0
        slack = (2 * slope + error) * error + share * peak
        # The leader's own error is checked afterwards, and is far below its bound.
        bar = growth.cleared[np.uint64(last)] = peak - 0.25 * slack
        wide_slack = (2 * slope_bound + error) * error + share * peak
        low_bar = peak - wide_slack * (0.25 + (1 / growth.nearest if by_gain else 1.0))
        is_clear = slope > 3 * error
    else:
        # The rounding of g is relative to y, not to r.
        slack, bar = 0.0, peak - 2 * growth.tie_slack * (peak + 0.01 * reach * slope)
        low_bar = peak - 2 * growth.tie_slack * (peak + 0.01 * reach * slope_bound)
        is_clear = slope > growth.eps ** (2 / 3) * reach
    if not is_clear:
        return -1
    column = _lone_leader(growth, g, low_bar, n_signals, by_gain)
    return column if column >= 0 else _settle(growth, g, last, bar, slack)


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
        growth.peak = _first_peak(growth, growth.slopes, n_signals, by_gain)
        growth = growth.next
    for last in range(limit):
        growth, n_growing = first, 0
        for _ in range(count):
            if growth.is_growing:
                g = growth.slopes
                column = _next_column(growth, g, n_signals, by_gain, is_forecast)
                if column >= 0 and last + 1 < limit and not is_masked:
                    for line in range(4 * _TILES_AHEAD):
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
                growth.peak, growth.nearest = _sweep(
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
