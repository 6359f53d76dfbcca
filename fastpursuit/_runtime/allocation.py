"""Allocating a workspace: the arrays that a method needs, and their padding."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._algorithms.whitened import whitened
from .._arguments.matrices import SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Precision
from .._jit.struct import CACHE_LINE
from .._kernels.greedy.forecast import TILE
from .._kernels.run.stopping import N_FINGERPRINTS
from .._kernels.select.screening import SCREEN_STRIP
from .._kernels.stages.prior import N_COMPONENTS
from .._kernels.workspace import (
    COLUMNS,
    GRAM_FULL,
    GRAM_ROWS,
    OPERATOR,
    ROWS,
    SPARSE,
    Workspace,
)
from .numerics import capacity, given_scale, set_options

_LARGEST_NEWTON_FACTOR = 6000
_GRAM_ROWS_PER_PASS = 4
_NEWTON_STRIP = 256


def padded(length: int, precision: Precision) -> int:
    """Return a row length that keeps each row on a cache line."""
    per_line = CACHE_LINE // precision.itemsize
    return -(-length // per_line) * per_line


def staggered(length: int, precision: Precision) -> int:
    """Return a padded row length that also spreads a column over all the cache's sets."""
    per_line = CACHE_LINE // precision.itemsize
    return (-(-length // per_line) | 1) * per_line


def estimate_width(n: int) -> int:
    """Return the padded length of a screen's or a forecast's estimate of the gradient."""
    unit = math.lcm(SCREEN_STRIP, TILE)
    return -(-n // unit) * unit


def _allocate_vectors(ws: Workspace, room: int, block: int) -> None:
    m, n, n_signals = ws.m, ws.n, ws.n_signals
    wide, tall = padded(n, ws.dtype), padded(m, ws.dtype)
    shapes: dict[str, tuple[int, ...]] = {
        "x gradient trial": (n_signals, wide),
        "direction anchor": (1, wide),
        "residual": (n_signals, tall),
        "images": (2, tall),
        "y_block": (block, tall),
        "correlation_block": (1 if ws.forecasts else block, wide),
        "block_scale block_norm": (block,),
        "best_coef reduced": (n_signals, room),
        "column_norm previous_coef marks correlation_marks keys column_scratch": (n,),
        "row_scratch cg_image": (m,),
        "fingerprints": (N_FINGERPRINTS,),
        "support best_support chosen merged survivors candidates passive feasible members "
        "coef factor_coef factor_rows product_coef product_rows cg_gradient cg_direction": (
            room + 1,
        ),
    }
    for names, shape in shapes.items():
        for name in names.split():
            ws.allocate(name, *shape)
    ws.identity = np.arange(max(m, n), dtype=np.int64)
    ws.position = np.full(n, -1, np.int64)
    ws.row_weight = np.ones(m, ws.column_norm.dtype)


def _allocate_factor(ws: Workspace, room: int, guess_rows: bool) -> None:
    m, n, precision = ws.m, ws.n, ws.dtype
    if not ws.iterative:
        ws.allocate("triangle", room + 3, staggered(room + 3, precision))
        ws.allocate("inverse_diagonal", room)
    n_guessed = _GRAM_ROWS_PER_PASS
    needs_gram = not ws.iterative and ws.gram_kind != GRAM_FULL
    if needs_gram and guess_rows and n_guessed <= room <= m // 2:
        ws.gram_kind, needs_gram = GRAM_ROWS, False
        ws.allocate("gram", room + 2 * n_guessed, padded(n, precision))
        ws.allocate("gram_owners", room + 2 * n_guessed)
        ws.allocate("gram_probes", n_guessed, padded(m, precision))
        ws.gram_row, ws.gram_column = np.full(n, -1, np.int64), ws.identity
    if needs_gram or ws.kind == ROWS:
        ws.allocate("panel", room, padded(m, precision))
        ws.allocate("panel_columns", room)
        ws.panel_slot = np.full(n, -1, np.int64)
    if needs_gram:
        ws.allocate("gram", room, staggered(room, precision))
        ws.gram_row = ws.gram_column = ws.panel_slot


def _allocate_newton(ws: Workspace, budget: int) -> None:
    m, n, precision = ws.m, ws.n, ws.dtype
    ws.allocate("newton_scratch", 4, padded(m, precision))
    # The factor is m×m, so it must not dwarf a tall or sparse matrix.
    largest = {OPERATOR: 0, SPARSE: 1000}.get(ws.kind, min(_LARGEST_NEWTON_FACTOR, 2 * n))
    if not ws.newton_ready and m <= largest and m * m * precision.itemsize <= budget:
        ws.allocate("newton_factor", m + 3, staggered(m + 3, precision))
        ws.allocate("newton_inverse_diagonal", m)
        ws.allocate("newton_columns", min(n, _NEWTON_STRIP), padded(m, precision))


def _allocate_screening(ws: Workspace, room: int) -> None:
    for name in ("screen_gradient", "screen_keys", "screen_zeros", "screen_anchor"):
        ws.allocate(name, estimate_width(ws.n))
    ws.allocate("screen_contenders", estimate_width(ws.n) + 1)
    ws.allocate("screen_weights", max(ws.m, 2 * room))
    ws.allocate("screen_anchor_support", room)


def _allocate_forecast(ws: Workspace, room: int, block: int) -> None:
    width = estimate_width(ws.n)
    ws.allocate("forecast_signals", block, ws.m)
    ws.allocate("forecast_gradients", block, width)
    ws.allocate("forecast_rows", room * width)
    ws.allocate("forecast_peaks", width)
    ws.allocate("forecast_factor", room, room + 1)
    ws.allocate("forecast_rivals", 4 + 2 * room, 2)


def _allocate_stages(ws: Workspace, room: int) -> None:
    for name in ("prior_weight", "prior_mean", "prior_variance"):
        ws.allocate(name, N_COMPONENTS)
    ws.allocate("prior_moments", 3 * N_COMPONENTS)
    ws.allocate("prior_odds", (N_COMPONENTS + 1) * ws.n)
    ws.allocate("champion", room)
    ws.allocate("champion_residual", *ws.residual.shape)


def allocate_basis(ws: Workspace) -> None:
    """Add room for Q, which only ill-conditioned or dependent columns need."""
    ws.allocate("basis", len(ws.members), padded(ws.m, ws.dtype))


def build_workspace(
    matrix: SensingMatrix,
    settings: Settings,
    precision: Precision,
    shared: Mapping[str, Any],
    *,
    n_signals: int = 1,
    block: int = 1,
    masked: bool = False,
) -> Workspace:
    """Return a workspace that lacks only its host, its matrix and room for answers.

    `shared` holds the fields that were prepared for this matrix, which kernels only read.
    """
    algorithm = whitened if settings.whiten else settings.method.algorithm
    assert algorithm is not None
    ws = Workspace(precision)
    set_options(ws, matrix, settings)
    room = capacity(settings, ws.n)
    ws.n_signals, ws.forecasts = n_signals, "forecast_matrix" in shared
    _allocate_vectors(ws, room, max(block, n_signals))
    ws.column_scale = given_scale(settings, ws.n, ws.column_norm.dtype)
    for name, value in shared.items():
        setattr(ws, name, value)
    if ws.gram_kind == GRAM_FULL:
        ws.gram_row = ws.gram_column = ws.identity
    if "screen_matrix" in shared:
        _allocate_screening(ws, room)
    if ws.forecasts:
        _allocate_forecast(ws, room, block)
    guess_rows = settings.method.greedy and matrix.kind <= COLUMNS and not masked
    guess_rows &= "screen_matrix" not in shared
    _allocate_factor(ws, room, guess_rows)
    if settings.method.newton:
        _allocate_newton(ws, settings.memory_budget)
    if settings.method.partner_algorithm:
        _allocate_stages(ws, room)
    ws.algorithm = algorithm.address(precision)
    return ws
