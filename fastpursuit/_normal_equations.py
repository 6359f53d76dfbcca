"""Orthogonal matching pursuit from a real Gram matrix and correlations alone."""

import numpy as np

from ._host import Host
from ._jit.annotations import Array
from ._kernels.normal_equations import solve_normal_equations
from ._kernels.workspace import GRAM_FULL
from ._layout import build_workspace
from ._matrices import Dense
from ._methods import find_method
from ._settings import resolve


def omp_from_gram(
    gram: Array, correlations: Array, k: int, goals: Array, keep_path: bool
) -> tuple[Array, Array, Array]:
    """Solve for each column Aᵀy of `correlations`, until k columns or its goal for ‖Ax‖².

    Returns the solutions, of shape (n_signals, k if keep_path else 1, n), each one's number of
    columns, and whether each met its goal. A path is zero past its end.
    """
    precision, (n, n_signals) = gram.dtype, correlations.shape
    # By symmetry, either memory order serves as rows.
    rows = np.require(gram.T if gram.flags.f_contiguous else gram, requirements=("C", "A"))
    stand_in = Dense(rows.T)  # for A, which no kernel reads here
    settings = resolve(find_method("omp"), (n, n), k, {"normalize": False, "inner": "qr"})
    shared = {
        "gram": rows,
        "gram_kind": GRAM_FULL,
        "column_norm": np.sqrt(abs(rows.diagonal())),
        # There is no orthogonal factor to fall back on, so pivots count down to rounding.
        "gram_floor": 16 * np.finfo(precision).eps,
    }
    host = Host(build_workspace(stand_in, settings, precision, shared), stand_in, settings)
    host.ws.work_per_step = 5000 + n * k
    solutions = np.zeros((n_signals, k if keep_path else 1, n), precision)
    shortfalls, sizes = np.array(goals, np.float64), np.empty(n_signals, np.int64)
    solve_normal_equations(host.ws, correlations.T, shortfalls, solutions.reshape(-1, n), sizes)
    return solutions, sizes, shortfalls <= 0
