"""Every pursuit in plain NumPy, as fast as it can be written without a compiler.

These are the peers that fastpursuit is timed against. They select with ``argpartition``, solve
with LAPACK's ``gelsy``, form residuals from the support's columns only, and check no input. They
take real matrices with unit-norm columns. A recurrence yields its iterates, and `solve` stops it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from scipy.linalg import cho_factor, cho_solve, lstsq

TOLERANCE = 1e-10
PATIENCE = 20
MAX_ITER = 3000


class Iterate(NamedTuple):
    """A sparse estimate, and what it leaves of y."""

    support: ndarray
    coef: ndarray
    residual: ndarray


Iterates = Iterator[Iterate]
Rule = Callable[[ndarray, ndarray, ndarray, int], Iterate]


def solve(method: str, A: ndarray, y: ndarray, k: int) -> ndarray:
    """Run `method` until its residual is small, repeats or stops falling, and return the best x."""
    best, best_norm = _zero(y), np.linalg.norm(y)
    target, seen, idle = TOLERANCE * best_norm, set(), 0
    for _, iterate in zip(range(MAX_ITER), RECURRENCES[method](A, y, k), strict=False):
        norm = np.sqrt(iterate.residual @ iterate.residual)
        idle += 1
        if norm < best_norm:
            best, best_norm, idle = iterate, norm, 0
        rounded = np.float32(norm)  # a support that comes back in another order rounds differently
        if norm <= target or rounded in seen or idle >= PATIENCE:
            break
        seen.add(rounded)
    return _dense(best, A.shape[1])


def _zero(y: ndarray) -> Iterate:
    return Iterate(np.empty(0, np.intp), np.empty(0), y)


def _dense(x: Iterate, n: int) -> ndarray:
    dense = np.zeros(n)
    dense[x.support] = x.coef
    return dense


def _top(v: ndarray, count: int) -> ndarray:
    first = max(v.size - count, 0)
    return np.abs(v).argpartition(first)[first:]


def _least_squares(columns: ndarray, y: ndarray) -> ndarray:
    return lstsq(columns, y, lapack_driver="gelsy", check_finite=False)[0]


def _evaluate(A: ndarray, y: ndarray, support: ndarray, coef: ndarray) -> Iterate:
    return Iterate(support, coef, y - A[:, support] @ coef)


def _project(A: ndarray, y: ndarray, support: ndarray) -> Iterate:
    columns = A[:, support]
    coef = _least_squares(columns, y)
    return Iterate(support, coef, y - columns @ coef)


def _threshold(A: ndarray, y: ndarray, v: ndarray, k: int) -> Iterate:
    support = _top(v, k)
    return _evaluate(A, y, support, v[support])


def _pursue(A: ndarray, y: ndarray, v: ndarray, k: int) -> Iterate:
    return _project(A, y, _top(v, k))


def _prune(A: ndarray, y: ndarray, candidates: ndarray, k: int) -> tuple[ndarray, ndarray]:
    """Fit y on the candidates, and keep the k largest coefficients."""
    coef = _least_squares(A[:, candidates], y)
    kept = _top(coef, k)
    return candidates[kept], coef[kept]


def _advance(x: Iterate, direction: ndarray, step: float) -> ndarray:
    v = step * direction
    v[x.support] += x.coef
    return v


def _descend(A: ndarray, x: Iterate, step: float) -> ndarray:
    return _advance(x, x.residual @ A, step)


def _merge(A: ndarray, x: Iterate, count: int) -> ndarray:
    count = min(count, A.shape[0] - x.support.size)
    return np.union1d(x.support, _top(x.residual @ A, count))


def _refit(A: ndarray, y: ndarray, candidates: ndarray, k: int, step: float) -> Iterate:
    """Finish an iteration as SP does or, with a nonzero step, as STP does."""
    support, coef = _prune(A, y, candidates, k)
    if step == 0:
        return _project(A, y, support)
    return _pursue(A, y, _descend(A, _evaluate(A, y, support, coef), step), k)


def _exact_step(A: ndarray, direction: ndarray, support: ndarray) -> float:
    restricted = direction[support]
    image = A[:, support] @ restricted
    return (restricted @ restricted) / (image @ image)


def _same(first: ndarray, second: ndarray) -> bool:
    return np.array_equal(np.sort(first), np.sort(second))


def _omp(A: ndarray, y: ndarray, k: int) -> Iterates:
    x = _zero(y)
    for _ in range(k):
        x = _project(A, y, np.append(x.support, np.abs(x.residual @ A).argmax()))
        yield x


def _gradient(A: ndarray, y: ndarray, k: int, rule: Rule, step: float) -> Iterates:
    x = _zero(y)
    while True:
        x = rule(A, y, _descend(A, x, step), k)
        yield x


def _newton(A: ndarray, y: ndarray, k: int, rule: Rule, boldness: float) -> Iterates:
    m, n = A.shape
    step = 1 + boldness * (n / m - 1)
    damped = A @ A.T
    damped.flat[:: m + 1] += 1 / m
    factor = cho_factor(damped.T, overwrite_a=True, check_finite=False)
    x = _zero(y)
    while True:
        direction = cho_solve(factor, x.residual, check_finite=False) @ A
        x = rule(A, y, _advance(x, direction, step), k)
        yield x


def _niht(A: ndarray, y: ndarray, k: int) -> Iterates:
    x, n = _zero(y), A.shape[1]
    while True:
        gradient = x.residual @ A
        support = x.support if x.support.size else _top(gradient, k)
        step = _exact_step(A, gradient, support)
        while True:
            trial = _threshold(A, y, _advance(x, gradient, step), k)
            if _same(trial.support, support):
                break
            move, image = _dense(trial, n) - _dense(x, n), x.residual - trial.residual
            if step * (image @ image) <= 0.99 * (move @ move):
                break
            step /= 2
        x = trial
        yield x


def _cgiht(A: ndarray, y: ndarray, k: int) -> Iterates:
    x, last_image = _zero(y), None
    while True:
        gradient = x.residual @ A
        support = x.support if x.support.size else _top(gradient, k)
        restricted = gradient[support]
        image = A[:, support] @ restricted
        if last_image is None:
            direction = gradient
        else:
            weight = -(image @ last_image) / (last_image @ last_image)
            direction = gradient + weight * direction
            image += weight * last_image
        step = (restricted @ restricted) / (image @ image)
        x = _threshold(A, y, _advance(x, direction, step), k)
        last_image = image if _same(x.support, support) else None
        yield x


def _cghtp(A: ndarray, y: ndarray, k: int) -> Iterates:
    x = _zero(y)
    while True:
        gradient = x.residual @ A
        step = 5 * _exact_step(A, gradient, _top(gradient, k))
        for _ in range(6):
            support = _top(_advance(x, gradient, step), k)
            if _same(support, x.support):
                return
            trial = _project(A, y, support)
            if trial.residual @ trial.residual < x.residual @ x.residual:
                break
            step /= 2
        else:
            return
        x = trial
        yield x


def _chtp(A: ndarray, y: ndarray, k: int) -> Iterates:
    x = _zero(y)
    while True:
        x = _refit(A, y, _top(_descend(A, x, 1.0), round(1.1 * k)), k, 0.0)
        yield x


def _rhtp(A: ndarray, y: ndarray, k: int) -> Iterates:
    x, unit = _zero(y), np.linalg.norm(y) / np.sqrt(k)
    while True:
        v = _descend(A, x, 0.3)
        v[x.support] -= 0.3 * x.coef / np.hypot(x.coef / unit, 0.42)
        x = _pursue(A, y, v, k)
        yield x


def _subspace(A: ndarray, y: ndarray, k: int, step: float) -> Iterates:
    x = _zero(y)
    while True:
        x = _refit(A, y, _merge(A, x, k), k, step)
        yield x


def _cosamp(A: ndarray, y: ndarray, k: int, step: float) -> Iterates:
    x = _zero(y)
    while True:
        x = _evaluate(A, y, *_prune(A, y, _merge(A, x, 2 * k), k))
        if step:
            x = _threshold(A, y, _descend(A, x, step), k)
        yield x


def _htp_v2(A: ndarray, y: ndarray, k: int, step: float) -> Iterates:
    x = _zero(y)
    while True:
        x = _refit(A, y, _top(_descend(A, x, 1.0), min(2 * k, A.shape[0])), k, step)
        yield x


def _samp(A: ndarray, y: ndarray, k: int, step: float) -> Iterates:
    x, size = _zero(y), min(2, k)
    while True:
        trial = _refit(A, y, _merge(A, x, size), size, step)
        if trial.residual @ trial.residual < (1 - 1e-10) * (x.residual @ x.residual):
            x = trial
            yield x
        elif size == k:
            return
        else:
            size = min(size + 2, k)


def _fbp(A: ndarray, y: ndarray, k: int, step: float) -> Iterates:
    x = _zero(y)
    while True:
        x = _refit(A, y, _merge(A, x, 20), min(x.support.size + 2, k), step)
        yield x


# The constants are fastpursuit's defaults, so that both sides take the same steps.
RECURRENCES: dict[str, Callable[[ndarray, ndarray, int], Iterates]] = {
    "omp": _omp,
    "iht": partial(_gradient, rule=_threshold, step=0.65),
    "niht": _niht,
    "cgiht": _cgiht,
    "htp": partial(_gradient, rule=_pursue, step=1.0),
    "chtp": _chtp,
    "rhtp": _rhtp,
    "cghtp": _cghtp,
    "nsiht": partial(_newton, rule=_threshold, boldness=0.6),
    "nshtp": partial(_newton, rule=_pursue, boldness=1.0),
    "sp": partial(_subspace, step=0.0),
    "stp": partial(_subspace, step=2.5),
    "cosamp": partial(_cosamp, step=0.0),
    "cosamp_v2": partial(_cosamp, step=1.0),
    "htp_v2": partial(_htp_v2, step=2.5),
    "samp": partial(_samp, step=0.0),
    "samp_v2": partial(_samp, step=2.0),
    "fbp": partial(_fbp, step=0.0),
    "fbp_v2": partial(_fbp, step=2.0),
}
