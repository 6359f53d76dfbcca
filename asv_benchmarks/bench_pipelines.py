"""Non-negativity, joint sparsity, missing data and the scikit-learn interface."""

from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from .shared.entrants import scikit_learn_api
from .shared.features import require
from .shared.problems import BATCH, SINGLE, Case, draw
from .shared.workloads import Workload, checked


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


class Regressor:
    """PursuitRegressor with an intercept and sample weights, on dense and on sparse features."""

    params = (["auto", "omp"], ["dense", "sparse"])
    param_names = ("method", "form")

    def setup(self, method: str, form: str) -> None:
        case, rng = SINGLE[2], np.random.default_rng(0)
        A, X, _ = draw(case, 1)
        A *= rng.random(A.shape) < 0.1
        model = require("sklearn.PursuitRegressor")(method, case.k)
        features = csr_array(A) if form == "sparse" else A
        self.fit = partial(model.fit, features, 1 + A @ X[:, 0], rng.uniform(0.5, 2, case.m))
        np.testing.assert_allclose(self.fit().coef_, X[:, 0], atol=1e-6)

    def time_fit(self, method: str, form: str) -> None:
        self.fit()
