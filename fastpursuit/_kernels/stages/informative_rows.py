"""Counting the rows that carry information, so that the others cannot sway the choice of size.

A row of zeros says nothing of x, and neither does a multiple of an earlier row and its y. Both show
in two products with fixed vectors, so they are found in the same way for every form of A.
"""

import math

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import squared
from ..matrix.products import multiply
from ..part import Part
from ..primitives.hashing import scrambled
from ..workspace import Workspace

_KEY_STEPS = 2.0**24  # two ratios are compared to seven digits, which no chance could match


class RowProbes(Part):
    """The images of two fixed vectors, and a hash table of the rows."""

    images: Matrix
    buckets: Indices

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate_rows("images", 2, ws.m)
        self.allocate("buckets", 2 * ws.m + 1)


@inline
def _key(ratio: complex) -> int:
    """Return a word that is the same for ratios which differ only by rounding."""
    # The odd constants keep simple numbers from cancelling, and from the edges of the steps.
    fraction, exponent = math.frexp(1.0 * ratio.real + 0.7371 * ratio.imag)
    return scrambled(math.floor(fraction * _KEY_STEPS + 0.37) * 4096 + exponent)


@kernel
def count_informative_rows(ws: Workspace, probes: RowProbes) -> tuple[int, float]:
    """Return the number of such rows, and the energy of y on the rows where A is zero."""
    images, buckets, probe, y = probes.images, probes.buckets, ws.iterate.trial[0], ws.signals.y
    for which in range(2):
        for j in range(ws.n):
            # Any entries that follow no pattern of A would serve.
            probe[j] = scrambled(2 * j + which) * 2.0**-63
        multiply(ws.matrix, probe, images[which])
    for place in range(buckets.shape[0]):
        buckets[place] = 0
    count, out_of_reach = 0, 0.0
    for i in range(ws.m):
        if images[0, i] == 0:
            count += images[1, i] != 0
            for signal in range(ws.n_signals * (images[1, i] == 0)):
                out_of_reach += squared(y[signal, i])
            continue
        key = _key(images[1, i] / images[0, i])
        for signal in range(ws.n_signals):
            key = scrambled(key) + _key(y[signal, i] / images[0, i])
        key |= 1
        place = (key >> 1) % buckets.shape[0]
        while buckets[place] != 0 and buckets[place] != key:
            place = (place + 1) % buckets.shape[0]
        count += buckets[place] == 0
        buckets[place] = key
    return count, out_of_reach
