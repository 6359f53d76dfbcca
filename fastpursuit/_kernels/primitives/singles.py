"""Facts that the low-precision estimates of a gradient share."""

LANES = 16  # single-precision numbers in a SIMD value
TILE = 4 * LANES  # entries that stay in registers together
SINGLE_ROUNDING = 2.0**-24


def tiled(n: int) -> int:
    """Return the length of an estimate of n entries, padded with zeros to whole tiles."""
    return -(-n // TILE) * TILE
