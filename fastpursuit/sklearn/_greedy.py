"""Orthogonal matching pursuit under scikit-learn's stopping rules and shapes."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from .._arguments.settings import DEFAULT_MEMORY_BUDGET
from .._jit.annotations import Array
from .._kernels.run.status import Status
from .._results import Result
from .._routes.from_gram import omp_from_gram
from ..solvers import omp
from ._validation import uses_gram


class Fit(NamedTuple):
    """The answers, with a row per target."""

    coef: Array  # (n_targets, n_features), or (n_targets, n_steps, n_features) for paths
    n_iter: Array
    is_premature: bool

    def output(self, dtype: Any, stacklevel: int = 3) -> tuple[Array, int | list[int]]:
        """Return the coefficients and counts as scikit-learn shapes them, and warn as it does."""
        if self.is_premature:
            warn_premature(stacklevel + 1)
        coef = self.coef.T if self.coef.ndim == 2 else self.coef.transpose(2, 0, 1)
        counts = self.n_iter.tolist()
        return coef.astype(dtype, copy=False).squeeze(), counts if len(counts) > 1 else counts[0]


def warn_premature(stacklevel: int) -> None:
    """Warn, in words that existing filters match, that a run found no further useful column."""
    warnings.warn(
        "Orthogonal matching pursuit ended prematurely due to linear dependence in the dictionary, "
        "or because no column could improve the fit. Lower n_nonzero_coefs, or raise tol.",
        RuntimeWarning,
        stacklevel=stacklevel,
    )


def _is_premature(n_iter: Array, k: int, met_tol: Array, must_meet_tol: bool) -> bool:
    """Return whether to warn. Only with a Gram matrix does scikit-learn insist on meeting tol."""
    is_done = met_tol if must_meet_tol else met_tol | (n_iter == k)
    return not (is_done & (n_iter > 0)).all()


def _hold_last_step(paths: Array, n_iter: Array) -> Array:
    """Cut paths to the longest, and continue the shorter ones with their last step."""
    paths = paths[:, : n_iter.max()]
    for target in np.flatnonzero((n_iter > 0) & (n_iter < paths.shape[1])):
        paths[target, n_iter[target] :] = paths[target, n_iter[target] - 1]
    return paths


def _count_steps(result: Result) -> int:
    """Return the number of columns chosen, without the iterations that found none to add."""
    return len(result.support) if result.status == Status.DEPENDENT else result.n_iter


def _trace(X: Array, y: Array, path: Array, options: dict[str, Any]) -> tuple[int, float]:
    """Write each step's coefficients to a row of `path`. Return the steps and the residual norm."""

    def record(step: Result) -> None:
        if step.n_iter <= len(path):
            path[step.n_iter - 1] = step.x

    result = omp(X, y, callback=record, **options)
    n_steps = _count_steps(result)
    path[max(n_steps - 1, 0) : result.n_iter] = result.x
    return n_steps, result.residual_norm


def _solve(X: Array, Y: Array, keep_path: bool, **options: Any) -> tuple[Array, Array, Array]:
    """Return the coefficients, the numbers of steps and the residual norms."""
    if keep_path:
        paths = np.zeros((Y.shape[1], options["k"], X.shape[1]), np.result_type(X, Y))
        ends = [_trace(X, y, path, options) for y, path in zip(Y.T, paths, strict=True)]
        n_iter, norms = map(np.array, zip(*ends, strict=True))
        return paths, n_iter.clip(max=options["k"]), norms
    if Y.shape[1] == 1:
        result = omp(X, Y[:, 0], **options)
        return result.x[None], np.array([_count_steps(result)]), np.array([result.residual_norm])
    batch = omp(X, Y, **options)
    n_iter = batch.n_iter.copy()
    for target in np.flatnonzero(batch.status == Status.DEPENDENT):
        n_iter[target] = _count_steps(batch[target])
    return batch.x.T, n_iter, batch.residual_norm


def fit_columns(
    X: Array, Y: Array, k: int, tol: float | None, precompute: Any, keep_path: bool = False
) -> Fit:
    """Fit each column of Y on at most k columns of X, down to a squared residual of `tol`."""
    # Without leave to precompute, take no more memory than a copy of X and the answer would.
    budget = DEFAULT_MEMORY_BUDGET if precompute else X.nbytes + X[0].nbytes * Y.shape[1]
    options = {"normalize": False, "patience": None, "memory_budget": budget}
    rounding = 16 * float(np.finfo(np.result_type(X, Y)).eps)
    atol = math.sqrt(tol or 0)
    size = min(k, len(X))
    coef, n_iter, norms = _solve(X, Y, keep_path, k=size, tol=rounding, atol=atol, **options)
    # scikit-learn takes its first step even for a target that starts within tol.
    if tol and (idle := n_iter == 0).any():
        first, n_iter[idle], _ = _solve(X, Y[:, idle], False, k=1, **options)
        (coef[:, 0] if keep_path else coef)[idle] = first
    if keep_path:
        coef = _hold_last_step(coef, n_iter)
    met_tol = norms <= (-1 if tol is None else atol)
    must_meet_tol = tol is not None and uses_gram(precompute, X.shape)
    return Fit(coef, n_iter, _is_premature(n_iter, k, met_tol, must_meet_tol))


def fit_gram(gram: Array, correlations: Array, k: int, goals: Array, keep_path: bool) -> Fit:
    """Do as `fit_columns`, from XᵀX and XᵀY. A target is done when ‖Xw‖² reaches its goal."""
    coef, n_iter, met_tol = omp_from_gram(gram, correlations, k, goals, keep_path)
    coef = _hold_last_step(coef, n_iter) if keep_path else coef[:, 0]
    return Fit(coef, n_iter, _is_premature(n_iter, k, met_tol, goals[0] < np.inf))


def compact_path(X: Array, y: Array, k: int) -> tuple[Array, Fit]:
    """Return the columns that k steps use, and one target's path on those columns alone."""
    # Recording steps costs a call into Python each. Among the chosen columns the run takes the
    # same steps, so it is quicker to replay it on their small Gram matrix.
    used = np.flatnonzero(fit_columns(X, y[:, None], k, None, False).coef[0])
    if len(used) == k:
        columns = X[:, used].astype(np.float64, copy=False)
        fit = fit_gram(columns.T @ columns, columns.T @ y[:, None], k, np.array([np.inf]), True)
        if not fit.is_premature:
            return used, fit
    # An exact fit drops the columns that it no longer needs, so its steps must be recorded.
    fit = fit_columns(X, y[:, None], k, None, False, keep_path=True)
    used = np.flatnonzero(fit.coef[0].any(axis=0))
    return used, fit._replace(coef=fit.coef[..., used])
