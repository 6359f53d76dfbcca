"""An exponential for the odds of a mixture's components."""

from ..._jit.compiler import inline
from ..._jit.lanes import squared


@inline
def decay(t: float) -> float:
    """Return eᵗ for −60 ≤ t ≤ 0, to nine digits. Unlike the C library's, it vectorises."""
    s = t / 256
    high = 1 / 24 + s * (1 / 120 + s * (1 / 720 + s * (1 / 5040 + s * (1 / 40320 + s / 362880))))
    root = 1 + s * (1 + s * (1 / 2 + s * (1 / 6 + s * high)))
    return squared(squared(squared(squared(squared(squared(squared(squared(root))))))))
