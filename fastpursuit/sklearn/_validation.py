"""scikit-learn's checks of data, with a short cut: they take longer than a small solve."""

import math
from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .._arguments import scalars as check
from .._jit.annotations import Array

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))


def _is_ready(array: Any, ranks: tuple[int, ...]) -> bool:
    """Return whether this is sure to be a finite array of floats, which any check would pass."""
    if not (type(array) is np.ndarray and array.dtype in _FLOATS and array.ndim in ranks):
        return False
    entries = array.ravel("K")
    return entries.size > 0 and math.isfinite(np.vdot(entries, entries))


def as_matrix(name: str, array: Any) -> Array:
    """Return a finite 2-D array of floats."""
    return array if _is_ready(array, (2,)) else check_array(array, dtype=_FLOATS, input_name=name)


def as_targets(name: str, array: Any, length: int) -> Array:
    """Return a finite array of floats with `length` rows and a column per target."""
    if not _is_ready(array, (1, 2)):
        array = check_array(array, dtype=_FLOATS, ensure_2d=False, input_name=name)
    if len(array) != length:
        raise ValueError(
            f"{name} must have shape ({length},) or ({length}, n_targets), not {array.shape}"
        )
    return array.reshape(length, -1)


def training_data(estimator: Any, X: Any, y: Any, **rules: Any) -> tuple[Any, Array]:
    """Return X and y in X's precision, and record the features on the estimator."""
    is_ready = (
        _is_ready(X, (2,))
        and _is_ready(y, (1, 2) if rules.get("multi_output") else (1,))
        and len(X) == len(y)
        and X.shape[1] >= rules.get("ensure_min_features", 1)
    )
    if is_ready:
        estimator.n_features_in_ = X.shape[1]
        vars(estimator).pop("feature_names_in_", None)
    else:
        X, y = validate_data(estimator, X, y, dtype=_FLOATS, y_numeric=True, **rules)
        y = check_array(y, dtype=X.dtype, ensure_2d=False, input_name="y")
    return X, y.astype(X.dtype, copy=False)


def default_size(n_features: int) -> int:
    """Return the number of nonzeros to use when none is given."""
    return max(n_features // 10, 1)


def stopping_rule(n_nonzero_coefs: Any, tol: Any, n_features: int) -> tuple[int, float | None]:
    """Return the most columns to choose, and the squared residual norm to stop at, if any."""
    if n_nonzero_coefs is not None:
        most = n_features if tol is None else None
        why = "the number of features" if tol is None else ""
        n_nonzero_coefs = check.integer("n_nonzero_coefs", n_nonzero_coefs, 1, most, why)
    if tol is not None:
        return n_features, check.number("tol", tol, zero=True)
    return n_nonzero_coefs or default_size(n_features), None


def uses_gram(precompute: Any, shape: tuple[int, ...]) -> bool:
    """Return whether scikit-learn would use the Gram matrix, on which types and warnings depend."""
    if isinstance(precompute, str):
        check.choice("precompute", precompute, ("auto",))
        return shape[0] > shape[1]
    return check.flag("precompute", precompute)
