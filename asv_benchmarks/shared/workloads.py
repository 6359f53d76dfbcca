"""Calls for asv to time, compiled and checked beforehand.

asv repeats ``setup`` before each sample, so workloads are built once per process and cached.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .features import require
from .problems import Case, draw, relative_errors, sparse_signals

SIGNALS = 8
"""Signals per sample, so that a time does not hang on the iteration count of one problem."""

Workload = Callable[[], Any]


def checked(workload: Workload, signals: np.ndarray) -> Workload:
    """Run a workload once, which compiles it, and refuse to time one that recovers nothing."""
    answers = workload()
    results = answers if isinstance(answers, list) else [answers]
    errors = relative_errors(np.column_stack([result.x for result in results]), signals)
    if not errors.min() <= 1e-3:  # loose enough for float32
        raise AssertionError(f"no signal was recovered: the least error is {errors.min():.2g}")
    return workload


def each_signal(solve: Callable[[np.ndarray], Any], X: np.ndarray, Y: np.ndarray) -> Workload:
    """Solve for the columns of Y one by one."""
    measurements = list(np.ascontiguousarray(Y.T))
    return checked(lambda: [solve(y) for y in measurements], X)


@cache
def one_shot_solves(method: str, case: Case, **options: Any) -> Workload:
    """Call a method by name on each of the case's signals."""
    function = require(method)
    A, X, Y = draw(case, SIGNALS)
    if method != "basis_pursuit":
        options["k"] = case.k
    return each_signal(partial(function, A, **options), X, Y)


def solver_factory(method: str, A: np.ndarray, k: int) -> Callable[[], Any]:
    """Return a call that prepares a Solver for a method."""
    require(method)
    return partial(require("Solver"), A, k, method="auto" if method == "recover" else method)


@cache
def prepared_solves(method: str, case: Case) -> Workload:
    """Call a prepared Solver on each of the case's signals."""
    A, X, Y = draw(case, SIGNALS)
    return each_signal(solver_factory(method, A, case.k)().solve, X, Y)


@cache
def batch_solve(method: str, case: Case, n_jobs: int = 1) -> Workload:
    """Call a method once on the case's whole batch."""
    require("BatchResult")
    function = require(method)
    # Repeating a thousand signals keeps the dense X from setting the peak memory.
    A, X, Y = draw(case, 1000)
    checked(partial(function, A, Y, case.k, n_jobs=n_jobs), X)
    return partial(function, A, np.tile(Y, case.batch // 1000), case.k, n_jobs=n_jobs)


@cache
def partial_dct(n: int) -> tuple[Any, np.ndarray, np.ndarray, int]:
    """Return an operator with n/4 rows of the DCT, x with n/64 nonzeros, y and k."""
    case = Case(n // 4, n, n // 64)
    rng = np.random.default_rng(case)
    A = require("operators.subsampled_dct")(n, rng.choice(n, case.m, replace=False))
    x = sparse_signals(case, 1, rng)
    return A, x, A @ x[:, 0], case.k


class Counted(LinearOperator):
    """An operator that counts its products and its adjoint's."""

    def __init__(self, A: LinearOperator) -> None:
        super().__init__(A.dtype, A.shape)
        self._A, self.n_products = A, 0

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        self.n_products += 1
        return self._A.matvec(x)

    def _rmatvec(self, r: np.ndarray) -> np.ndarray:
        self.n_products += 1
        return self._A.rmatvec(r)


def count_applications(method: str, n: int) -> int:
    """Return how often a method applies the partial DCT or its adjoint."""
    A, _, y, k = partial_dct(n)
    require(method)(counted := Counted(A), y, k)
    return counted.n_products


@cache
def operator_solve(method: str, n: int) -> Workload:
    """Call a method on a partial DCT that is never formed."""
    A, x, y, k = partial_dct(n)
    return checked(partial(require(method), A, y, k), x)
