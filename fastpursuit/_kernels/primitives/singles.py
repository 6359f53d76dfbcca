"""Facts that the low-precision estimates of a gradient share."""

from ..._jit.annotations import Precision

LANES = 16  # single-precision numbers in a SIMD value
TILE = 4 * LANES  # entries that stay in registers together


def single_rounding(precision: Precision) -> float:
    """Return a bound on the relative error that each term adds to a sum in single precision."""
    # Each part of a complex sum has twice the terms, and the two errors add as a hypotenuse.
    return 2.0**-24 * (3 if precision.kind == "c" else 1)


def tiled(n: int, precision: Precision | None = None) -> int:
    """Return the length of n entries, by default real singles, padded with zeros to whole tiles."""
    tile = TILE * 4 // (4 if precision is None else precision.itemsize)
    return -(-n // tile) * tile
