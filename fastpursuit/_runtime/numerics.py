"""A solve's numerical choices: its tolerances, scales and way of doing least squares."""

import numpy as np

from .._arguments.matrices import SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.workspace import OPERATOR, SPARSE, Workspace

_LARGEST_FACTOR = 3000  # columns; beyond this, conjugate gradients cost less than a factor
_LARGEST_SPARSE_PANEL = 2**18  # entries; a longer panel wastes the sparsity
_LOOSE_INNER_TOL = 0.05
# Up to this many columns exact inner solves are cheap, and every form of A takes the same path.
_LARGEST_EXACT_INNER = 2000


def capacity(settings: Settings, n: int) -> int:
    """Return the most columns that a set may hold."""
    return max(1, settings.k, min(settings.tuning.capacity, n))


def _is_iterative(matrix: SensingMatrix, settings: Settings) -> bool:
    """Return whether least squares goes by conjugate gradients."""
    m, n = matrix.shape
    if "inner" not in settings.method.shared_options:
        return True
    if settings.inner != "auto":
        return settings.inner == "cg"
    if matrix.kind == OPERATOR or settings.inner_tol is not None:
        return True
    if matrix.kind == SPARSE:
        return m * capacity(settings, n) > _LARGEST_SPARSE_PANEL
    return capacity(settings, n) > _LARGEST_FACTOR and not settings.method.greedy


def set_options(ws: Workspace, matrix: SensingMatrix, settings: Settings) -> None:
    """Fill a new workspace's sizes, options and thresholds."""
    ws.m, ws.n = m, n = matrix.shape
    ws.n_observed, ws.kind = m, matrix.kind
    ws.eps = eps = float(np.finfo(ws.dtype).eps)
    ws.is_double = is_double = eps < 1e-10
    ws.exact_tol = 1e-10 if is_double else 1e-5
    ws.tie_slack = 1e-12 if is_double else 2e-6
    ws.gram_floor = eps ** (1 / 3)
    ws.k, ws.chooses_size, ws.atol = settings.k, settings.chooses_size, settings.atol
    ws.tol = ws.exact_tol if settings.tol is None else settings.tol
    ws.max_iter, ws.patience = settings.max_iter, settings.patience
    ws.positive, ws.stops_at_k = settings.positive, settings.method.greedy
    ws.normalize = settings.normalize and settings.column_norms is None
    ws.penalty_in_caller_units = not settings.normalize
    ws.iterative = _is_iterative(matrix, settings)
    fits_iteratively = ws.iterative and "inner" in settings.method.shared_options
    ws.drops_repeats = fits_iteratively and ws.normalize and matrix.kind != OPERATOR
    automatic = _LOOSE_INNER_TOL if n > _LARGEST_EXACT_INNER else 0.0
    ws.inner_tol = automatic if settings.inner_tol is None else settings.inner_tol
    ws.work_per_step = 5000 + 50 * (m + n) + matrix.cost
    if not ws.iterative and not settings.method.greedy:
        ws.work_per_step += m * capacity(settings, n) ** 2 // 4
    for name, value in settings.tuning.fields.items():
        setattr(ws, name, value)


def given_scale(settings: Settings, n: int, dtype: Precision) -> Array:
    """Return the column scales that hold before any norm is measured."""
    norms = settings.column_norms
    if norms is None:
        return np.ones(n, dtype)
    return np.divide(1, norms, out=np.zeros(n), where=norms > 0).astype(dtype)
