"""Selection from a 16-bit estimate of the gradient, with no change to the answer.

The estimate reads a quarter of the bytes, and its error has a rigorous bound. Columns that are
further than twice that bound from the cut are decided by it. The rest are scored exactly.
"""

import math

import numpy as np

from ..._jit.annotations import Array, Indices, ShortMatrix, Singles, SingleVector, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import (
    exceeding,
    is_complex,
    largest,
    load,
    load_widened,
    lowest_bit,
    magnitude,
    maximum,
    squared,
    store,
    viewed_as,
    width,
    zeros,
)
from ..iterate.point import current_support, gradient_entry, gradient_slack, residual
from ..matrix.gram import GRAM_FULL
from ..part import Part
from ..primitives.singles import LANES, TILE, single_rounding, tiled
from ..primitives.team import STRIP, in_tiles
from ..primitives.thresholding import bracket_cut, select_largest
from ..workspace import Workspace

SCREEN_LEVELS = 32767  # the integer that stands for a screen's largest possible entry
_ROWS_PER_PASS = 16  # as many streams as the hardware prefetches well


class Screen(Part):
    """B and its Gram matrix in 16 bits, and the estimate of g that they give.

    A complex entry takes two levels, and the matrix holds the conjugate of B.
    """

    matrix: ShortMatrix
    unit: float  # the value of one level of the matrix
    gram: ShortMatrix  # empty where there is no Gram matrix
    is_on: bool  # in this run
    gradient: SingleVector  # an estimate of g at an earlier x, the anchor
    error: float  # of that estimate; negative until it is made
    anchor: Vector
    anchor_support: Indices
    anchor_size: int
    anchor_norm: float  # of the anchor's residual

    keys: Singles
    weights: SingleVector
    zeros: SingleVector
    contenders: Indices
    estimate: SingleVector  # of g at x; the keys themselves, if it is real
    rounding: float  # of one operation in single precision
    level_error: float  # of an entry, in levels

    def __init__(self, ws: Workspace, matrix: Array, gram: Array | None, unit: float) -> None:
        super().__init__(ws.dtype)
        self.matrix, self.unit = matrix, unit
        if gram is not None:
            self.gram = gram
        self.allocate("gradient keys zeros anchor", tiled(ws.n))
        is_real = self.dtype.kind == "f"
        self.estimate = self.keys if is_real else np.zeros_like(self.gradient)
        self.rounding, self.level_error = single_rounding(self.dtype), 0.51 if is_real else 0.72
        self.allocate("contenders", tiled(ws.n) + 1)
        self.allocate("weights", max(ws.m, 2 * ws.capacity))
        self.allocate("anchor_support", ws.capacity)


@vectorised_kernel
def _add_rows(
    start: int,
    finish: int,
    levels: ShortMatrix,
    rows: Indices,
    weights: Vector,
    base: Vector,
    out: Vector,
) -> None:
    """Set out = base + Σ weights[i] levels[rows[i]], on a range of whole tiles."""
    count, source, lane, n_parts = rows.shape[0], base, width(out), 1 + is_complex(out)
    for first in range(0, count + (count == 0), _ROWS_PER_PASS):
        stop = first + _ROWS_PER_PASS if first + _ROWS_PER_PASS < count else count
        for ja in range(start, finish, 4 * lane):
            jb, jc, jd, end = ja + lane, ja + 2 * lane, ja + 3 * lane, ja + 4 * lane
            a, b = load(source, ja, end), load(source, jb, end)
            c, d = load(source, jc, end), load(source, jd, end)
            for i in range(first, stop):
                row, weight = levels[np.uint64(rows[np.uint64(i)])], weights[np.uint64(i)]
                a += weight * viewed_as(out, load_widened(row, ja * n_parts))
                b += weight * viewed_as(out, load_widened(row, jb * n_parts))
                c += weight * viewed_as(out, load_widened(row, jc * n_parts))
                d += weight * viewed_as(out, load_widened(row, jd * n_parts))
            store(out, ja, end, a)
            store(out, jb, end, b)
            store(out, jc, end, c)
            store(out, jd, end, d)
        source = out


@inline
def _size(value: complex, has_parts: bool) -> float:
    """Return a magnitude, without the care for overflow that makes `abs` slow."""
    return math.sqrt(squared(value)) if has_parts else abs(value.real)


@vectorised_kernel
def _drop_anchor(ws: Workspace) -> None:
    """Estimate g by a pass over the screen of B, and remember the x at which that was."""
    iterate, screen = ws.iterate, ws.screen
    m, r, weights, unit, mass = ws.m, residual(ws)[0], screen.weights, screen.unit, 0.0
    for i in range(m):
        weights[i] = unit * r[i]
        mass += _size(r[i], is_complex(r))
    terms = screen.matrix, ws.matrix.identity[:m], weights, screen.zeros, screen.gradient
    in_tiles(ws.matrix.team, _add_rows, terms, screen.keys.shape[0], m // 2, STRIP)
    # Half a level in each entry of B, and single-precision sums of at most ‖r‖.
    screen.error = (
        screen.level_error * unit * mass + 1.1 * (m + 4) * screen.rounding * iterate.residual_norm
    )
    anchor, columns = screen.anchor, screen.anchor_support
    for i in range(screen.anchor_size):
        anchor[columns[i]] = 0.0
    for i in range(iterate.size):
        columns[i], anchor[iterate.support[i]] = (
            iterate.support[i],
            iterate.x[0, iterate.support[i]],
        )
    screen.anchor_size, screen.anchor_norm = iterate.size, iterate.residual_norm


@kernel
def _estimate_gradient(ws: Workspace) -> float:
    """Estimate g by Gram rows from the anchor, and return a bound on the error of any entry."""
    screen = ws.screen
    x, anchor, rows, count = ws.iterate.x[0], screen.anchor, screen.contenders, 0
    if screen.error < 0 or ws.gram.kind != GRAM_FULL:
        _drop_anchor(ws)
    else:
        for j in current_support(ws):
            rows[count] = j
            count += x[j] != 0
        for j in screen.anchor_support[: screen.anchor_size]:
            rows[count] = j
            count += x[j] == 0
    weights, mass = screen.weights, 0.0
    for i in range(count):
        move = x[rows[i]] - anchor[rows[i]]
        weights[i] = move * (-1 / SCREEN_LEVELS)
        mass += _size(move, is_complex(x))
    terms = screen.gram, rows[:count], weights, screen.gradient, screen.estimate
    in_tiles(ws.matrix.team, _add_rows, terms, screen.keys.shape[0], count // 2, STRIP)
    rounding = 1.1 * (count + 4) * screen.rounding * (screen.anchor_norm + mass)
    return screen.error + (screen.level_error / SCREEN_LEVELS) * mass + rounding


@vectorised_kernel
def _take_magnitudes(values: Vector, out: Singles) -> None:
    for j in range(out.shape[0]):
        out[j] = np.sqrt(values[j].real * values[j].real + values[j].imag * values[j].imag)


@kernel
def _settle(ws: Workspace, n_contenders: int, sure: float, x_weight: float, count: int) -> int:
    """Choose among the contenders, scoring exactly those whose estimate is not above `sure`."""
    contenders, scores, chosen = (
        ws.screen.contenders,
        ws.selection.keys[:n_contenders],
        ws.selection.chosen,
    )
    for c in range(n_contenders):
        j = contenders[c]
        scores[c] = ws.screen.keys[j]
        if not scores[c] > sure:
            scores[c] = abs(
                x_weight * ws.iterate.x[0, j] + gradient_entry(ws, contenders[c : c + 1])
            )
    slack = ws.tie_slack if x_weight else gradient_slack(ws)
    count = select_largest(scores, count, slack, chosen)
    for c in range(count):
        chosen[c] = contenders[chosen[c]]
    return count


@kernel
def screen_top(ws: Workspace, x_weight: float, count: int) -> int:
    """Put top(x_weight·x + g, count) in the selection, and return its size.

    With no weight on x, a fitted support is left out. Returns -1 where the estimate cannot tell
    the columns apart. The next try then has a new anchor, whose error is in proportion to the
    present residual; if this one had, screening is off for the rest of the run.
    """
    iterate, screen = ws.iterate, ws.screen
    has_old_anchor = screen.error >= 0 and ws.gram.kind == GRAM_FULL
    error = _estimate_gradient(ws)
    keys, support, x, n = screen.keys, iterate.support, iterate.x[0], screen.keys.shape[0]
    for i in range(iterate.size):
        j = support[i]
        screen.estimate[j] = x_weight * x[j] + (0 if iterate.projected else screen.estimate[j])
    if is_complex(x):
        _take_magnitudes(screen.estimate, keys)
    peaks = zeros(keys)
    for j in range(0, n, TILE):
        end, tile_peaks = j + TILE, zeros(keys)
        for part in (j, j + LANES, j + 2 * LANES, j + 3 * LANES):
            sizes = magnitude(load(keys, part, end))
            store(keys, part, end, sizes)
            tile_peaks = maximum(tile_peaks, sizes)
        peaks = maximum(peaks, tile_peaks)
    low = high = peak = 1.0 * largest(peaks)
    margin = 2 * error + 4e-6 * peak  # the second term covers ties, and the rounding of x
    if count > 1 and margin < peak:
        low, high = bracket_cut(keys, count, margin / peak)
    contenders, n_contenders = screen.contenders, 0
    if low > margin:
        bar = np.float32(low - margin)
        for j in range(0, n, TILE):
            end = j + TILE
            bits = exceeding(load(keys, j, end), bar)
            bits |= exceeding(load(keys, j + LANES, end), bar) << LANES
            bits |= exceeding(load(keys, j + 2 * LANES, end), bar) << 2 * LANES
            bits |= exceeding(load(keys, j + 3 * LANES, end), bar) << 3 * LANES
            while bits != 0:
                contenders[n_contenders] = j + lowest_bit(bits)
                n_contenders += 1
                bits &= bits - 1
    if not count <= n_contenders <= count + 4 + ws.n // 16:
        screen.is_on, screen.error = has_old_anchor, -1.0
        return -1
    if n_contenders > count:
        return _settle(ws, n_contenders, high + margin, x_weight, count)
    for c in range(count):
        ws.selection.chosen[c] = contenders[c]
    return count
