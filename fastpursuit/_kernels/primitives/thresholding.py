"""Partial-sort thresholding: the positions of the largest keys, in O(n) with no allocation.

The cut is found by bisecting on its value. Each probe is one branch-free SIMD count, and the
floating-point format bounds the number of probes, whatever the order of the keys.
"""

import math

from ..._jit.annotations import Indices, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import count_bits, exceeding, largest, load, lowest_bit, maximum, width, zeros

_HUGE = 1.7e308


@inline
def _count_above(keys: Vector, bound: float) -> int:
    n = keys.shape[0]
    count = 0
    for i in range(0, n, width(keys)):
        count += count_bits(exceeding(load(keys, i, n), bound))
    return count


@vectorised_kernel
def bracket_cut(keys: Vector, count: int, slack: float) -> tuple[float, float]:
    """Return bounds, a tie apart at most, between which the largest `count` keys end."""
    n = keys.shape[0]
    peaks = zeros(keys)
    for i in range(0, n, width(keys)):
        peaks = maximum(peaks, load(keys, i, n))
    low, high = 0.0, 1.0 * largest(peaks)
    high = high if high < _HUGE else _HUGE
    if count == 1:
        return high * (1 - 3e-16), high
    shrink = 0.4
    while high - low > slack * high:
        if low == 0:
            # Gallop down from the largest key, so that any range is crossed in a few probes.
            probe = high * shrink
            shrink *= shrink
        elif high > 4 * low:
            probe = math.sqrt(low) * math.sqrt(high)
        else:
            probe = low + 0.5 * (high - low)
        if probe <= low and low == 0:
            probe = 5e-324
        if not low < probe < high:
            break
        above = _count_above(keys, probe)
        if above == count:
            return probe, probe
        if above > count:
            low = probe
        elif low == 0 and _count_above(keys, 0.0) <= count:
            return 0.0, 0.0
        else:
            high = probe
    return low, high


@kernel
def select_largest(keys: Vector, count: int, slack: float, out: Indices) -> int:
    """Write the positions of the `count` largest keys, ascending, and return how many there are.

    Only positive keys are taken. Keys within the ratio `slack` of the cut are tied with it, and
    the lowest positions win.
    """
    if count <= 0:
        return 0
    low, high = bracket_cut(keys, count, slack)
    low, high = low * (1 - slack), high * (1 + slack)
    n_tied = count - _count_above(keys, high)
    n = keys.shape[0]
    taken = 0
    for i in range(0, n, width(keys)):
        bits = exceeding(load(keys, i, n), low)
        while bits != 0 and taken < count:
            j = i + lowest_bit(bits)
            bits &= bits - 1
            is_tied = not keys[j] > high
            n_tied -= is_tied
            out[taken] = j
            taken += n_tied >= 0 or not is_tied
    return taken
