"""A forecast of the columns that greedy growth will choose, made in single precision.

Greedy growth is bound by the bytes that it reads, and this reads half as many. With Bᴴq kept for
each column q of Q, a new column of R is read off those rows, and the gradient changes by one
multiple of the newest. Nothing here is trusted: `certificate` proves how much of it is right.
"""

import math
from typing import Any

import numpy as np

from ..._jit.annotations import Array, Doubles, IndexMatrix, Matrix, SingleMatrix, Singles
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import (
    count_bits,
    exceeding,
    largest,
    load,
    lowest_bit,
    magnitude,
    maximum,
    prefetch,
    squared,
    store,
    zeros,
)
from ..matrix.dense import combine_rows
from ..matrix.scaled import ScaledMatrix
from ..part import Part
from ..primitives.singles import LANES, SINGLE_ROUNDING, TILE, tiled
from ..primitives.vectors import add_rows, clear
from ..workspace import Workspace

_TILES_AHEAD = 4  # how early a Gram row, which is seldom in cache, is asked for
_LEAST_REMAINDER = 0.01  # of a column's energy; single precision says little past a smaller pivot


class Forecast(Part):
    """Greedy growth in single precision. Rows are padded to whole tiles."""

    matrix: SingleMatrix  # B
    gram: SingleMatrix
    longest: float  # column norm
    signals: SingleMatrix  # a block of y
    gradients: SingleMatrix
    rows: Singles  # Bᴴq for each column of Q: a tile of every row, then the next tile of every row
    peaks: Singles
    factor: SingleMatrix
    rivals: IndexMatrix  # a step and a column in each row
    n_rivals: int
    spreads: Doubles  # the certificate's bounds

    def __init__(self, ws: Workspace, block: int, matrix: Array, gram: Array) -> None:
        super().__init__(ws.dtype)
        self.matrix, self.gram, self.longest = matrix, gram, ws.matrix.column_norm.max()
        width, capacity = tiled(ws.n), ws.capacity
        self.allocate("signals", block, ws.m)
        self.allocate("gradients", block, width)
        self.allocate("rows", capacity * width)
        self.allocate("peaks", width)
        self.allocate("factor", capacity, capacity + 1)
        self.allocate("rivals", 4 + 2 * capacity, 2)
        self.allocate("spreads", capacity)


@vectorised_kernel
def estimate_correlations(forecast: Forecast, B: ScaledMatrix, y: Matrix) -> None:
    """Set the first rows of the gradients ≈ Bᴴy, for each row of `y`."""
    m, count, signals, out = B.m, y.shape[0], forecast.signals, forecast.gradients
    for signal in range(count):
        for i in range(m):
            signals[signal, i] = y[signal, i].real
    if count > 1:
        combine_rows(forecast.matrix, signals[:count], out, out.shape[1])
    else:
        clear(out[0], out.shape[1])
        add_rows(forecast.matrix, B.identity[:m], signals[0], out[0], out.shape[1])


@inline
def margin(ws: Workspace, size: int) -> float:
    """Return the lead that a column needs to have no rival: twice the likely error bound."""
    n_roundings = ws.m + 8 + size + (size + 16) * (3 + 0.2 * size)
    return (2.2 * SINGLE_ROUNDING) * n_roundings * ws.forecast.longest * ws.signals.norm


@inline
def _sizes_in_tile(g: Singles, first: int, part: int) -> Any:
    return magnitude(load(g, first + part * LANES, first + TILE))


@inline
def _first_peak(g: Singles, tile_peaks: Singles) -> float:
    """Note the largest |g| in each lane of each tile, and return the largest of all."""
    peaks = zeros(g)
    for tile in range(g.shape[0] // TILE):
        sizes = zeros(g)
        for part in range(TILE // LANES):
            sizes = maximum(sizes, _sizes_in_tile(g, tile * TILE, part))
        store(tile_peaks, tile * LANES, tile * LANES + LANES, sizes)
        peaks = maximum(peaks, sizes)
    return largest(peaks)


@inline
def _sweep(forecast: Forecast, g: Singles, last: int, column: int, step: float) -> float:
    """Add the row Bᴴq of a new column, update g, and note its peaks as `_first_peak` does."""
    overlap, rows, products = forecast.factor[last], forecast.rows, forecast.gram[column]
    inverse_pivot, room = overlap[last], forecast.factor.shape[0]
    tile_peaks, peaks = forecast.peaks, zeros(g)
    for tile in range(g.shape[0] // TILE):
        ja = tile * TILE
        jb, jc, jd = ja + LANES, ja + 2 * LANES, ja + 3 * LANES
        for j in (ja, jb, jc, jd):
            prefetch(products, j + _TILES_AHEAD * TILE)
        a = b = c = d = zeros(g)
        for i in range(last):
            first, weight = (tile * room + i) * TILE, overlap[np.uint64(i)]
            a += weight * load(rows, first, first + TILE)
            b += weight * load(rows, first + LANES, first + TILE)
            c += weight * load(rows, first + 2 * LANES, first + TILE)
            d += weight * load(rows, first + 3 * LANES, first + TILE)
        first, sizes = (tile * room + last) * TILE - ja, zeros(g)
        for j, explained in ((ja, a), (jb, b), (jc, c), (jd, d)):
            row = inverse_pivot * (load(products, j, j + LANES) - explained)
            store(rows, first + j, first + j + LANES, row)
            slopes = load(g, j, j + LANES) - step * row
            store(g, j, j + LANES, slopes)
            sizes = maximum(sizes, magnitude(slopes))
        store(tile_peaks, tile * LANES, tile * LANES + LANES, sizes)
        peaks = maximum(peaks, sizes)
    return largest(peaks)


@kernel
def _note_rivals(forecast: Forecast, g: Singles, last: int, peak: float, bar: float) -> int:
    """Return a column at the peak and list the others above the bar, or -1 if they are too many."""
    rivals, column = forecast.rivals, -1
    for first in range(0, g.shape[0], LANES):
        bits = exceeding(magnitude(load(g, first, first + LANES)), bar)
        while bits != 0:
            j = first + lowest_bit(bits)
            bits &= bits - 1
            if column < 0 and abs(g[j]) == peak:
                column = j
            elif forecast.n_rivals == rivals.shape[0]:
                return -1
            else:
                rivals[forecast.n_rivals, 0], rivals[forecast.n_rivals, 1] = last, j
                forecast.n_rivals += 1
    return column


@inline
def _leader(forecast: Forecast, g: Singles, last: int, peak: float, bar: float) -> int:
    """Do as `_note_rivals`, without its pass over g where there are none."""
    tile_peaks, tile, n_above, bits = forecast.peaks, 0, 0, 0
    # A scan that stopped at the tile would mispredict that branch, and take longer.
    for other in range(g.shape[0] // TILE):
        found = exceeding(load(tile_peaks, other * LANES, other * LANES + LANES), bar) != 0
        tile, n_above = tile + other * found, n_above + found
    if n_above == 1:
        for part in range(TILE // LANES):
            bits |= exceeding(_sizes_in_tile(g, tile * TILE, part), bar) << part * LANES
        if count_bits(bits) == 1:
            return tile * TILE + lowest_bit(bits)
    return _note_rivals(forecast, g, last, peak, bar)


@inline
def _prefetch_exact(ws: Workspace, last: int) -> None:
    """Ask now for the scattered Gram entries that the certificate will read."""
    members = ws.factor.members
    for i in range(last + 1):
        prefetch(ws.gram.entries[np.uint64(members[np.uint64(i)])], members[last])


@vectorised_kernel
def forecast_columns(ws: Workspace) -> int:
    """Put the likely columns among the factor's members, in order, and return how many there are.

    Row t of the forecast's factor is left with column t of R above its pivot, the reciprocal of
    that pivot, and entry t of Qᴴy.
    """
    signals, forecast = ws.signals, ws.forecast
    g, rows, limit = (
        forecast.gradients[signals.block_place],
        forecast.rows,
        min(ws.k, ws.rules.max_iter),
    )
    peak, forecast.n_rivals = _first_peak(g, forecast.peaks), 0
    to_explain = squared(signals.norm) - squared(signals.threshold)
    for last in range(limit):
        lead = margin(ws, last)
        column = _leader(forecast, g, last, peak, peak - lead) if peak > 2 * lead else -1
        if column < 0:
            return last
        overlap, place = (
            forecast.factor[last],
            (column // TILE) * ws.capacity * TILE + column % TILE,
        )
        remainder = energy = squared(ws.matrix.column_norm[column])
        for i in range(last):
            entry = overlap[np.uint64(i)] = rows[np.uint64(place + i * TILE)]
            remainder -= squared(entry)
        if not remainder > _LEAST_REMAINDER * energy:
            return last
        # Written so that the root and the quotient are taken at once.
        inverse_pivot = overlap[last] = np.float32(math.sqrt(remainder) * (1 / remainder))
        step = overlap[last + 1] = g[column] * inverse_pivot
        ws.factor.members[last] = column
        _prefetch_exact(ws, last)
        to_explain -= squared(step)
        if last + 1 == limit or to_explain <= 0:
            return last + 1
        peak = _sweep(forecast, g, last, column, step)
    return 0
