"""Finding the column with the highest score, from the peaks that a sweep noted."""

import numpy as np

from ..._jit.annotations import (
    Matrix,
)
from ..._jit.compiler import inline, vectorised_kernel
from ..._jit.lanes import (
    count_bits,
    exceeding,
    filled,
    is_complex,
    load,
    lowest_bit,
    maximum,
    squared,
    width,
)
from .growth import Growth, least_outside
from .sweep import slope_energies


@inline
def _contenders(
    growth: Growth, g: Matrix, tile: int, bar: float, slack: float, n_signals: int, by_gain: bool
) -> int:
    """Return bits for the columns of a tile that pass the bar, with `slack` added to each |g|²."""
    outside, lane, parts, bits = growth.outside, width(g), width(growth.outside), 0
    least = filled(outside, least_outside(growth))
    for part in range(4):
        i = 4 * tile + part
        scores = slope_energies(g, n_signals, i * lane)
        if by_gain:
            left = maximum(least, load(outside, i * parts, i * parts + parts))
            bits |= exceeding(scores - bar * left, -slack) << part * parts
        else:
            bits |= exceeding(scores, bar - slack) << part * parts
    return bits


@vectorised_kernel
def settle(growth: Growth, g: Matrix, last: int, bar: float, slack: float) -> int:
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
def lone_leader(growth: Growth, g: Matrix, bar: float, n_signals: int, by_gain: bool) -> int:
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
