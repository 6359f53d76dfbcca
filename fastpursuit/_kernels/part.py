"""What every part of a solve's state shares: its tolerances, and how its rows are padded."""

import numpy as np

from .._jit.annotations import Array, Precision
from .._jit.struct import CACHE_LINE, ByPrecision, Struct

_EPS = ByPrecision(double=2.0**-52, single=2.0**-23)


class Part(Struct):
    """State with one owner. A part is declared beside its kernels, and allocates its own memory.

    Rows of matrices may be padded past their logical length.
    """

    eps = _EPS
    # A relative residual below this is rounding.
    exact_tol = ByPrecision(double=1e-10, single=1e-5)
    # Magnitudes within this ratio of each other are tied.
    tie_slack = ByPrecision(double=1e-12, single=2e-6)
    # A squared ratio below this has lost too many digits in Gram arithmetic.
    gram_floor = ByPrecision(double=_EPS.double ** (1 / 3), single=_EPS.single ** (1 / 3))

    def allocate_rows(self, names: str, n_rows: int, length: int) -> None:
        """Give new memory to matrix fields of the solve's precision, each row on a cache line."""
        per_line = CACHE_LINE // self.dtype.itemsize
        self.allocate(names, n_rows, -(-length // per_line) * per_line)


def staggered(length: int, precision: Precision) -> int:
    """Return a padded row length that also spreads a column over all the cache's sets."""
    per_line = CACHE_LINE // precision.itemsize
    return (-(-length // per_line) | 1) * per_line


def absent(n: int) -> Array:
    """Return a table of places, by column, in which no column has one yet."""
    return np.full(n, -1, np.int64)
