"""A small matrix in its principal axes, where leaving out each row in turn costs nothing.

Under Gaussian priors the error in predicting row i from the others is (K⁻¹r)ᵢ / (K⁻¹)ᵢᵢ, where K
is the covariance of y. That holds for a ridge regression, and to first order for message passing.
"""

from typing import NamedTuple

import numpy as np

from .._jit.annotations import Array
from .._kernels.posterior.factored import Covariance
from .contexts import energy_of

# Directions with less than this share of the energy are rounding. Centred data has one, and it
# would pass for a measurement with no noise.
_NULL_IN_A, NULL_IN_Y = 1e-12, 1e-10
_RIDGES = np.geomspace(1e-10, 1e2, 49)  # over the largest eigenvalue


class Rotated(NamedTuple):
    """A signal in the principal axes, and what lies outside them, which is all noise."""

    inside: Array
    outside: Array
    outside_energy: float
    n_outside: int


class Ridge(NamedTuple):
    """A ridge regression."""

    weights: Array  # of the rotated rows, whose sum is then x
    errors: Array  # of predicting each row from the others
    variance: float  # of each coefficient
    noise: float


class Axes:
    """The eigenvalues of BBᴴ that are not rounding, and their eigenvectors."""

    def __init__(self, B: Array) -> None:
        if B.shape[0] > B.shape[1]:
            vectors, values, _ = np.linalg.svd(B, full_matrices=False)
            spectrum = values**2
        else:
            spectrum, vectors = np.linalg.eigh(B @ B.conj().T)
        kept = spectrum > _NULL_IN_A * spectrum.max()
        self.spectrum, self._vectors = spectrum[kept], vectors[:, kept]
        self._leverage = energy_of(self._vectors)
        # Rows that repeat others leave nothing outside, whatever the noise. Spare rows do not.
        self._has_spare_rows = len(B) - 1 > len(self.spectrum) == np.count_nonzero(B.any(axis=0))

    def columns(self, B: Array) -> Array:
        """Return the rotated columns of B, as rows."""
        return np.ascontiguousarray(B.T @ self._vectors.conj())

    def rotate(self, y: Array) -> Rotated:
        """Return a signal whose mean square is about 1 in these axes."""
        inside = self._vectors.conj().T @ y
        outside = y - self._vectors @ inside
        energy = float(energy_of(outside).sum())
        if energy > NULL_IN_Y * len(y) or self._has_spare_rows:
            return Rotated(inside, outside, energy, len(y) - len(inside))
        return Rotated(inside, 0 * outside, 0.0, 0)

    def _outside_leverage(self, y: Rotated) -> Array:
        return np.maximum(1 - self._leverage.sum(axis=1), 0) * (y.n_outside > 0)

    def ridge(self, y: Rotated) -> Ridge:
        """Return the ridge regression that predicts each row best from the others."""
        spectrum = self.spectrum
        ridges = spectrum.max() * _RIDGES
        left = ridges / (spectrum[:, None] + ridges)
        misfits = self._vectors @ (left * y.inside[:, None]) + y.outside[:, None]
        errors = misfits / (self._leverage @ left + self._outside_leverage(y)[:, None])
        best = np.argmin(energy_of(errors).sum(axis=0))
        ridge, weights = ridges[best], y.inside / (spectrum + ridges[best])
        energy = np.vdot(y.inside, weights).real + y.outside_energy / ridge
        variance = energy / (len(spectrum) + y.n_outside)
        return Ridge(weights, errors[:, best], variance, variance * ridge)

    def left_out_errors(self, K: Covariance, y: Rotated, noise: float) -> Array:
        """Return the errors of predicting each row from the others, under the latest factor."""
        precisions = energy_of(self._vectors.conj() @ np.triu(K.inverse)).sum(axis=1)
        misfit = self._vectors @ K.weighted_misfit + y.outside / noise
        return misfit / (precisions + self._outside_leverage(y) / noise)
