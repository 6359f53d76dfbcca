"""The norms of an operator's columns, from a few products.

For a vector z of random signs, |Aᴴz|² has the squared norms as its mean, all of them at once.
"""

import numpy as np

from .._arguments.matrices import Operator
from .._jit.annotations import Array, Precision

_FIRST_PROBES = 4  # enough to notice norms that vary by a quarter, among a thousand columns
_ALL_PROBES = 32  # which leave an error of an eighth in a norm, and cost about ten iterations
_SIGNIFICANT = 4  # standard deviations
_NORMAL_MEDIAN = 0.6745  # of the size of a standard normal variable


class _Probes:
    """The mean of |Aᴴz|² over the probes so far, in two independent halves."""

    def __init__(self, A: Operator, precision: Precision) -> None:
        self._A, self._generator = A, np.random.default_rng(0)
        self._image, self._count = np.empty(A.shape[1], precision), 0
        self._roots = np.zeros((2, A.shape[1]))  # of the sums, whose squares could overflow

    def halves(self, n_probes: int) -> Array:
        """Return two estimates of the norms, from this many probes in all."""
        for probe in range(self._count, n_probes):
            signs = self._generator.choice([-1.0, 1.0], self._A.shape[0])
            self._A.product("rmatvec", signs.astype(self._image.dtype), self._image)
            np.hypot(self._roots[probe % 2], np.abs(self._image), out=self._roots[probe % 2])
        self._count = n_probes
        return self._roots / np.sqrt(n_probes / 2)


def _root_mean_square(values: Array) -> float:
    peak = values.max()
    return float(peak * np.sqrt(np.mean((values / peak) ** 2))) if peak > 0 else 1.0


def typical_norm(A: Operator, precision: Precision) -> float:
    """Estimate the root-mean-square norm of the columns, from two products."""
    return _root_mean_square(_Probes(A, precision).halves(2))


def _may_differ(halves: Array) -> bool:
    """Return whether both halves of the first probes agree that some columns stand out."""
    n, ratios = halves.shape[1], halves / _root_mean_square(halves)
    # For equal norms each squared ratio is about exponential. One operator in a thousand fails.
    unlikely = np.log(1000 * n)
    if 2 * ratios.min(axis=0).max() ** 2 > unlikely or ratios.max(axis=0).min() ** 4 < 1e-3 / n:
        return True
    first, second = (logs - logs.mean() for logs in np.log(np.maximum(ratios, 0.01)))
    return bool(first @ second * np.sqrt(n) > 3 * np.sqrt((first @ first) * (second @ second)))


def _without_sampling_noise(halves: Array) -> Array:
    """Return norms that differ only as far as the probes prove: an empirical Bayes estimate."""
    norms, is_seen = np.hypot(*halves) / np.sqrt(2), halves.all(axis=0)
    if not is_seen.any():
        return norms
    logs, (first, second) = np.log(norms[is_seen]), np.log(halves[:, is_seen])
    # Medians, so that a few odd columns do not make all the others look unequal.
    centre, noise = np.median(logs), np.median(abs(first - second)) / (2 * _NORMAL_MEDIAN)
    spread = np.median(abs(logs - centre)) / _NORMAL_MEDIAN
    trust = 1 - (noise / spread) ** 2 if spread > noise else 0.0
    # A low estimate is likelier than a high one, as the logarithm's noise is skewed.
    is_odd = (logs - centre > _SIGNIFICANT * noise) | (centre - logs > 1.5 * _SIGNIFICANT * noise)
    norms[is_seen] = np.exp(np.where(is_odd, logs, centre + trust * (logs - centre)))
    return norms


def _exact_norms(A: Operator, precision: Precision) -> Array:
    """Return the norms from a product for each row or each column, whichever are fewer."""
    (m, n), norms = A.shape, np.zeros(A.shape[1])
    line = np.empty(max(m, n), precision)
    for i in range(min(m, n)):
        A.product("rmatvec" if m < n else "matvec", np.eye(1, min(m, n), i, precision)[0], line)
        if m < n:
            np.hypot(norms, np.abs(line), out=norms)
        else:
            norms[i] = np.hypot.reduce(np.abs(line), dtype=np.float64)
    return norms


def estimate_norms(A: Operator, precision: Precision) -> Array | float:
    """Return each column's norm, or one number where they are not seen to differ."""
    if min(A.shape) <= _ALL_PROBES:
        norms = _exact_norms(A, precision)
    else:
        probes = _Probes(A, precision)
        typical = _root_mean_square(probes.halves(2))
        if not _may_differ(probes.halves(_FIRST_PROBES)):
            return typical
        norms = _without_sampling_noise(probes.halves(_ALL_PROBES))
    # A transform leaves rounding errors in a column of zeros, and those must not be magnified.
    eps = max(np.finfo(kind).eps for kind in (precision, np.result_type(A.dtype, np.float32)))
    typical = _root_mean_square(norms)
    return np.where(norms > 100 * eps * typical, norms, typical)
