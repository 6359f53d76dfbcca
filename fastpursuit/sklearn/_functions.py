"""The two functions that stand in for scikit-learn's."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import scalars as check
from .._arguments.arrays import cast
from ._greedy import fit_columns, fit_gram
from ._validation import as_matrix, as_targets, stopping_rule, uses_gram


def _check_flags(**flags: Any) -> None:
    for name, value in flags.items():
        check.flag(name, value)


def orthogonal_mp(
    X: ArrayLike,
    y: ArrayLike,
    *,
    n_nonzero_coefs: int | None = None,
    tol: float | None = None,
    precompute: bool | Literal["auto"] = False,
    copy_X: bool = True,
    return_path: bool = False,
    return_n_iter: bool = False,
) -> Any:
    """Fit each target on a few columns of X, as `sklearn.linear_model.orthogonal_mp` does.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The columns compete at the scale they are given in: they are not normalised.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The targets.
    n_nonzero_coefs : int, optional
        The number of columns to choose. The default is a tenth of them, and at least 1.
    tol : float, optional
        Stop at this *squared* residual norm, whatever `n_nonzero_coefs` is.
    precompute : bool or "auto", default False
        True and "auto" allow the Gram matrix wherever it pays. False allows it only where it is
        no larger than X and the answer together.
    copy_X : bool, default True
        False permits writing to X, which is never needed.
    return_path : bool, default False
        Return the coefficients after every step, along a last axis.
    return_n_iter : bool, default False
        Return `n_iters` too.

    Returns
    -------
    coef : ndarray of shape (n_features, n_targets) or (n_features, n_targets, n_steps)
        Axes of length 1 are dropped. A path that ends early repeats its last step.
    n_iters : int or list of int
        The number of columns chosen for each target.

    Warns
    -----
    RuntimeWarning
        If a target ran out of useful columns before its stopping rule was met.
    """
    _check_flags(copy_X=copy_X, return_path=return_path, return_n_iter=return_n_iter)
    X = as_matrix("X", X)
    Y = as_targets("y", y, len(X))
    dtype = X.dtype if uses_gram(precompute, X.shape) else np.float64
    k, tol = stopping_rule(n_nonzero_coefs, tol, X.shape[1])
    coef, n_iters = fit_columns(X, Y, k, tol, precompute, return_path).output(dtype)
    return (coef, n_iters) if return_n_iter else coef


def orthogonal_mp_gram(
    Gram: ArrayLike,
    Xy: ArrayLike,
    *,
    n_nonzero_coefs: int | None = None,
    tol: float | None = None,
    norms_squared: ArrayLike | None = None,
    copy_Gram: bool = True,
    copy_Xy: bool = True,
    return_path: bool = False,
    return_n_iter: bool = False,
) -> Any:
    """Do as `orthogonal_mp` from XᵀX and Xᵀy, like `sklearn.linear_model.orthogonal_mp_gram`.

    Parameters
    ----------
    Gram : array-like of shape (n_features, n_features)
        XᵀX, which must be symmetric.
    Xy : array-like of shape (n_features,) or (n_features, n_targets)
        Xᵀy.
    n_nonzero_coefs, tol
        As for `orthogonal_mp`.
    norms_squared : float or array-like of shape (n_targets,), optional
        ‖y‖² for each target. `tol` needs it.
    copy_Gram, copy_Xy : bool, default True
        False permits writing to the input, which is never needed.
    return_path, return_n_iter : bool, default False
        As for `orthogonal_mp`.

    Returns
    -------
    coef, n_iters
        As for `orthogonal_mp`, in the precision of `Gram`.
    """
    _check_flags(
        copy_Gram=copy_Gram, copy_Xy=copy_Xy, return_path=return_path, return_n_iter=return_n_iter
    )
    Gram = as_matrix("Gram", Gram)
    if Gram.shape[0] != Gram.shape[1]:
        raise ValueError(f"Gram must be square, not shape {Gram.shape}; pass X.T @ X")
    correlations = cast(as_targets("Xy", Xy, len(Gram)), Gram.dtype)
    k, tol = stopping_rule(n_nonzero_coefs, tol, len(Gram))
    goals = np.full(correlations.shape[1], np.inf)
    if tol is not None:
        if norms_squared is None:
            raise ValueError("tol needs norms_squared, the squared norm of each target")
        norms = np.ravel(np.asarray(norms_squared, np.float64))
        if norms.shape != goals.shape or not np.isfinite(norms).all():
            raise ValueError(
                f"norms_squared must hold a finite number for each of the {len(goals)} targets, "
                f"not {norms_squared!r}"
            )
        goals = norms - tol
    coef, n_iters = fit_gram(Gram, correlations, k, goals, return_path).output(Gram.dtype)
    return (coef, n_iters) if return_n_iter else coef
