"""Batches in which each few signals share a support, and greedy batches, whose sets may be of one.

A greedy method first tries growth alone, and starts an ordinary run only where that falls short.
"""

import math

from ..._jit.annotations import (
    Doubles,
    IndexMatrix,
    Indices,
    InputMask,
    InputMatrix,
    Vector,
)
from ..._jit.compiler import inline, kernel
from ..._jit.struct import call_python, has
from ..fit.least_squares import forget_fits
from ..greedy.blocks import choose_and_fit, load_block, prefetch_signal
from ..greedy.completion import Completion, write_answer
from ..greedy.correlation import SHORT_BLOCK, SHORT_MATRIX
from ..interrupts import allow_interrupt
from ..iterate.point import residual
from ..matrix.scaled import COLUMNS
from ..part import Part
from ..primitives.vectors import dot
from ..run.export import require_range
from ..run.status import FIXED_POINT, MAX_ITER, TOLERANCE
from ..workspace import Workspace
from .solves import N_ITER, SIZE, STAGE, STATUS, solve


class SetBatch(Part):
    """The answers of consecutive sets, by signal. Their histories are in the output."""

    counts: IndexMatrix
    norms: Doubles
    support: Indices
    coef: Vector
    n_entries: int
    n_runs: int  # sets that took an ordinary run

    completion: Completion  # absent unless growth is tried first

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        if ws.growth and ws.matrix.kind == COLUMNS:
            self.completion = Completion(ws.factor, ws.growth.observed)


@inline
def _close_set(
    ws: Workspace, batch: SetBatch, first: int, size: int, n_iter: int, status: int, stage: int
) -> None:
    """Give each signal of a set the counts and the history that its first signal has."""
    output, counts, n_signals = ws.output, batch.counts, ws.n_signals
    for i in range(first, first + n_signals):
        counts[i, SIZE], counts[i, N_ITER], counts[i, STATUS], counts[i, STAGE] = (
            size,
            n_iter,
            status,
            stage,
        )
    start, stop = output.history_start, output.history_start + n_signals * n_iter
    while output.history.shape[0] < stop:
        call_python(output.itself, "grow_history")
    history = output.history
    for place in range(start + n_iter, stop):
        history[place] = history[place - n_iter]
    output.history_start, batch.n_entries = stop, batch.n_entries + n_signals * size


@kernel
def _solve_by_growth(ws: Workspace, batch: SetBatch, first: int, place: int) -> bool:
    """Answer for the set at this place of the block, or return False if it needs a run."""
    completion, rules, output, n_signals = batch.completion, ws.rules, ws.output, ws.n_signals
    scale, norm = ws.signals.block_scale[place], ws.signals.block_norm[place]
    goal = max(rules.tol * norm, rules.atol * scale)
    size = choose_and_fit(ws, completion, place, norm, goal) if scale != 0 and norm > goal else 0
    if size == 0:
        return False
    left, unit = completion.history[size - 1], 1 / scale
    # A run drops what rounding alone contributes, and the dust of an exact fit.
    cut = norm * (100 * ws.exact_tol if left <= ws.exact_tol * norm else ws.eps)
    start = batch.n_entries
    if not write_answer(completion, size, cut, unit, batch.support[start:], batch.coef[start:]):
        return False
    while output.history.shape[0] < output.history_start + size:
        call_python(output.itself, "grow_history")
    history = output.history[output.history_start :]
    for i in range(size):
        history[i] = completion.history[i] * unit
    for signal in range(n_signals):
        batch.norms[first + signal] = math.sqrt(completion.misfits[signal]) * unit
    status = TOLERANCE if left <= goal else FIXED_POINT if size == ws.k else MAX_ITER
    _close_set(ws, batch, first, size, size, status, 0)
    allow_interrupt(ws)
    return True


@kernel
def _collect_run(ws: Workspace, batch: SetBatch, first: int) -> None:
    """Add the answer of the run that has just ended."""
    output, progress, iterate, n_signals = ws.output, ws.progress, ws.iterate, ws.n_signals
    require_range(output)
    size, unit = output.size, 1 / ws.signals.scale
    for signal in range(n_signals):
        norm = iterate.residual_norm
        if n_signals > 1:
            r = residual(ws)[signal]
            norm = math.sqrt(dot(r, r, ws.m).real)
        batch.norms[first + signal] = norm * unit
        for i in range(size):
            place = batch.n_entries + signal * size + i
            batch.support[place] = output.support[i]
            batch.coef[place] = output.coef[i * n_signals + signal]
    batch.n_runs += 1
    _close_set(ws, batch, first, size, progress.n_iter, progress.status, progress.stage)


@kernel
def solve_sets(
    ws: Workspace, batch: SetBatch, Y: InputMatrix, starts: InputMatrix, observed: InputMask
) -> int:
    """Solve for each set of rows. Return the first row of one that is not finite, or -1."""
    n_signals, block, place = ws.n_signals, ws.signals.y_block.shape[0] // ws.n_signals, 0
    tries_growth = has(batch.completion) and not ws.rules.has_callback
    if tries_growth and ws.m <= SHORT_MATRIX and (has(ws.forecast) or ws.growth.adjoint.shape[0]):
        block = min(block, max(1, SHORT_BLOCK // n_signals))
    ws.output.start = ws.output.history_start = batch.n_entries = 0
    for first in range(0, Y.shape[0], n_signals):
        stop = first + n_signals
        if tries_growth:
            if place == 0:
                load_block(ws, Y[first : first + block * n_signals], observed[first:stop])
            for row in range(first, stop):
                prefetch_signal(Y, row + block * n_signals)
            is_solved = _solve_by_growth(ws, batch, first, place)
            place = place + 1 if place + 1 < block else 0
            if is_solved:
                continue
        # No set may depend on the one before, or results would depend on the threads.
        forget_fits(ws)
        if not solve(ws, Y[first:stop], starts[first:stop], observed[first:stop]):
            return first
        _collect_run(ws, batch, first)
    return -1
