"""Asking `recover` whether x is sparse, when no average improves on a fit."""

import math
from typing import Any

import numpy as np

from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.methods import find_method
from .._arguments.requests import Request
from .._arguments.settings import resolve
from .._jit.annotations import Array, Precision
from .._kernels.run.status import Status
from .._results import Result
from .._runtime.problem import Problem
from .answer import Answer, Signal
from .contexts import band_means, energy_of
from .products import InBasis
from .system import System

_CROWDED = 0.8  # with this many columns per measurement, an exact fit may be an accident
# Of coefficients that fall as 1/rank, a third pass three times the threshold's size.
_FAR, _NEARLY_ALL = 9, 0.75
# If x is sparse, refitting an estimate's largest coefficients removes most of their residual. If it
# is not, a fit on a share s of the rows' number leaves about √(1 − s) of it. These are shares, each
# with a fall that is well beyond that.
_PROMISING_FALLS = (0.1, 0.8), (0.4, 0.55)
_REFIT_STEPS = 25
_RECOVER_PRODUCTS = 4000
_AS_GOOD = 1.3  # a ratio of mean squares that is within the error of a hundred rows


def _problem(matrix: SensingMatrix, precision: Precision, **options: Any) -> Problem:
    return Problem(matrix, resolve(find_method("auto"), matrix.shape, None, options), precision)


def is_exact(fit: Result, n_equations: int) -> bool:
    """Return whether a fit leaves no residual, with too few columns for that to be chance."""
    return fit.status == Status.TOLERANCE and len(fit.support) < _CROWDED * n_equations


def detection_threshold(n: int) -> float:
    """Return the energy that n entries of noise of variance 1 seldom reach."""
    return 2 * math.log(n + 1)


def has_gap(sizes: Array, bands: Array) -> bool:
    """Return whether nearly all the energies that stand out of noise of variance 1 do so by far.

    A band in which most stand out, such as the coarsest of an image, says nothing of sparsity.
    """
    threshold = detection_threshold(len(sizes))
    sizes = sizes[band_means(sizes > threshold, bands) < 0.5]
    return bool(np.sum(sizes > _FAR * threshold) > _NEARLY_ALL * np.sum(sizes > threshold))


class SparseFits:
    """Sparse fits on one matrix."""

    def __init__(self, matrix: SensingMatrix, precision: Precision, memory_budget: int) -> None:
        self._matrix, self._precision, self._budget = matrix, precision, memory_budget
        self._recover = _problem(matrix, precision, memory_budget=memory_budget)

    def search(self, y: Array, start: Array | None = None) -> Result:
        """Return the answer of `recover`."""
        return self._recover.runner().solve(Request(y, self._precision, start))

    def find(self, y: Array, n_equations: int) -> Array | None:
        """Return the sparse x that gives y, if one is found."""
        fit = self.search(y)
        return fit.x if is_exact(fit, n_equations) else None

    def find_jointly(self, Y: Array, n_equations: int) -> Array | None:
        """Return the rows of an X with few nonzero columns that gives the rows of Y, if found."""
        options = {"memory_budget": self._budget, "joint": True}
        problem = _problem(self._matrix, self._precision, **options)
        batch = problem.runner(n_signals=len(Y)).solve(Request(Y.T, self._precision))
        return batch.x.T if is_exact(batch[0], n_equations) else None


class _OverBudgetError(Exception):
    pass


class _Rationed:
    """An operator that refuses products beyond a number."""

    def __init__(self, operator: InBasis, n_products: int) -> None:
        self._operator, self._n_left = operator, n_products
        self.shape, self.dtype = operator.shape, operator.dtype

    def _spend(self) -> InBasis:
        self._n_left -= 1
        if self._n_left < 0:
            raise _OverBudgetError
        return self._operator

    def matvec(self, x: Array) -> Array:
        return self._spend().matvec(x)

    def rmatvec(self, r: Array) -> Array:
        return self._spend().rmatvec(r)


def _largest(system: System, x: Array, share: float) -> Array:
    """Return x with only so many coefficients for each measurement."""
    k, kept = max(1, int(share * min(system.m, system.n))), x.copy()
    kept[np.argpartition(np.abs(x) * system.norms, -k)[:-k]] = 0
    return kept


def _refit(system: System, y: Array, x: Array) -> tuple[Array, float]:
    """Return the fit on the support of x, and its residual over that of x."""
    fitted = np.divide(x, system.scale, out=np.zeros_like(x), where=x != 0, casting="same_kind")
    before = energy_of(y - system.predict(fitted)).sum()
    after = system.fit(y, fitted, np.where(x == 0, np.inf, system.least_noise), _REFIT_STEPS)
    return fitted * system.scale * (x != 0), math.sqrt(after / (before + 1e-300))


def _recover(system: System, y: Array, start: Array, memory_budget: int) -> Result | None:
    matrix = system.matrix
    if isinstance(matrix, Operator):  # of which no copy may be made
        matrix, memory_budget = Operator(_Rationed(system.operator, _RECOVER_PRODUCTS)), 0
    try:
        return SparseFits(matrix, system.dtype, memory_budget).search(y, start.astype(system.dtype))
    except _OverBudgetError:
        return None


def exact_answer(
    system: System, signal: Signal, estimate: Array, is_brief: bool, memory_budget: int
) -> Answer | None:
    """Return the sparse x that gives y exactly, if one is found near an estimate of the signal.

    A brief search calls `recover` only where refitting shows promise.
    """
    if signal.noise:
        return None
    x = system.operator.analyse(estimate.astype(system.dtype))
    for share, promising_fall in _PROMISING_FALLS:
        start, fall = _refit(system, signal.y, _largest(system, x, share))
        if fall < promising_fall:
            break
    else:
        if is_brief:
            return None
    fit = _recover(system, signal.y, start, memory_budget)
    if fit is None or not is_exact(fit, system.m):
        return None
    return Answer(system.operator.synthesise(fit.x), 0.0, Status.TOLERANCE)


def sparse_answer(
    system: System,
    signal: Signal,
    start: Array,
    is_settled: bool,
    rival_error: float,
    memory_budget: int,
) -> Answer | None:
    """Return a sparse x that is exact, or that stands well clear of the noise that it leaves.

    That noise must be about as small as the rival's mean squared error on held-out rows. Where
    `recover` runs out of products, the support of a start that `is_settled` is fitted instead.
    """
    fit = _recover(system, signal.y, start, memory_budget)
    if fit is not None and is_exact(fit, system.m) and not signal.noise:
        return Answer(system.operator.synthesise(fit.x), 0.0, Status.TOLERANCE)
    if fit is None and not is_settled:
        return None
    x = _refit(system, signal.y, start.astype(system.dtype))[0] if fit is None else fit.x
    n_free = system.m - np.count_nonzero(x)
    misfit = energy_of(signal.y - system.operator.matvec(x.astype(system.dtype))).sum()
    noise = float(misfit / max(n_free, 1))
    sizes = energy_of(x * system.norms) / (noise + 1e-30)
    is_clear = 2 * n_free > system.m and has_gap(sizes, np.zeros(system.n, np.int64))
    is_as_good = noise < _AS_GOOD * rival_error
    return Answer(system.operator.synthesise(x), noise) if is_clear and is_as_good else None
