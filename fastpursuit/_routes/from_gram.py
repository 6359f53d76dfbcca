"""Orthogonal matching pursuit from a real Gram matrix and correlations alone."""

import numpy as np

from .._arguments.matrices import Dense
from .._arguments.methods import find_method
from .._arguments.settings import resolve
from .._jit.annotations import Array, Precision
from .._kernels.drivers.normal_equations import solve_normal_equations
from .._kernels.workspace import GRAM_FULL
from .._runtime.allocation import build_workspace
from .._runtime.callbacks import Host

# Building a workspace takes longer than a small solve, so the latest is kept while not in use.
_idle: dict[tuple[int, int, Precision], Host] = {}
_LARGEST_IDLE = 2**23  # bytes


def _new_host(n: int, k: int, precision: Precision) -> Host:
    """Return the owner of a workspace that lacks only the Gram matrix and the column norms."""
    settings = resolve(find_method("omp"), (n, n), k, {"normalize": False, "inner": "qr"})
    shape_of_A = Dense(np.broadcast_to(precision.type(0), (n, n)))
    # There is no orthogonal factor to fall back on, so pivots count down to rounding.
    shared = {"gram_kind": GRAM_FULL, "gram_floor": 16 * np.finfo(precision).eps}
    ws = build_workspace(shape_of_A, settings, precision, shared)
    ws.work_per_step = 5000 + n * k
    return Host(ws, Dense(np.empty((0, 0), precision)), settings)


def omp_from_gram(
    gram: Array, correlations: Array, k: int, goals: Array, keep_path: bool
) -> tuple[Array, Array, Array]:
    """Solve for each column Aᵀy of `correlations`, until k columns or its goal for ‖Ax‖².

    Returns the solutions, of shape (n_signals, k if keep_path else 1, n), each one's number of
    columns, and whether each met its goal. A path is zero past its end.
    """
    precision, (n, n_signals) = gram.dtype, correlations.shape
    host = _idle.pop((n, k, precision), None) or _new_host(n, k, precision)
    ws = host.ws
    # By symmetry, either memory order serves as rows.
    ws.gram = np.require(gram.T if gram.flags.f_contiguous else gram, requirements=("C", "A"))
    ws.column_norm[:] = np.sqrt(abs(gram.diagonal()))
    solutions = np.zeros((n_signals, k if keep_path else 1, n), precision)
    shortfalls, sizes = np.array(goals, np.float64), np.empty(n_signals, np.int64)
    solve_normal_equations(ws, correlations.T, shortfalls, solutions.reshape(-1, n), sizes)
    ws.gram = ws.matrix  # empty, so that the caller's is let go
    if ws.nbytes <= _LARGEST_IDLE:
        _idle.clear()
        _idle[n, k, precision] = host
    return solutions, sizes, shortfalls <= 0
