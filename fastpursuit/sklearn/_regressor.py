"""A scikit-learn regressor for every method."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from .._arguments import scalars as check
from .._arguments.methods import Method, find_method
from .._arguments.structure import Partition, as_partition, shape_in_groups
from .._jit.annotations import Array
from .._kernels.run.status import Status
from .._routes.oneshot import solve
from ._centring import CentredSparse, centre_and_weigh
from ._samples import distinct_samples
from ._validation import default_size, training_data

_REPLACED_OPTIONS = {
    "k": "n_nonzero_coefs",
    "mask": "a sample_weight of zero",
    "positive": "the parameter positive",
    "joint": "the parameter joint",
    "groups": "the parameter groups",
    "include": "the parameter include",
    "n_jobs": "the parameter n_jobs",
}
# With fewer, the best tenth of the features would fit most of any noise: 2k·log(n/k) is 4.6k.
_SAMPLES_PER_NONZERO = 4
_OPTIONS_OF_THE_PROBLEM = ("positive", "joint", "groups", "include", "column_norms", "n_jobs")


def _lean_budget(X: Any) -> int:
    """Return a memory budget that has no room for a dense copy of X, unless that is tiny."""
    return max(X.shape[0] * X.shape[1], 2**20)


def _size_from_data(
    design: Any, Y: Array, partition: Partition | None, options: dict[str, Any]
) -> int:
    """Return the most nonzeros that `recover` chooses for any target, and at least one."""
    shared = {name: options[name] for name in _OPTIONS_OF_THE_PROBLEM if name in options}
    if not isinstance(design, np.ndarray):
        shared["memory_budget"] = _lean_budget(design)
    supports = solve("auto", design, Y.reshape(len(Y), -1), None, shared).support
    return max(1, *map(partition.count_groups if partition else len, supports))


class PursuitRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A linear model with few nonzero coefficients, fitted by any of the library's methods.

    It seeks the least weighted sum of squared errors. The features are normalised internally, so
    their units do not matter, and with an intercept a constant feature gets the coefficient 0.

    Parameters
    ----------
    method : str, default "auto"
        One of `fastpursuit.METHODS`, or one that takes no k, such as "lasso". That needs a
        `penalty` or `atol` in `options`, and normalises only if they have ``normalize=True``.
    n_nonzero_coefs : int or "auto", optional
        The most nonzeros for each target. "auto" leaves the number to a method that can choose
        it. So does the default, given `tol` or `atol`; otherwise it is a tenth of the features.
        Where that may exceed a quarter of the samples, `fastpursuit.recover` chooses the number.
    fit_intercept : bool, default True
        Fit an intercept, which does not count as a nonzero. A sparse X stays sparse.
    positive : bool, default False
        Require coefficients that are not negative. The intercept is free.
    joint : bool, default False
        Choose the same features for all targets.
    groups : sequence of n_features labels, optional
        Features with one label are chosen together, and `n_nonzero_coefs` counts such groups.
    include : array-like of int, bool or str, optional
        Features that are always fitted, in either sign, and that do not count as nonzeros. They
        may be given by name where X has column names.
    n_jobs : int, optional
        Threads for several targets; -1 is all cores.
    options : dict, optional
        The method's other options, such as `atol`, `max_iter` or `step`.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        The coefficients.
    intercept_ : float or ndarray of shape (n_targets,)
        The intercept.
    n_iter_ : int or ndarray of shape (n_targets,)
        The number of iterations run.
    n_features_in_, feature_names_in_
        The number of features seen by `fit`, and their names if they had any.

    Examples
    --------
    >>> import numpy as np
    >>> from fastpursuit.sklearn import PursuitRegressor
    >>> X = np.random.default_rng(0).standard_normal((40, 100))
    >>> model = PursuitRegressor(n_nonzero_coefs=2).fit(X, 5 + X[:, 7] - 2 * X[:, 31])
    >>> np.flatnonzero(model.coef_)
    array([ 7, 31])
    """

    # Estimators that were pickled before these parameters existed find them here.
    groups: Iterable[Hashable] | None = None
    include: ArrayLike | None = None

    def __init__(
        self,
        method: str = "auto",
        n_nonzero_coefs: int | Literal["auto"] | None = None,
        *,
        fit_intercept: bool = True,
        positive: bool = False,
        joint: bool = False,
        groups: Iterable[Hashable] | None = None,
        include: ArrayLike | None = None,
        n_jobs: int | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.method = method
        self.n_nonzero_coefs = n_nonzero_coefs
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.joint = joint
        self.groups = groups
        self.include = include
        self.n_jobs = n_jobs
        self.options = options

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = not (self.method == "basis_pursuit" and self.fit_intercept)
        return tags

    def _solver_options(self) -> dict[str, Any]:
        if not isinstance(self.options, Mapping | None):
            raise TypeError(f"options must be a dict or None, not {self.options!r}")
        options = dict(self.options or {})
        for name in sorted(options.keys() & _REPLACED_OPTIONS):
            raise ValueError(f"{name} is not supported in options; use {_REPLACED_OPTIONS[name]}")
        return options | {"positive": self.positive, "joint": self.joint, "n_jobs": self.n_jobs}

    def _structure(self) -> dict[str, Any]:
        """Return those of `groups` and `include` that are given, with names made indices."""
        include: Any = [self.include] if isinstance(self.include, str) else self.include
        if isinstance(include, Iterable) and any(isinstance(item, str) for item in include):
            places = {name: j for j, name in enumerate(getattr(self, "feature_names_in_", ()))}
            for name in (item for item in include if isinstance(item, str) and item not in places):
                raise ValueError(f"include names {name!r}, but X has no column of that name")
            include = [places.get(item, item) for item in include]
        given = {"groups": self.groups, "include": include}
        return {name: value for name, value in given.items() if value is not None}

    def _size(self, method: Method, design: Any, Y: Array, options: dict[str, Any]) -> int | None:
        """Return k, or None for the method to choose it."""
        partition = as_partition(options.get("groups"), options.get("include"), design.shape)
        size, shape = self.n_nonzero_coefs, shape_in_groups(partition, design.shape)
        if size is None and not method.takes_k:
            return None
        if size is not None and not isinstance(size, str):
            return min(check.integer("n_nonzero_coefs", size, 0), *shape)
        has_goal = any(options.get(name) is not None for name in ("tol", "atol"))
        can_choose = has_goal if method.greedy else method.default_k is not None
        if size is None:
            if can_choose and has_goal:
                return None
            size = min(default_size(shape[1]), shape[0])
            n_columns = partition.most_columns(size) if partition else size
            if n_columns == 1 or n_columns * _SAMPLES_PER_NONZERO <= design.shape[0]:
                return size
            return None if method.stages else _size_from_data(design, Y, partition, options)
        check.choice("n_nonzero_coefs", size, ("auto",))
        if not can_choose:
            raise ValueError(
                f'n_nonzero_coefs="auto" is not supported by {method.name}; '
                'give a number, or use method="auto"'
            )
        return None

    def _design(self, X: Any, weights: Array, options: dict[str, Any]) -> tuple[Any, Array]:
        """Return the matrix to solve for and the features' offsets, and add what it needs."""
        is_sparse = sparse.issparse(X)
        if is_sparse and self.method == "auto":
            options.setdefault("memory_budget", _lean_budget(X))
        if not self.fit_intercept:
            offsets = np.zeros(X.shape[1], X.dtype)
            if (weights == 1).all():
                return X, offsets
            return sparse.diags_array(np.sqrt(weights)) @ X, offsets
        if not is_sparse:
            return centre_and_weigh(X, weights)
        if self.method == "basis_pursuit":
            raise ValueError(
                "basis_pursuit with sparse X and fit_intercept=True is not supported; "
                "pass a dense X, or use another method"
            )
        X = X.tocsc(copy=True)
        X.sum_duplicates()
        design = CentredSparse(X, weights)
        if options.get("normalize") is None or options["normalize"]:
            options.setdefault("column_norms", design.column_norms)
        return design, design.means

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or sparse array of shape (n_samples, n_features)
            The features.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The targets.
        sample_weight : float or array-like of shape (n_samples,), optional
            The factor on each sample's squared error. Zero leaves a sample out.

        Returns
        -------
        PursuitRegressor
            This estimator.

        Warns
        -----
        ConvergenceWarning
            If a run diverged or reached `max_iter`.
        """
        method, options = find_method(self.method), self._solver_options()
        check.flag("fit_intercept", self.fit_intercept)
        X, targets = training_data(self, X, y, multi_output=True, accept_sparse=("csr", "csc"))
        X, Y, weights = distinct_samples(X, targets.reshape(len(targets), -1), sample_weight)
        design, offsets = self._design(X, weights, options)
        if self.fit_intercept:
            Y, means = centre_and_weigh(Y, weights)
        else:
            Y, means = Y * np.sqrt(weights)[:, None], np.zeros(Y.shape[1], Y.dtype)
        if targets.ndim == 1:
            Y, means = Y[:, 0], means[0]
        options |= self._structure()
        result = solve(method.name, design, Y, self._size(method, design, Y, options), options)
        self.coef_, self.n_iter_ = result.x.T, result.n_iter
        self.intercept_ = means - self.coef_ @ offsets
        for status, remedy in (Status.MAX_ITER, "raise max_iter"), (Status.DIVERGED, "lower step"):
            if np.any(result.status == status):
                message = f"{method.name} ended with status {status.name}; {remedy} in options"
                warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: Any) -> Array:
        """Return the predictions for X, of shape (n_samples,) or (n_samples, n_targets)."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=("csr", "csc", "coo"), reset=False)
        return X @ self.coef_.T + self.intercept_
