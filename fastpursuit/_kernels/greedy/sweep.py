"""The pass over all columns that each step of growth makes."""

from typing import Any

import numpy as np

from ..._jit.annotations import (
    Matrix,
    Reals,
    Vector,
)
from ..._jit.compiler import inline
from ..._jit.lanes import (
    energies,
    filled,
    largest,
    load,
    maximum,
    minimum,
    prefetch,
    smallest,
    store,
    width,
    zeros,
)
from .growth import Growth, least_outside

TILES_AHEAD = 4  # how early a Gram row, which is seldom in cache, is asked for


@inline
def slope_energies(g: Matrix, n_signals: int, j: int) -> Any:
    stop = j + width(g)
    sums = energies(load(g[0], j, stop))
    for signal in range(1, n_signals):
        sums += energies(load(g[np.uint64(signal)], j, stop))
    return sums


@inline
def first_peak(growth: Growth, g: Matrix, n_signals: int, by_gain: bool) -> float:
    """Start with an empty span, note the peaks of the tiles, and return the highest."""
    outside, tile_peaks, lane, parts = growth.outside, growth.peaks, width(g), width(growth.peaks)
    peaks = zeros(outside)
    for tile in range(g.shape[1] // (4 * lane)):
        scores = zeros(outside)
        for i in range(4 * tile, 4 * tile + 4):
            scores = maximum(scores, slope_energies(g, n_signals, i * lane))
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
def sweep(
    growth: Growth,
    g: Matrix,
    products: Vector,
    last: int,
    n_signals: int,
    by_gain: bool,
    is_forecast: bool,
) -> tuple[float, float]:
    """Add the row Bᴴq of a new column, update g, and note the peaks as `first_peak` does.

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
        if ja + TILES_AHEAD * size < g.shape[1]:
            for j in (ja, jb, jc, jd):
                prefetch(products, j + TILES_AHEAD * size)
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
