"""The column of largest gradient, found in single precision with no change to the answer.

The estimate reads half the bytes. Its error has a rigorous bound, and it is believed only when
the winner leads by more than twice that bound.
"""

from .._jit.compiler import kernel
from .._jit.lanes import (
    count_bits,
    exceeding,
    largest,
    load,
    lowest_bit,
    magnitude,
    maximum,
    store,
    zeros,
)
from .workspace import Workspace

_LANES = 16
SCREEN_STRIP = 4 * _LANES  # the screen's rows are padded with zeros to a multiple of this
_SINGLE_EPS = 2.0**-23


@kernel
def screen_strongest(ws: Workspace) -> int:
    """Return the column of largest |g| for unit columns, or -1 if the estimate cannot tell."""
    screen, base, estimate = ws.screen, ws.screen_correlation, ws.screen_gradient
    size, support, coef, x, n = ws.size, ws.support, ws.screen_coef, ws.x[0], base.shape[0]
    if size == 0:
        correlation = ws.correlation[0]
        for j in range(ws.n):
            base[j] = correlation[j].real
    # No Gram entry exceeds 1, so this bounds the sum of the magnitudes behind each estimate.
    weight = ws.y_norm
    for i in range(size):
        coef[i] = x[support[i]].real
        weight += abs(coef[i])
    peaks = zeros(base)
    for ja in range(0, n, SCREEN_STRIP):
        jb, jc, jd, end = ja + _LANES, ja + 2 * _LANES, ja + 3 * _LANES, ja + SCREEN_STRIP
        a, b, c, d = (
            load(base, ja, end),
            load(base, jb, end),
            load(base, jc, end),
            load(base, jd, end),
        )
        for i in range(size):
            row = screen[support[i]]
            a -= coef[i] * load(row, ja, end)
            b -= coef[i] * load(row, jb, end)
            c -= coef[i] * load(row, jc, end)
            d -= coef[i] * load(row, jd, end)
        a, b, c, d = magnitude(a), magnitude(b), magnitude(c), magnitude(d)
        store(estimate, ja, end, a)
        store(estimate, jb, end, b)
        store(estimate, jc, end, c)
        store(estimate, jd, end, d)
        peaks = maximum(peaks, maximum(maximum(a, b), maximum(c, d)))
    bar = largest(peaks) - 2 * (size + 4) * _SINGLE_EPS * weight
    n_rivals = winner = 0
    for j in range(0, n, SCREEN_STRIP):
        end, bits = j + SCREEN_STRIP, 0
        for part in range(0, SCREEN_STRIP, _LANES):
            bits |= exceeding(load(estimate, j + part, end), bar) << part
        n_rivals += count_bits(bits)
        winner += (j + lowest_bit(bits)) * (bits != 0)
    return winner if n_rivals == 1 and bar > 0 and ws.position[winner] < 0 else -1
