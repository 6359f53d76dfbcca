"""Sums over each coefficient's neighbours on a grid."""

from ..._jit.annotations import Doubles, Indices
from ..._jit.compiler import vectorised_kernel


@vectorised_kernel
def sum_along(
    values: Doubles, regions: Indices, side: int, stride: int, radius: int, out: Doubles
) -> None:
    """Add to each value those of its region within `radius` on one axis, the nearest the most."""
    for j in range(values.shape[0]):
        out[j] = values[j]
    for start in range(0, values.shape[0], side * stride):
        for offset in range(1, min(radius + 1, side)):
            weight, gap = 1 - (offset / (radius + 1)) ** 2, offset * stride
            near, far = (
                slice(start, start + side * stride - gap),
                slice(start + gap, start + side * stride),
            )
            _add_within(values[far], regions[far], regions[near], weight, out[near])
            _add_within(values[near], regions[far], regions[near], weight, out[far])


@vectorised_kernel
def _add_within(
    values: Doubles, theirs: Indices, ours: Indices, weight: float, out: Doubles
) -> None:
    for j in range(out.shape[0]):
        out[j] += weight * values[j] * (theirs[j] == ours[j])
