"""Finding columns that repeat earlier ones, which conjugate gradients cannot tell apart."""

from typing import Any

import numpy as np

from .._jit.annotations import Array

_N_PROBES = 4


def repeated_columns(matrix: Any, weights: Array, norms: Array, either_sign: bool) -> Array:
    """Return the columns of a dense or sparse matrix that are multiples of an earlier one.

    `norms` are those of the columns once the rows have their `weights`.
    Parallel unit columns have the same products with random vectors, and no others do.
    """
    probes = np.random.default_rng(0).standard_normal((_N_PROBES, matrix.shape[0]))
    with np.errstate(all="ignore"):
        signatures = ((probes.astype(norms.dtype) * weights) @ matrix) / norms
        signatures = abs(signatures) if either_sign else signatures
        order = np.argsort(signatures[0])
        gaps = abs(np.diff(signatures[:, order])).max(axis=0, initial=0)
    starts = np.append(True, ~(gaps <= 64 * np.finfo(norms.dtype).eps))
    firsts = np.minimum.reduceat(order, np.flatnonzero(starts))
    return order[order != firsts[np.cumsum(starts) - 1]]
