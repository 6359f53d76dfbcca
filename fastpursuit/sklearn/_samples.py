"""Samples in a form in which a weight and a repetition are the same thing.

Least squares cannot tell them apart, but several methods also count the rows of their matrix.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import _check_sample_weight

from .._jit.annotations import Array


def _row_keys(X: Any) -> Iterator[Any]:
    if not sparse.issparse(X):
        return (row.tobytes() for row in X)
    X = X.tocsr(copy=True)
    X.sum_duplicates()
    X.eliminate_zeros()
    return ((X.indices[a:b].tobytes(), X.data[a:b].tobytes()) for a, b in pairwise(X.indptr))


def _first_occurrences(X: Any, Y: Array) -> Array:
    """Return, for each sample, the position of the first with the same features and targets."""
    if len(np.unique(Y[:, 0])) == len(Y):
        return np.arange(len(Y))
    first: dict[Any, int] = {}
    keys = zip(_row_keys(X), _row_keys(Y), strict=True)
    return np.array([first.setdefault(key, position) for position, key in enumerate(keys)])


def distinct_samples(X: Any, Y: Array, sample_weight: Any) -> tuple[Any, Array, Array]:
    """Return the distinct samples of positive weight, and the total weight of each."""
    weights = _check_sample_weight(sample_weight, X, dtype=X.dtype, ensure_non_negative=True)
    if not weights.any():
        raise ValueError("sample_weight is zero for all samples; at least one must be positive")
    totals = np.bincount(_first_occurrences(X, Y), weights, len(Y)).astype(X.dtype)
    kept = totals > 0
    return (X, Y, totals) if kept.all() else (X[kept], Y[kept], totals[kept])
