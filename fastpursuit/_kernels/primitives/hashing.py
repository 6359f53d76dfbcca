"""Fingerprints of sets of integers."""

import numpy as np

from ..._jit.compiler import inline


@inline
def scrambled(value: int) -> int:
    """Return a well-mixed word. Summed over a set, these tell it from every other."""
    mixed = np.uint64(value + 1) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64((mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9))  # type: ignore[return-value]
