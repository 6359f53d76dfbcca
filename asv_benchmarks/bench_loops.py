"""Matrices that change, and one large solve on several threads."""

from functools import partial

from .shared.features import require
from .shared.problems import LARGE, Case, draw
from .shared.stacks import STACKS, compiled_loop, draw_stack


class Stack:
    """Thousands of small matrices in one call."""

    params = (["omp", "htp"], list(STACKS), [1, 2])
    param_names = ("method", "case", "n_jobs")

    def setup(self, method: str, case: Case, n_jobs: int) -> None:
        require("StackResult")
        A, _, y = draw_stack(case)
        self.solve = partial(require(method), A, y, case.k, n_jobs=n_jobs)
        self.solve()

    def time_solve(self, method: str, case: Case, n_jobs: int) -> None:
        self.solve()


class SetMatrix:
    """The same matrices, set one after another in a compiled loop."""

    params = (["omp", "htp"], list(STACKS))
    param_names = ("method", "case")

    def setup(self, method: str, case: Case) -> None:
        require("nopython.set_matrix")
        A, _, y = draw_stack(case)
        workspace = require("Solver")(A[0], case.k, method).workspace()
        self.solve = partial(compiled_loop(require("nopython")), workspace, A, y)
        self.solve()

    def time_loop(self, method: str, case: Case) -> None:
        self.solve()


class OneLargeSolve:
    """A one-shot solve on a matrix that fits in no processor cache."""

    params = (["omp", "htp"], [1, 2])
    param_names = ("method", "n_jobs")

    def setup(self, method: str, n_jobs: int) -> None:
        A, _, Y = draw(LARGE, 1)
        self.solve = partial(require(method), A, Y[:, 0], LARGE.k, n_jobs=n_jobs)
        self.solve()

    def time_solve(self, method: str, n_jobs: int) -> None:
        self.solve()
