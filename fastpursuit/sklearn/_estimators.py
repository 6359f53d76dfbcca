"""The two estimators that stand in for scikit-learn's, from which they inherit all but `fit`."""

from functools import partial
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn import get_config, linear_model
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.parallel import Parallel, delayed

from .._arguments import scalars as check
from .._jit.annotations import Array
from ._centring import centre
from ._greedy import compact_path, fit_columns, warn_premature
from ._validation import stopping_rule, training_data, uses_gram


def _fit_model(model: Any, X: Array, y: Array, k: int, tol: float | None, precompute: Any) -> None:
    """Set a model's `coef_`, `intercept_` and `n_iter_`."""
    dtype = X.dtype if model.fit_intercept or uses_gram(precompute, X.shape) else np.float64
    if model.fit_intercept:
        (X, X_mean), (y, y_mean) = centre(X), centre(y)
    fit = fit_columns(X, y.reshape(len(y), -1), k, tol, precompute)
    coef, model.n_iter_ = fit.output(dtype, stacklevel=4)
    # scikit-learn drops the axis of a lone feature too, which its own `predict` then needs.
    model.coef_ = coef.T if X.shape[1] > 1 else coef[..., None]
    model.intercept_ = y_mean - model.coef_ @ X_mean if model.fit_intercept else 0.0


class OrthogonalMatchingPursuit(linear_model.OrthogonalMatchingPursuit):
    """A linear model on a few features, like `sklearn.linear_model.OrthogonalMatchingPursuit`.

    Parameters
    ----------
    n_nonzero_coefs : int, optional
        The number of features to choose. The default is a tenth of them, and at least 1.
    tol : float, optional
        Stop at this *squared* residual norm, whatever `n_nonzero_coefs` is.
    fit_intercept : bool, default True
        Centre the data, and fit an intercept. The features are never normalised.
    precompute : bool or "auto", default "auto"
        As for `orthogonal_mp`.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        The coefficients.
    intercept_ : float or ndarray of shape (n_targets,)
        The intercept.
    n_iter_ : int or list of int
        The number of features chosen for each target.
    n_nonzero_coefs_ : int or None
        The number that was aimed for, or None with `tol`.
    n_features_in_, feature_names_in_
        The number of features seen by `fit`, and their names if they had any.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to X of shape (n_samples, n_features) and y of one or several targets."""
        self._validate_params()
        samples, targets = training_data(self, X, y, multi_output=True)
        k, tol = stopping_rule(self.n_nonzero_coefs, self.tol, samples.shape[1])
        _fit_model(self, samples, targets, k, tol, self.precompute)
        self.n_nonzero_coefs_ = k if tol is None else None
        return self


def _held_out_errors(
    X: Array, y: Array, k: int, fit_intercept: bool, fold: tuple[Array, Array]
) -> tuple[Array, bool]:
    """Return a fold's mean squared error after each step, and whether its path ended early."""
    train, test = fold
    X_train, y_train, X_test, y_test = X[train], y[train], X[test], y[test]
    if fit_intercept:
        (X_train, X_mean), (y_train, y_mean) = centre(X_train), centre(y_train)
        X_test, y_test = X_test - X_mean, y_test - y_mean
    used, fit = compact_path(X_train, y_train, k)
    path = fit.coef[0] if fit.n_iter[0] else np.zeros((1, 0))
    errors = path @ X_test[:, used].T - y_test
    return np.square(errors, dtype=np.float64).mean(axis=1), fit.is_premature


class OrthogonalMatchingPursuitCV(linear_model.OrthogonalMatchingPursuitCV):
    """`OrthogonalMatchingPursuit` at a cross-validated size, like scikit-learn's of this name.

    Parameters
    ----------
    copy : bool, default True
        False permits writing to X, which is never needed.
    fit_intercept : bool, default True
        Centre the data, and fit an intercept.
    max_iter : int, optional
        The largest size to try. The default is a tenth of the features, but 5 if there are as many.
    cv : int, splitter or iterable of (train, test), optional
        The folds. The default is 5 consecutive ones.
    n_jobs : int, optional
        The number of folds to run at once, on threads.
    verbose : bool or int, default False
        Report the progress of the folds.

    Attributes
    ----------
    n_nonzero_coefs_ : int
        The size with the least mean squared error over the folds.
    coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        Those of `OrthogonalMatchingPursuit`, fitted at that size to all the samples.
    """

    def _split_arguments(self, fit_params: dict[str, Any]) -> Any:
        if get_config()["enable_metadata_routing"]:
            return process_routing(self, "fit", **fit_params).splitter.split
        if fit_params:
            raise ValueError(
                f"passing {', '.join(fit_params)} to fit is only supported if "
                "enable_metadata_routing=True; switch it on with sklearn.set_config"
            )
        return {}

    def fit(self, X: ArrayLike, y: ArrayLike, **fit_params: Any) -> Self:
        """Fit to X and one target y. `fit_params`, such as groups, are routed to the splitter."""
        self._validate_params()
        split_arguments = self._split_arguments(fit_params)
        samples, target = training_data(self, X, y, ensure_min_features=2)
        n_features = samples.shape[1]
        most = self.max_iter or min(max(n_features // 10, 5), n_features)
        most = check.integer("max_iter", most, 1, n_features, "the number of features")
        folds = check_cv(self.cv).split(samples, **split_arguments)
        score = partial(_held_out_errors, samples, target, most, self.fit_intercept)
        # Starting joblib takes as long as several small folds.
        if self.verbose or effective_n_jobs(self.n_jobs) > 1:
            parallel = Parallel(n_jobs=self.n_jobs, verbose=self.verbose, prefer="threads")
            outcomes = parallel(map(delayed(score), folds))
        else:
            outcomes = map(score, folds)
        curves, premature = zip(*outcomes, strict=True)
        if any(premature):
            warn_premature(stacklevel=3)
        shortest = min(map(len, curves))
        self.n_nonzero_coefs_ = 1 + np.mean([curve[:shortest] for curve in curves], axis=0).argmin()
        _fit_model(self, samples, target, int(self.n_nonzero_coefs_), None, "auto")
        return self
