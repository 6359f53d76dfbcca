"""Asking `recover` whether y is the exact image of a sparse x, which no average improves on."""

from typing import Any

import numpy as np

from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.methods import find_method
from .._arguments.requests import Request
from .._arguments.settings import resolve
from .._jit.annotations import Array, Precision
from .._kernels.run.status import Status
from .._runtime.problem import Problem
from .products import InBasis

_CROWDED = 0.8  # with this many columns per measurement, an exact fit may be an accident
# A pursuit from a good estimate ends within a few steps if x is sparse. If it is not, so many free
# columns fit away some of the residual, but never this much.
_PURSUIT_SHARE, _PURSUIT_PRODUCTS, _PROMISING_FALL = 0.4, 120, 0.1


def _problem(
    name: str, matrix: SensingMatrix, k: int | None, precision: Precision, **options: Any
) -> Problem:
    return Problem(matrix, resolve(find_method(name), matrix.shape, k, options), precision)


class SparseFits:
    """Exact, sparse fits on one matrix."""

    def __init__(self, matrix: SensingMatrix, precision: Precision, memory_budget: int) -> None:
        self._matrix, self._precision, self._budget = matrix, precision, memory_budget
        self._recover = _problem("auto", matrix, None, precision, memory_budget=memory_budget)

    def _is_exact(self, result: Any, n_equations: int) -> bool:
        return result.status == Status.TOLERANCE and len(result.support) < _CROWDED * n_equations

    def find(self, y: Array, n_equations: int, start: Array | None = None) -> Array | None:
        """Return the sparse x that gives y, if one is found."""
        result = self._recover.runner().solve(Request(y, self._precision, start))
        return result.x if self._is_exact(result, n_equations) else None

    def find_jointly(self, Y: Array, n_equations: int) -> Array | None:
        """Return the rows of an X with few nonzero columns that gives the rows of Y, if found."""
        options = {"memory_budget": self._budget, "joint": True}
        problem = _problem("auto", self._matrix, None, self._precision, **options)
        batch = problem.runner(n_signals=len(Y)).solve(Request(Y.T, self._precision))
        size = np.count_nonzero(batch.x.any(axis=1))
        is_exact = batch.status[0] == Status.TOLERANCE and size < _CROWDED * n_equations
        return batch.x.T if is_exact else None


class _OverBudgetError(Exception):
    pass


class _Rationed:
    """An operator that refuses products beyond a limit."""

    def __init__(self, operator: InBasis, limit: float) -> None:
        self._operator, self.limit = operator, operator.n_products + limit
        self.shape, self.dtype = operator.shape, operator.dtype

    def _spend(self) -> InBasis:
        if self._operator.n_products >= self.limit:
            raise _OverBudgetError
        return self._operator

    def matvec(self, x: Array) -> Array:
        return self._spend().matvec(x)

    def rmatvec(self, r: Array) -> Array:
        return self._spend().rmatvec(r)


def pursue_briefly(operator: InBasis, norms: Array, y: Array, start: Array) -> Array | None:
    """Return where a short pursuit from `start` leads, if its residual collapses on the way."""
    k = max(1, int(_PURSUIT_SHARE * min(operator.shape)))
    start = np.where(np.abs(start) >= np.partition(np.abs(start), -k)[-k], start, 0)
    goal = _PROMISING_FALL * np.linalg.norm(y - operator.matvec(start))
    rationed = Operator(_Rationed(operator, _PURSUIT_PRODUCTS))
    problem = _problem("htp", rationed, k, operator.dtype, column_norms=norms, atol=float(goal))
    try:
        result = problem.runner().solve(Request(y, operator.dtype, start))
    except _OverBudgetError:
        return None
    return result.x if result.status == Status.TOLERANCE else None
