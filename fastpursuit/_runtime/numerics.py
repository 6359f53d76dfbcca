"""A solve's numerical choices: its capacity, scales and way of doing least squares."""

import numpy as np

from .._arguments.matrices import SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._kernels.matrix.scaled import OPERATOR, SPARSE

_LARGEST_FACTOR = 3000  # columns; beyond this, conjugate gradients cost less than a factor
_LARGEST_SPARSE_BASIS = 2**18  # entries; a larger dense Q would waste the sparsity
_LOOSE_INNER_TOL = 0.05
# Up to this many columns exact inner solves are cheap, and every form of A takes the same path.
LARGEST_EXACT_INNER = 2000


def capacity(settings: Settings) -> int:
    """Return the most columns that a set may hold."""
    size = max(1, settings.k, min(settings.tuning.capacity, settings.shape[1]))
    return settings.partition.most_columns(size) if settings.partition else size


def is_iterative(matrix: SensingMatrix, settings: Settings) -> bool:
    """Return whether least squares goes by conjugate gradients."""
    if "inner" not in settings.method.shared_options:
        return True
    if settings.inner != "auto":
        return settings.inner == "cg"
    if matrix.kind == OPERATOR or settings.inner_tol is not None:
        return True
    if matrix.kind == SPARSE:
        # Greedy steps extend R alone, unless dependent columns call for Q, which is dense.
        n_entries = matrix.shape[0] * capacity(settings)
        has_room = 16 * (n_entries + 2 * capacity(settings) ** 2) <= settings.memory_budget
        if settings.method.greedy and has_room and capacity(settings) <= _LARGEST_FACTOR:
            return False
        return n_entries > _LARGEST_SPARSE_BASIS
    return capacity(settings) > _LARGEST_FACTOR and not settings.method.greedy


def inner_tolerance(settings: Settings) -> float:
    """Return how loosely conjugate gradients may fit until the support settles."""
    if settings.inner_tol is not None:
        return settings.inner_tol
    if settings.method.greedy and settings.method.uses_distances:
        return 0.0  # a column's gain is known only from an exact fit
    return _LOOSE_INNER_TOL if settings.shape[1] > LARGEST_EXACT_INNER else 0.0


def work_per_step(matrix: SensingMatrix, settings: Settings) -> int:
    """Return a rough count of an iteration's operations, by which Ctrl-C is polled for."""
    m, n = matrix.shape
    refactors = not (is_iterative(matrix, settings) or settings.method.greedy)
    return 5000 + 50 * (m + n) + matrix.cost + refactors * m * capacity(settings) ** 2 // 4


def given_scale(norms: Array) -> Array:
    """Return the column scales for norms that the caller gave."""
    return np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
