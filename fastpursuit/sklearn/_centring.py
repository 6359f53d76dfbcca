"""Taking out the intercept, so that constant columns become exactly zero."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator
from sklearn.utils.sparsefuncs import mean_variance_axis

from .._jit.annotations import Array


def _is_constant(lowest: Array, highest: Array) -> Array:
    """Return where values differ by rounding at most. Normalised, that would look like data."""
    return highest - lowest <= 4 * np.finfo(highest.dtype).eps * abs(highest)


def centre(array: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Return a copy whose columns have mean zero, and the means that were taken out."""
    # Measuring from the first row keeps the digits that a large offset would cost.
    centred = array - array[0]
    shift = centred.mean(axis=0) if weights is None else weights @ centred / weights.sum()
    centred -= shift
    return centred, array[0] + shift


def centre_and_weigh(array: Array, weights: Array) -> tuple[Array, Array]:
    """Return the centred columns with each row times its weight's root, and the means."""
    centred, means = centre(array, weights)
    centred[:, _is_constant(array.min(axis=0), array.max(axis=0))] = 0
    centred *= np.sqrt(weights)[:, None]
    return centred, means


class CentredSparse(LinearOperator):
    """What `centre_and_weigh` would make of a CSC matrix, without its dense entries."""

    _has_exact_adjoint = True  # large means would fail the test of it, by cancellation alone

    def __init__(self, array: Any, weights: Array) -> None:
        super().__init__(array.dtype, array.shape)
        self._array, self._transpose, self._roots = array, array.T, np.sqrt(weights)
        extremes = (extreme(axis=0).toarray().ravel() for extreme in (array.min, array.max))
        self._varies = ~_is_constant(*extremes)
        self.means, variances = mean_variance_axis(array, axis=0, weights=weights)
        self.column_norms = np.sqrt(variances.clip(0) * weights.sum()) * self._varies

    def _matvec(self, coef: Array) -> Array:
        coef = coef.ravel() * self._varies
        return self._roots * (self._array @ coef - self.means @ coef)

    def _rmatvec(self, residual: Array) -> Array:
        weighted = self._roots * residual.ravel()
        return self._varies * (self._transpose @ weighted - self.means * weighted.sum())
