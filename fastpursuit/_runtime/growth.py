"""Giving a greedy method's workspace the parts that spare its steps their products."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments.matrices import SensingMatrix, Sparse
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._kernels.greedy.forecast import Forecast
from .._kernels.greedy.growth import Growth
from .._kernels.greedy.observed import ObservedRows
from .._kernels.select.row_screen import RowScreen
from .._kernels.workspace import Workspace
from .._prepared.gram import GramCopies, can_grow

_FEWEST_SCREENED_STEPS = 6  # a copy by rows costs about as many products


class ScaledRows(NamedTuple):
    """The conjugate of the unmasked B, by rows, and the scales of its columns."""

    adjoint: Array
    column_scale: Array


def _new_growth(ws: Workspace, settings: Settings, n_rows: int) -> Growth:
    growth = Growth(ws.dtype, ws.n, ws.capacity, n_rows, ws.factor)
    growth.by_gain = settings.method.uses_distances
    return growth


def add_growth(ws: Workspace, settings: Settings, copies: GramCopies, for_batch: bool) -> None:
    """Add growth on the Gram matrix and its forecast, as far as they serve."""
    if copies.gram is None or ws.screen or not can_grow(ws, settings):
        return
    n_rows, by_gain = len(ws.signals.y_block), settings.method.uses_distances
    if copies.forecast and not settings.joint:
        adjoint, gram, _ = copies.forecast
        assert gram is not None
        ws.forecast, n_rows = Forecast(ws, n_rows, adjoint, gram, by_gain), 1
    # A single run of OMP goes on from where its forecast ended, by steps that cost little more.
    if for_batch or (ws.n_signals == 1 and (by_gain or not ws.forecast)):
        ws.growth = _new_growth(ws, settings, n_rows)
        ws.growth.gram, ws.growth.longest = copies.gram, ws.matrix.column_norm.max()


def add_rows_to_growth(ws: Workspace, settings: Settings, rows: ScaledRows, masked: bool) -> None:
    """Let a batch's growth correlate on a copy of B, or under masks, take all it needs from it."""
    if masked:
        ws.growth = _new_growth(ws, settings, 1)
        ws.growth.observed = ObservedRows(*rows)
    else:
        ws.growth.adjoint = rows.adjoint


def can_screen_by_rows(ws: Workspace, matrix: SensingMatrix, settings: Settings) -> bool:
    """Return whether this is OMP on an A so sparse that a step changes few rows of the residual."""
    is_omp = settings.method.greedy and not settings.method.uses_distances
    is_plain = ws.n_signals == 1 and not (settings.whiten or settings.partition)
    if not (is_omp and is_plain and isinstance(matrix, Sparse) and ws.n < 2**31):
        return False
    return settings.k >= _FEWEST_SCREENED_STEPS and 16 * matrix.array.nnz <= ws.m * ws.n


def add_row_screen(ws: Workspace, matrix: Any, by_rows: Any) -> None:
    """Add the estimate of g that a copy of A by rows keeps up."""
    ws.row_screen = RowScreen(ws, by_rows, max(1, np.diff(matrix.array.indptr).max()))
