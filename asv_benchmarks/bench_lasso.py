"""The lasso, by working sets on a dense matrix and by proximal steps on an operator."""

from functools import partial

import numpy as np

from .shared.features import require
from .shared.problems import CHTP_PAPER, draw
from .shared.workloads import partial_dct


class Lasso:
    """One solve to the default gap, at a penalty or a residual of 0.01."""

    params = (["dense", "operator"], ["penalty", "atol"])
    param_names = ("matrix", "given")

    def setup(self, matrix: str, given: str) -> None:
        if matrix == "dense":
            A, _, Y = draw(CHTP_PAPER, 1)
            y = np.ascontiguousarray(Y[:, 0])
        else:
            A, _, y, _ = partial_dct(2**14)
        self.solve = partial(require("lasso"), A, y, **{given: 0.01})
        if not self.solve().converged:
            raise AssertionError("the lasso did not converge")

    def time_solve(self, matrix: str, given: str) -> None:
        self.solve()

    def track_iterations(self, matrix: str, given: str) -> int:
        return self.solve().n_iter

    track_iterations.unit = "iterations"
