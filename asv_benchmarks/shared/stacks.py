"""Problems with a new matrix for each signal, and the loops that solve them."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from .problems import Case, gaussian_matrix, sparse_signals

STACKS = (Case(16, 32, 3, 3000), Case(32, 64, 5, 3000))


def draw_stack(case: Case, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a stack of matrices, and x and y with a row for each."""
    rng = np.random.default_rng([*case, seed])
    A = np.array([gaussian_matrix(case, rng) for _ in range(case.batch)])
    X = sparse_signals(case, case.batch, rng).T
    return A, X, np.einsum("imn,in->im", A, X)


def compiled_loop(nopython: Any) -> Callable[..., np.ndarray]:
    """Return a compiled function of a workspace, a stack and its signals, which gives each x."""

    @numba.njit
    def solve_on_each(workspace: np.ndarray, A: np.ndarray, y: np.ndarray) -> np.ndarray:
        X = np.empty((len(A), A.shape[2]))
        for i in range(len(A)):
            nopython.set_matrix(workspace, A[i])
            nopython.solve(workspace, y[i], X[i], False)
        return X

    return solve_on_each
