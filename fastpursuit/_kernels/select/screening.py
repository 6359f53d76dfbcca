"""Selection from a 16-bit estimate of the gradient, with no change to the answer.

The estimate reads a quarter of the bytes, and its error has a rigorous bound. Columns that are
further than twice that bound from the cut are decided by it. The rest are scored exactly.
"""

import numpy as np

from ..._jit.annotations import Indices, ShortMatrix, Singles
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import (
    exceeding,
    largest,
    load,
    load_widened,
    lowest_bit,
    magnitude,
    maximum,
    store,
    zeros,
)
from ..iterate.point import gradient_entry, gradient_slack, residual
from ..primitives.thresholding import bracket_cut, select_largest
from ..workspace import GRAM_FULL, Workspace

_LANES = 16
SCREEN_STRIP = 4 * _LANES  # the screens' rows are padded with zeros to a multiple of this
SCREEN_LEVELS = 32767  # the integer that stands for a screen's largest possible entry
_ROWS_PER_PASS = 16  # as many streams as the hardware prefetches well
_ROUNDING = 2.0**-24


@vectorised_kernel
def _add_rows(
    screen: ShortMatrix, rows: Indices, weights: Singles, base: Singles, out: Singles
) -> None:
    """Set out = base + Σ weights[i] screen[rows[i]]."""
    count, source = rows.shape[0], base
    for first in range(0, count + (count == 0), _ROWS_PER_PASS):
        stop = first + _ROWS_PER_PASS if first + _ROWS_PER_PASS < count else count
        for ja in range(0, out.shape[0], SCREEN_STRIP):
            jb, jc, jd, end = ja + _LANES, ja + 2 * _LANES, ja + 3 * _LANES, ja + SCREEN_STRIP
            a, b = load(source, ja, end), load(source, jb, end)
            c, d = load(source, jc, end), load(source, jd, end)
            for i in range(first, stop):
                row, weight = screen[np.uint64(rows[np.uint64(i)])], weights[np.uint64(i)]
                a += weight * load_widened(row, ja)
                b += weight * load_widened(row, jb)
                c += weight * load_widened(row, jc)
                d += weight * load_widened(row, jd)
            store(out, ja, end, a)
            store(out, jb, end, b)
            store(out, jc, end, c)
            store(out, jd, end, d)
        source = out


@vectorised_kernel
def _drop_anchor(ws: Workspace) -> None:
    """Estimate g by a pass over the screen of B, and remember the x at which that was."""
    m, r, weights, unit, mass = ws.m, residual(ws)[0], ws.screen_weights, ws.screen_unit, 0.0
    for i in range(m):
        weights[i] = unit * r[i].real
        mass += abs(r[i].real)
    _add_rows(ws.screen_matrix, ws.identity[:m], weights, ws.screen_zeros, ws.screen_gradient)
    # Half a level in each entry of B, and single-precision sums of at most ‖r‖.
    ws.screen_error = 0.51 * unit * mass + 1.1 * (m + 4) * _ROUNDING * ws.residual_norm
    anchor, columns = ws.screen_anchor, ws.screen_anchor_support
    for i in range(ws.screen_anchor_size):
        anchor[columns[i]] = 0.0
    for i in range(ws.size):
        columns[i], anchor[ws.support[i]] = ws.support[i], ws.x[0, ws.support[i]].real
    ws.screen_anchor_size, ws.screen_anchor_norm = ws.size, ws.residual_norm


@kernel
def _estimate_gradient(ws: Workspace) -> float:
    """Set `ws.screen_keys` ≈ g, by Gram rows from the anchor, and return a bound on any error."""
    x, anchor, rows, count = ws.x[0], ws.screen_anchor, ws.screen_contenders, 0
    if ws.screen_error < 0 or ws.gram_kind != GRAM_FULL:
        _drop_anchor(ws)
    else:
        for j in ws.support[: ws.size]:
            rows[count] = j
            count += x[j] != 0
        for j in ws.screen_anchor_support[: ws.screen_anchor_size]:
            rows[count] = j
            count += x[j] == 0
    weights, mass = ws.screen_weights, 0.0
    for i in range(count):
        move = x[rows[i]].real - anchor[rows[i]]
        weights[i] = move * (-1 / SCREEN_LEVELS)
        mass += abs(move)
    _add_rows(ws.screen_gram, rows[:count], weights, ws.screen_gradient, ws.screen_keys)
    rounding = 1.1 * (count + 4) * _ROUNDING * (ws.screen_anchor_norm + mass)
    return ws.screen_error + (0.51 / SCREEN_LEVELS) * mass + rounding


@kernel
def _settle(ws: Workspace, n_contenders: int, sure: float, x_weight: float, count: int) -> int:
    """Choose among the contenders, scoring exactly those whose estimate is not above `sure`."""
    contenders, scores, chosen = ws.screen_contenders, ws.keys[:n_contenders], ws.chosen
    for c in range(n_contenders):
        j = contenders[c]
        scores[c] = ws.screen_keys[j]
        if not scores[c] > sure:
            scores[c] = abs(x_weight * ws.x[0, j].real + gradient_entry(ws, contenders[c : c + 1]))
    slack = ws.tie_slack if x_weight else gradient_slack(ws)
    count = select_largest(scores, count, slack, chosen)
    for c in range(count):
        chosen[c] = contenders[chosen[c]]
    return count


@kernel
def screen_top(ws: Workspace, x_weight: float, count: int) -> int:
    """Put top(x_weight·x + g, count) in `ws.chosen`, and return its size.

    With no weight on x, a fitted support is left out. Returns -1 where the estimate cannot tell
    the columns apart. The next try then has a new anchor, whose error is in proportion to the
    present residual; if this one had, screening is off for the rest of the run.
    """
    has_old_anchor = ws.screen_error >= 0 and ws.gram_kind == GRAM_FULL
    error = _estimate_gradient(ws)
    keys, support, x, n = ws.screen_keys, ws.support, ws.x[0], ws.screen_keys.shape[0]
    for i in range(ws.size):
        j = support[i]
        keys[j] = x_weight * x[j].real + (0 if ws.projected else keys[j])
    peaks = zeros(keys)
    for j in range(0, n, SCREEN_STRIP):
        end, strip_peaks = j + SCREEN_STRIP, zeros(keys)
        for part in (j, j + _LANES, j + 2 * _LANES, j + 3 * _LANES):
            sizes = magnitude(load(keys, part, end))
            store(keys, part, end, sizes)
            strip_peaks = maximum(strip_peaks, sizes)
        peaks = maximum(peaks, strip_peaks)
    low = high = peak = 1.0 * largest(peaks)
    margin = 2 * error + 4e-6 * peak  # the second term covers ties, and the rounding of x
    if count > 1 and margin < peak:
        low, high = bracket_cut(keys, count, margin / peak)
    contenders, n_contenders = ws.screen_contenders, 0
    if low > margin:
        bar = np.float32(low - margin)
        for j in range(0, n, SCREEN_STRIP):
            end = j + SCREEN_STRIP
            bits = exceeding(load(keys, j, end), bar)
            bits |= exceeding(load(keys, j + _LANES, end), bar) << _LANES
            bits |= exceeding(load(keys, j + 2 * _LANES, end), bar) << 2 * _LANES
            bits |= exceeding(load(keys, j + 3 * _LANES, end), bar) << 3 * _LANES
            while bits != 0:
                contenders[n_contenders] = j + lowest_bit(bits)
                n_contenders += 1
                bits &= bits - 1
    if not count <= n_contenders <= count + 4 + ws.n // 16:
        ws.screening, ws.screen_error = has_old_anchor, -1.0
        return -1
    if n_contenders > count:
        return _settle(ws, n_contenders, high + margin, x_weight, count)
    for c in range(count):
        ws.chosen[c] = contenders[c]
    return count
