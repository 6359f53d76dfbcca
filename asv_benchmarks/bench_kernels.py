"""The kernels that carry the speed, called through their private interfaces."""

from functools import cache
from typing import Any

import numpy as np

from .shared.features import require
from .shared.problems import SINGLE, Case, draw

CASE = SINGLE[2]
CALLS = 20


class Selection:
    """The largest 2% of n keys, 20 times, in orders that are hard for quickselect too."""

    params = ([1000, 100_000], ["random", "sorted", "tied"])
    param_names = ("n", "keys")

    def setup(self, n: int, order: str) -> None:
        self.select = require("_kernels.primitives.thresholding.select_largest")
        keys = np.random.default_rng(0).standard_normal((CALLS, n)) ** 2
        self.keys = {"random": keys, "sorted": np.sort(keys), "tied": np.ceil(keys)}[order]
        self.out = np.empty(n // 50, np.int64)
        self.select(self.keys[0], len(self.out), 0.0, self.out)
        largest = np.sort(self.keys[0])[-len(self.out) :]
        np.testing.assert_array_equal(np.sort(self.keys[0, self.out]), largest)

    def time_select_largest(self, n: int, order: str) -> None:
        for keys in self.keys:
            self.select(keys, len(self.out), 0.0, self.out)


@cache
def _runner(case: Case, inner: str, order: str = "C") -> Any:
    """Return a runner that has solved one problem, so that its workspace is ready for kernels."""
    A, _, Y = draw(case, 1)
    A = np.asarray(A, order=order)
    # With no budget there is no Gram matrix, as in a one-shot call.
    solver = require("Solver")(A, case.k, method="htp", inner=inner, memory_budget=0)
    runner = solver._problem(A.dtype).runner()
    runner.solve(require("_arguments.requests.Request")(Y[:, 0].copy(), A.dtype))
    return runner


def _supports(swapped: int) -> list[np.ndarray]:
    """Return supports of which each differs from the one before in `swapped` columns."""
    rng = np.random.default_rng(0)
    columns, supports = rng.permutation(CASE.n), []
    for _ in range(CALLS):
        leaving = rng.choice(CASE.k, swapped, replace=False)
        entering = CASE.k + rng.choice(CASE.n - CASE.k, swapped, replace=False)
        columns[leaving], columns[entering] = columns[entering], columns[leaving]
        supports.append(np.sort(columns[: CASE.k]))
    return supports


class LeastSquares:
    """Fits on 20 successive supports of 80 columns: repeated, slightly changed, or all new."""

    params = (["qr", "cg"], [0, 2, 20, 80])
    param_names = ("inner", "columns swapped")

    def setup(self, inner: str, swapped: int) -> None:
        self.fit = require("_kernels.fit.least_squares.fit")
        self.ws, self.supports = _runner(CASE, inner).ws, _supports(swapped)
        self.fit(self.ws, self.supports[0])

    def time_fit(self, inner: str, swapped: int) -> None:
        for support in self.supports:
            self.fit(self.ws, support)


class Gradient:
    """The product of the adjoint with a residual, 20 times, in each memory order."""

    params = ([SINGLE[0], SINGLE[3]], ["C", "F"])
    param_names = ("case", "order")

    def setup(self, case: Case, order: str) -> None:
        self.adjoint = require("_kernels.matrix.products.adjoint")
        self.arguments = (_runner(case, "qr", order).ws.matrix, np.ones(case.m), np.empty(case.n))
        self.adjoint(*self.arguments)

    def time_adjoint(self, case: Case, order: str) -> None:
        for _ in range(CALLS):
            self.adjoint(*self.arguments)
