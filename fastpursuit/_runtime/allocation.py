"""Assembling a workspace from the parts that a solve needs."""

from typing import Any

from .._arguments.matrices import SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Precision
from .._jit.compiler import Kernel
from .._kernels.fit.conjugate_gradients import ConjugateGradients
from .._kernels.fit.nonnegative import ActiveSet
from .._kernels.greedy.distances import Distances
from .._kernels.iterate.point import Iterate
from .._kernels.iterate.signals import Signals
from .._kernels.matrix.gram import GRAM_FULL, ROWS_PER_PASS, Gram
from .._kernels.matrix.scaled import COLUMNS, OPERATOR, ScaledMatrix
from .._kernels.qr.factor import Factor
from .._kernels.run.best import Best
from .._kernels.run.export import Output
from .._kernels.run.stopping import Progress, Rules
from .._kernels.select.screening import Screen
from .._kernels.select.selection import Selection
from .._kernels.workspace import MethodState, Workspace
from .._prepared.gram import GramCopies
from .._prepared.preparation import Preparation
from .numerics import capacity, given_scale, inner_tolerance, is_iterative, work_per_step
from .structure import add_structure

_BUCKETS_PER_COLUMN = 4  # each column takes two, and a hash table is quick when half empty
# A pass over a matrix that stays in the first cache costs less than guessing its Gram rows.
_MOST_ENTRIES_IN_L1 = 2**12


def _scaled_matrix(
    matrix: SensingMatrix, settings: Settings, precision: Precision, masked: bool
) -> ScaledMatrix:
    # Without k a support may be every column, and to cache those would be to copy A.
    n_cached = capacity(settings) if settings.method.takes_k else 1
    B = ScaledMatrix(precision, *matrix.shape, matrix.kind, capacity(settings), n_cached)
    # OLS chooses alike at any scale of the columns, and is quickest on unit ones.
    is_invariant = settings.method.greedy and settings.method.uses_distances and not settings.whiten
    B.normalize = (settings.normalize or is_invariant) and settings.column_norms is None
    if settings.column_norms is not None:
        B.column_scale[:] = given_scale(settings.column_norms)
    fits_iteratively = is_iterative(matrix, settings) and "inner" in settings.method.shared_options
    B.drops_repeats = fits_iteratively and B.normalize and matrix.kind != OPERATOR
    if B.drops_repeats and masked:
        B.allocate("buckets", _BUCKETS_PER_COLUMN * B.n + 1)
    return B


def _rules(settings: Settings, precision: Precision) -> Rules:
    rules = Rules(precision)
    rules.tol = rules.exact_tol if settings.tol is None else settings.tol
    rules.atol, rules.max_iter, rules.patience = settings.atol, settings.max_iter, settings.patience
    rules.stops_at_k, rules.chooses_size = settings.method.greedy, settings.chooses_size
    return rules


def _add_copies(ws: Workspace, copies: GramCopies) -> None:
    if copies.gram is not None:
        ws.gram.use_all(ws.matrix, copies.gram)
    if copies.screen:
        ws.screen = Screen(ws, *copies.screen)


def _add_factor(ws: Workspace, may_guess_rows: bool) -> None:
    B, gram = ws.matrix, ws.gram
    ws.factor = Factor(B, gram, ws.capacity, ws.n_signals)
    if gram.kind == GRAM_FULL:
        return
    if may_guess_rows and ws.screen is None and ROWS_PER_PASS <= ws.capacity <= ws.m // 2:
        gram.use_rows(B, ws.capacity, ws.selection.keys)
    else:
        gram.use_cache(B, ws.capacity)


def build_workspace(
    matrix: SensingMatrix,
    settings: Settings,
    precision: Precision,
    prepared: Preparation | None = None,
    *,
    n_signals: int = 1,
    block: int = 1,
    masked: bool = False,
) -> Workspace:
    """Return a workspace that lacks only its callbacks, its matrix's entries and its recurrence."""
    ws = Workspace(precision)
    ws.m, ws.n = matrix.shape
    ws.k, ws.capacity, ws.n_signals = settings.k, capacity(settings), n_signals
    ws.positive, ws.inner_tol = settings.positive, inner_tolerance(settings)
    ws.keeps_units = not settings.normalize
    ws.work_per_step = work_per_step(matrix, settings)
    ws.matrix = B = _scaled_matrix(matrix, settings, precision, masked)
    ws.gram = Gram(precision)
    if prepared:
        B.column_scale, B.column_norm = prepared.column_scale, prepared.column_norm
        B.measured = True
        _add_copies(ws, prepared.copies)
    n_rows = max(block, n_signals)
    ws.signals = Signals(B, ws.capacity, n_rows, n_rows)
    ws.iterate, ws.selection, ws.best = Iterate(ws), Selection(ws), Best(ws)
    ws.rules, ws.progress, ws.output = _rules(settings, precision), Progress(ws), Output(ws)
    if settings.partition:
        add_structure(ws, matrix, settings)
    if settings.positive:
        ws.active_set = ActiveSet(ws)
    if settings.method.uses_distances:
        has_norms = matrix.kind != OPERATOR or (settings.column_norms is not None and not masked)
        ws.distances = Distances(ws, measures_norms=not has_norms)
    if is_iterative(matrix, settings):
        ws.cg = ConjugateGradients(ws)
    else:
        by_columns = settings.method.greedy and not settings.partition
        is_tiny = matrix.cost <= _MOST_ENTRIES_IN_L1 and not settings.method.uses_distances
        _add_factor(ws, by_columns and matrix.kind <= COLUMNS and not (masked or is_tiny))
    return ws


def build_measurer(matrix: SensingMatrix, settings: Settings, precision: Precision) -> Workspace:
    """Return a workspace with just the parts that preparing a matrix reads."""
    ws = Workspace(precision)
    ws.matrix = B = _scaled_matrix(matrix, settings, precision, masked=False)
    ws.signals = Signals(B, 0, 1, 1)
    if not is_iterative(matrix, settings):
        ws.factor = Factor(B, Gram(precision), 0)
    return ws


def build_state(
    ws: Workspace, algorithm: Kernel[..., None], memory_budget: int, **fields: Any
) -> MethodState | None:
    """Return the part that a recurrence takes after the workspace, if it takes one."""
    _, *kinds = algorithm.parameter_types
    return kinds[0](ws, memory_budget, **fields) if kinds else None


def install(ws: Workspace, algorithm: Kernel[..., None], state: MethodState | None) -> None:
    """Make a workspace run this recurrence. The caller keeps the state alive."""
    ws.algorithm, ws.method_state = algorithm.address(ws.dtype), state.address if state else 0
