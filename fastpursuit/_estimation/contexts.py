"""What tells of a coefficient's size: its neighbours, and its size in the other signals."""

import math

import numpy as np

from .._arguments.layout import Layout
from .._jit.annotations import Array
from .._kernels.posterior.neighbours import sum_along

_DOUBLE = np.dtype(np.float64)


class Window:
    """Weighted means over the neighbours within a radius."""

    def __init__(self, layout: Layout, radius: int) -> None:
        assert layout.sides is not None
        self._sides, self._radius, n = layout.sides, radius, math.prod(layout.sides)
        is_one_region = layout.bands is None or layout.smooth_across_bands
        self._regions = np.zeros(n, np.int64) if is_one_region else layout.bands
        self._weight = self._sum(np.ones(n))

    def _sum(self, values: Array) -> Array:
        stride = len(values)
        for side in self._sides:
            stride, out = stride // side, np.empty(len(values))
            sum_along.entry(_DOUBLE)(values, self._regions, side, stride, self._radius, out)
            values = out
        return values

    def mean(self, values: Array) -> Array:
        """Return the mean around each value."""
        return self._sum(values) / self._weight

    def mean_of_others(self, values: Array) -> Array:
        """Return the mean around each value, without it. One with no neighbours gets 0."""
        return np.maximum(self._sum(values) - values, 0) / np.maximum(self._weight - 1, 1e-3)


def in_other_signals(energies: list[Array]) -> list[Array]:
    """Return for each signal the others' mean energy in each coefficient, at its own level."""
    # A geometric mean, as a few coefficients hold most of the energy but say little of the rest.
    levels = [np.exp(np.log(e + 1e-12 * e.mean() + 1e-300).mean()) for e in energies]
    total = sum(e / level for e, level in zip(energies, levels, strict=True))
    return [
        np.maximum(total * level - e, 0) / (len(energies) - 1)
        for e, level in zip(energies, levels, strict=True)
    ]


def band_means(values: Array, bands: Array) -> Array:
    """Replace each value by the mean of its band."""
    return (np.bincount(bands, values) / np.bincount(bands))[bands]


def energy_of(values: Array) -> Array:
    """Return the squared magnitudes, in double precision."""
    return np.square(np.abs(values), dtype=np.float64)
