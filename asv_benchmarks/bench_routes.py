"""The ways into a solver: one-shot, prepared, batch, nopython, and each kind of matrix."""

from functools import cache, partial

import numba
import numpy as np
from scipy import sparse

from .shared import workloads
from .shared.features import require
from .shared.problems import BATCH, LARGE, SINGLE, Case, draw, sparse_signals
from .shared.workloads import SIGNALS, Workload, each_signal

METHODS = ["omp", "htp", "chtp", "sp", "stp", "recover"]


class OneShot:
    """A method called by name, input checks and set-up included."""

    params = (METHODS, list(SINGLE))
    param_names = ("method", "case")

    def setup(self, method: str, case: Case) -> None:
        self.solve = workloads.one_shot_solves(method, case)

    def time_solves(self, method: str, case: Case) -> None:
        self.solve()


class Prepared:
    """Solver.solve, set-up left out."""

    params = (METHODS, list(SINGLE))
    param_names = ("method", "case")

    def setup(self, method: str, case: Case) -> None:
        self.solve = workloads.prepared_solves(method, case)

    def time_solves(self, method: str, case: Case) -> None:
        self.solve()


class PreparedLarge(Prepared):
    """Solver.solve on a matrix that fits in no processor cache."""

    params = (["omp", "htp"], [LARGE])


class Preparation:
    """Making a Solver and getting its first answer, which counts any set-up that it defers."""

    params = (["omp", "htp", "nshtp", "recover"], [SINGLE[0], SINGLE[2]])
    param_names = ("method", "case")

    def setup(self, method: str, case: Case) -> None:
        A, _, Y = draw(case, 1)
        self.prepare, self.y = workloads.solver_factory(method, A, case.k), Y[:, 0]
        self.prepare().solve(self.y)

    def time_prepare_and_solve(self, method: str, case: Case) -> None:
        self.prepare().solve(self.y)


class Batch:
    """Thousands of signals in one call, set-up included."""

    params = (["omp", "htp"], list(BATCH), [1, 2])
    param_names = ("method", "case", "n_jobs")

    def setup(self, method: str, case: Case, n_jobs: int) -> None:
        self.solve = workloads.batch_solve(method, case, n_jobs)

    def time_solve(self, method: str, case: Case, n_jobs: int) -> None:
        self.solve()


@cache
def _tracking_loop(method: str, warm: bool) -> Workload:
    case = SINGLE[0]
    A, X, _ = draw(case, 1)
    drift = 1 + 0.001 * np.random.default_rng(0).standard_normal((200, case.n)).cumsum(axis=0)
    solve = require("nopython.solve")

    @numba.njit
    def track(workspace: object, measurements: np.ndarray, x: np.ndarray, warm: bool) -> None:
        for y in measurements:
            solve(workspace, y, x, warm)

    workspace = workloads.solver_factory(method, A, case.k)().workspace()
    states, x = drift * X.T, np.zeros(case.n)
    loop = partial(track, workspace, states @ A.T, x, warm)
    loop()
    np.testing.assert_allclose(x, states[-1], atol=1e-6)
    return loop


class Nopython:
    """A compiled loop that follows a drifting signal for 200 steps."""

    params = (["omp", "htp", "htp, warm"],)
    param_names = ("call",)

    def setup(self, call: str) -> None:
        self.loop = _tracking_loop(call.removesuffix(", warm"), call.endswith("warm"))

    def time_loop(self, call: str) -> None:
        self.loop()


class Operator:
    """A matrix-free partial DCT of length 65,536."""

    params = (["htp", "cghtp", "niht", "sp", "recover"],)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = workloads.operator_solve(method, 2**16)

    def time_solve(self, method: str) -> None:
        self.solve()

    def track_applications(self, method: str) -> int:
        return workloads.count_applications(method, 2**16)

    track_applications.unit = "applications"


@cache
def _matrix_solves(method: str, kind: str) -> Workload:
    function = require(method)
    case = SINGLE[2]
    A, X, _ = draw(case, SIGNALS)
    rng = np.random.default_rng(0)
    if kind == "sparse":
        case = Case(2000, 8000, 100)
        A = sparse.csc_array(
            sparse.random(case.m, case.n, 0.01, random_state=rng, data_rvs=rng.standard_normal)
        )
        X = sparse_signals(case, SIGNALS, rng)
    elif kind == "fortran":
        A = np.asfortranarray(A)
    elif kind == "complex128":
        A = A * np.exp(2j * np.pi * rng.random(A.shape))
    else:
        A = A.astype(kind)
    return each_signal(partial(function, A, k=case.k), X, (A @ X).astype(A.dtype))


class MatrixKinds:
    """One-shot calls on matrices other than C-ordered float64."""

    params = (["omp", "htp"], ["fortran", "float32", "complex128", "sparse"])
    param_names = ("method", "matrix")

    def setup(self, method: str, kind: str) -> None:
        self.solve = _matrix_solves(method, kind)

    def time_solves(self, method: str, kind: str) -> None:
        self.solve()
