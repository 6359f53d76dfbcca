"""Non-negativity, joint sparsity, missing data and the scikit-learn interface."""

from functools import cache, partial

import numpy as np

from .entrants import scikit_learn_api
from .features import require
from .problems import BATCH, SINGLE, Case, draw
from .workloads import Workload, checked


@cache
def _constrained_solve(method: str, option: str) -> Workload:
    require("BatchResult")
    case = Case(128, 256, 16)
    A, X, _ = draw(case, 32)
    rng = np.random.default_rng(0)
    value = True
    if option == "positive":
        X = np.abs(X)
    elif option == "joint":
        X = X[:, :1] * rng.standard_normal(X.shape)
    else:
        value = rng.random((case.m, X.shape[1])) < 0.8
    return checked(partial(require(method), A, A @ X, case.k, **{option: value}), X)


class Constraints:
    """A batch of 32 signals under each constraint."""

    params = (["omp", "htp"], ["positive", "joint", "mask"])
    param_names = ("method", "option")

    def setup(self, method: str, option: str) -> None:
        self.solve = _constrained_solve(method, option)

    def time_solve(self, method: str, option: str) -> None:
        self.solve()


@cache
def _fit(name: str, case: Case) -> Workload:
    require(f"sklearn.{name}")
    A, X, Y = draw(case, case.batch or 1)
    side = scikit_learn_api("fastpursuit.sklearn", name, precompute=bool(case.batch))(A, case.k)
    fit = partial(side.solve, side.to_input(Y if case.batch else Y[:, 0]))
    error = np.abs(side.to_dense(fit()).reshape(X.shape) - X).max(axis=0)
    np.testing.assert_array_less(np.median(error), 1e-6)
    return fit


class ScikitLearn:
    """The drop-in replacements for scikit-learn's OMP, on one target and on a batch."""

    params = (
        ["orthogonal_mp", "orthogonal_mp_gram", "OrthogonalMatchingPursuit"],
        [SINGLE[2], BATCH[2]],
    )
    param_names = ("name", "case")

    def setup(self, name: str, case: Case) -> None:
        self.fit = _fit(name, case)

    def time_fit(self, name: str, case: Case) -> None:
        self.fit()


class ScikitLearnCV(ScikitLearn):
    """The cross-validated estimator, which takes one target."""

    params = (["OrthogonalMatchingPursuitCV"], [SINGLE[2]])
