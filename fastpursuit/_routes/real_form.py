"""Answers for a real-linear operator, in the caller's terms.

Where x is complex, a method chooses 2k real unknowns. Those may lie in more than k entries, and
the k largest are then fitted again.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.real_form import NOISE_OF_A_PAIR, with_complex_x
from .._arguments.requests import Request
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._kernels.run.status import Status
from .._prepared.column_norms import typical_norm
from .._results import Answers, BatchResult, Result


def _strongest(x: Array, norms: Array, k: int) -> Array | None:
    """Return both parts of the k largest entries of x, or None if it has no more than k."""
    sizes = np.hypot.reduce((x.T * norms).T.reshape(len(x) // 2, -1), axis=1)
    if np.count_nonzero(sizes) <= k:
        return None
    return (2 * np.sort(np.argsort(-sizes, kind="stable")[:k])[:, None] + [0, 1]).ravel()


def _refit(
    A: Operator, settings: Settings, y: Array, observed: Any, columns: Array, result: Result
) -> Result:
    """Return the least-squares fit on some of the columns."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    (m, n), precision = A.shape, result.x.dtype
    y = np.where(observed, y, 0).astype(np.float64)
    # LSQR sees y and columns of about unit size.
    y_unit, norms = np.abs(y).max() or 1.0, settings.column_norms
    scale = 1 / (typical_norm(A, precision) if norms is None else norms[columns])

    def forward(coef: Array) -> Array:
        x, out = np.zeros(n, precision), np.empty(m, precision)
        x[columns] = coef * scale
        A.product("matvec", x, out)
        return out * observed

    def backward(residual: Array) -> Array:
        out = np.empty(n, precision)
        A.product("rmatvec", (residual * observed).astype(precision), out)
        return out[columns] * scale

    restricted = LinearOperator((m, len(columns)), forward, backward, dtype=np.float64)
    accuracy, start = 10 * np.finfo(precision).eps, result.x[columns] / (scale * y_unit)
    coef = lsqr(restricted, y / y_unit, 0, accuracy, accuracy, 0, 10 * len(columns), x0=start)[0]
    norm = float(y_unit * np.linalg.norm(y / y_unit - forward(coef)))
    x = np.zeros(n, precision)
    x[columns] = coef * scale * y_unit
    relative_goal = (settings.tol or 0) * y_unit * np.linalg.norm(y / y_unit)
    status = result.status
    if status == Status.TOLERANCE and norm > max(
        result.residual_norm, settings.atol, relative_goal
    ):
        status = Status.FIXED_POINT
    support = np.flatnonzero(x)
    return replace(result, x=x, support=support, coef=x[support], residual_norm=norm, status=status)


def in_given_terms(
    A: SensingMatrix, settings: Settings, request: Request, result: Any, k: int | None
) -> Any:
    """Return the answer for A's real form as one for A, with at most k nonzeros."""
    assert isinstance(A, Operator)
    assert A.real_form is not None
    if A.real_form.complex_y and result.noise is not None:
        result.noise *= NOISE_OF_A_PAIR
    if not A.real_form.complex_x:
        return result
    if k is None or settings.partition or request.y.size == 0:
        return with_complex_x(result)
    norms = np.ones(A.shape[1]) if settings.column_norms is None else settings.column_norms
    is_batch = isinstance(result, BatchResult)
    shared: dict[int, Array | None] = {}
    if settings.joint and is_batch:
        for signals in request.sets.split() if request.sets else [np.arange(len(result))]:
            shared |= dict.fromkeys(signals.tolist(), _strongest(result.x[:, signals], norms, k))
    results = []
    for i, each in enumerate(result if is_batch else [result]):
        columns = shared[i] if shared else _strongest(each.x, norms, k)
        if columns is not None:
            signal = (slice(None), i) if is_batch else slice(None)
            observed = True if request.mask is None else request.mask[signal]
            each = _refit(A, settings, request.y[signal], observed, columns, each)
        results.append(with_complex_x(each))
    if not is_batch:
        return results[0]
    return BatchResult(A.shape[1] // 2, Answers.of(results, settings.stages), settings.stages)
