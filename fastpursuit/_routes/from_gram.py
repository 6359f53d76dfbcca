"""Orthogonal matching pursuit from a real Gram matrix and correlations alone."""

import numpy as np

from .._arguments.matrices import Dense
from .._arguments.methods import find_method
from .._arguments.settings import resolve
from .._jit.annotations import Array, Precision
from .._kernels.drivers.normal_equations import solve_normal_equations
from .._prepared.gram import GramCopies
from .._prepared.preparation import Preparation
from .._runtime.allocation import build_workspace
from .._runtime.callbacks import Callbacks

# Building a workspace takes longer than a small solve, so the latest is kept while not in use.
_idle: dict[tuple[int, int, Precision], Callbacks] = {}
_LARGEST_IDLE = 2**23  # bytes


def _new_owner(n: int, k: int, precision: Precision) -> Callbacks:
    """Return the owner of a workspace that lacks only the Gram matrix and the column norms."""
    settings = resolve(find_method("omp"), (n, n), k, {"normalize": False, "inner": "qr"})
    shape_of_A = Dense(np.broadcast_to(precision.type(0), (n, n)))
    scale, norm = np.ones((2, n), precision)
    copies = GramCopies(gram=np.empty((0, 0), precision))
    ws = build_workspace(shape_of_A, settings, precision, Preparation(scale, norm, copies))
    # There is no orthogonal factor to fall back on, so pivots count down to rounding.
    ws.factor.pivot_floor = 16 * ws.eps
    ws.work_per_step = 5000 + n * k
    return Callbacks(ws, Dense(np.empty((0, 0), precision)), settings)


def omp_from_gram(
    gram: Array, correlations: Array, k: int, goals: Array, keep_path: bool
) -> tuple[Array, Array, Array]:
    """Solve for each column Aᵀy of `correlations`, until k columns or its goal for ‖Ax‖².

    Returns the solutions, of shape (n_signals, k if keep_path else 1, n), each one's number of
    columns, and whether each met its goal. A path is zero past its end.
    """
    precision, (n, n_signals) = gram.dtype, correlations.shape
    owner = _idle.pop((n, k, precision), None) or _new_owner(n, k, precision)
    ws = owner.ws
    # By symmetry, either memory order serves as rows.
    rows = gram.T if gram.flags.f_contiguous else gram
    ws.gram.entries = np.require(rows, requirements=("C", "A"))
    ws.matrix.column_norm[:] = np.sqrt(abs(gram.diagonal()))
    solutions = np.zeros((n_signals, k if keep_path else 1, n), precision)
    shortfalls, sizes = np.array(goals, np.float64), np.empty(n_signals, np.int64)
    solve_normal_equations(ws, correlations.T, shortfalls, solutions.reshape(-1, n), sizes)
    ws.gram.release("entries")
    if ws.nbytes <= _LARGEST_IDLE:
        _idle.clear()
        _idle[n, k, precision] = owner
    return solutions, sizes, shortfalls <= 0
