"""Batches in which each few signals share a support, and greedy batches, whose sets may be of one.

A greedy method first tries growth alone, and starts an ordinary run only where that falls short.
"""

import math

import numpy as np

from ..._jit.annotations import (
    Doubles,
    IndexMatrix,
    Indices,
    InputMask,
    InputMatrix,
    Matrix,
    Vector,
)
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import energies, is_complex, load, prefetch, store, total, width, zeros
from ..._jit.layout import contiguous
from ..._jit.struct import call_python, has
from ..fit.least_squares import forget_fits
from ..greedy.certificate import prove
from ..greedy.completion import Completion, complete, write_answer
from ..greedy.correlation import SHORT_BLOCK, SHORT_MATRIX, correlate_block
from ..greedy.forecast import estimate_correlations
from ..greedy.growth import Growth, forecast_growth, grow, start_growth
from ..greedy.observed import list_rows, measure_observed
from ..interrupts import allow_interrupt
from ..iterate.point import residual
from ..iterate.signals import load_signals
from ..matrix.dense import adjoint_block
from ..matrix.products import adjoint
from ..matrix.scaled import COLUMNS, ScaledMatrix
from ..part import Part
from ..primitives.vectors import dot, dot_rows
from ..run.export import require_range
from ..run.status import FIXED_POINT, MAX_ITER, TOLERANCE
from ..workspace import Workspace
from .solves import N_ITER, SIZE, STAGE, STATUS, solve

_WIDEST_NORM = 2.0**16  # of y, within which growth's squares are safe without a scaling


class SetBatch(Part):
    """The answers of consecutive sets, by signal. Their histories are in the output."""

    counts: IndexMatrix
    norms: Doubles
    support: Indices
    coef: Vector
    n_entries: int
    n_regrown: int  # sets whose forecast fell short
    n_runs: int  # sets that took an ordinary run

    completion: Completion  # absent unless growth is tried first

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        if ws.growth and ws.matrix.kind == COLUMNS:
            self.completion = Completion(ws.growth, ws.m)


@vectorised_kernel
def _copy_signals(Y: InputMatrix, first: int, stop: int, m: int, y: Matrix, place: int) -> float:
    """Copy these rows to `y` from `place` on, and return their squared norm."""
    sums, lane = energies(zeros(y)), width(y)
    for signal in range(first, stop):
        source, target = Y[np.uint64(signal)], y[np.uint64(signal - first + place)]
        if source.strides[0] == source.itemsize:
            for j in range(0, m, lane):
                store(target, j, j + lane, load(contiguous(source), j, m))
        else:
            for i in range(m):
                target[i] = source[i]
        for i in range(0, m, lane):
            sums += energies(load(target, i, i + lane))
    return total(sums) / (1 + is_complex(y))


@inline
def _prefetch_signal(Y: InputMatrix, row: int) -> None:
    """Ask for every eighth entry: in either memory order, eight rows in turn get all of theirs."""
    if row < Y.shape[0]:
        signal, stride = Y[np.uint64(row)], Y.strides[1] // Y.itemsize
        for i in range(row & 7, Y.shape[1], 8):
            prefetch(signal, i * stride)


@kernel
def _load_block(ws: Workspace, Y: InputMatrix, observed: InputMask) -> None:
    """Load a block of sets, and correlate them. Under a mask, a block is one signal."""
    signals, growth, size, y = ws.signals, ws.growth, ws.n_signals, ws.signals.y_block[: Y.shape[0]]
    for i in range(Y.shape[0] // size):
        first, stop, scale, norm = i * size, (i + 1) * size, 1.0, 0.0
        if observed.shape[0] == 0:
            norm = math.sqrt(_copy_signals(Y, first, stop, ws.m, y, first))
        if not 1 / _WIDEST_NORM < norm < _WIDEST_NORM:
            scale, norm = load_signals(ws.matrix, Y[first:stop], observed, y[first:stop])
        signals.block_scale[i], signals.block_norm[i] = scale, norm
    if has(ws.forecast):
        estimate_correlations(ws, y, True)
    elif has(growth.observed):
        list_rows(growth.observed, observed)
        if not measure_observed(growth.observed, y[0], growth.gradients[0]):
            signals.block_scale[0] = 0.0
    elif growth.adjoint.shape[0]:
        correlate_block(growth.adjoint, y, growth.gradients)
    else:
        adjoint_block(ws.matrix, y, growth.gradients)


@inline
def _correlate_members(B: ScaledMatrix, members: Indices, y: Vector, out: Vector) -> None:
    dot_rows(B.dense, members, y, out, B.m)
    for i in range(members.shape[0]):
        out[np.uint64(i)] *= B.column_scale[np.uint64(members[np.uint64(i)])]


@inline
def _goal(ws: Workspace, place: int) -> float:
    """Return the residual norm at which a set of the block is solved."""
    i = np.uint64(place)
    return max(ws.rules.tol * ws.signals.block_norm[i], ws.rules.atol * ws.signals.block_scale[i])


@inline
def _start_in_turn(ws: Workspace, first: Growth, place: int, stop: int) -> int:
    """Start a growth for each of the next sets of the block, and return how many there are."""
    growth, size, signals, count = first, ws.n_signals, ws.signals, 0
    while has(growth) and place + count < stop:
        i = place + count
        norm = signals.block_norm[np.uint64(i)] if signals.block_scale[np.uint64(i)] != 0 else 0.0
        start_growth(growth, first.gradients[i * size : (i + 1) * size], norm, _goal(ws, i))
        growth, count = growth.next, count + 1
    return count


@kernel
def _grow_next(ws: Workspace, place: int, stop: int) -> int:
    """Choose columns for the next few sets of the block, and return how many sets those are."""
    limit = min(ws.k, ws.rules.max_iter)
    if has(ws.forecast):
        count = _start_in_turn(ws, ws.forecast.growth, place, stop)
        forecast_growth(ws.forecast.growth, count, limit)
    else:
        count = _start_in_turn(ws, ws.growth, place, stop)
        grow(ws.growth, count, limit)
    return count


@inline
def _prove_forecast(ws: Workspace, y: Vector) -> int:
    """Fill the factor from the current forecast, and return its size if all of it is proved."""
    growth = ws.forecast.current
    _correlate_members(ws.matrix, growth.members[: growth.size], y, ws.factor.reduced[0])
    return growth.size if prove(ws, y) == growth.size else 0


@inline
def _fit_grown(ws: Workspace, batch: SetBatch, place: int, turn: int) -> int:
    """Return the size of the completed fit for a set of the block, or 0 if growth fell short."""
    completion, limit, row = batch.completion, min(ws.k, ws.rules.max_iter), place * ws.n_signals
    y, is_exact, goal = (
        ws.signals.y_block[row : row + ws.n_signals],
        not has(ws.forecast),
        _goal(ws, place),
    )
    # The first exact growth has the factor's arrays, which a proof fills too.
    completion.growth = completion.growth.next if turn and is_exact else ws.growth
    if is_exact:
        size = completion.growth.size
    else:
        growth = ws.forecast.growth
        for _ in range(turn):
            growth = growth.next
        ws.forecast.current = growth
        size = _prove_forecast(ws, y[0])
    while True:
        size = complete(completion, ws.matrix, y, size, goal) if size > 0 else 0
        if size > 0 and (size == limit or completion.history[size - 1] <= goal):
            return size
        if is_exact or ws.signals.block_scale[place] == 0:
            return 0
        batch.n_regrown += 1
        adjoint(ws.matrix, y[0], ws.growth.gradients[0])
        start_growth(ws.growth, ws.growth.gradients[:1], ws.signals.block_norm[place], goal)
        grow(ws.growth, 1, limit)
        size, is_exact = ws.growth.size, True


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
def _solve_by_growth(ws: Workspace, batch: SetBatch, first: int, place: int, turn: int) -> bool:
    """Answer for the set at this place of the block, or return False if it needs a run."""
    completion, output, n_signals = batch.completion, ws.output, ws.n_signals
    scale, norm = ws.signals.block_scale[place], ws.signals.block_norm[place]
    goal, size = _goal(ws, place), _fit_grown(ws, batch, place, turn)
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
    ws.output.start = ws.output.history_start = batch.n_entries = turn = n_grown = 0
    for first in range(0, Y.shape[0], n_signals):
        stop = first + n_signals
        if tries_growth:
            if place == 0:
                _load_block(ws, Y[first : first + block * n_signals], observed[first:stop])
            for row in range(first, stop):
                _prefetch_signal(Y, row + block * n_signals)
            if turn == n_grown:
                n_left = (Y.shape[0] - first) // n_signals
                turn, n_grown = 0, _grow_next(ws, place, min(block, place + n_left))
            is_solved = _solve_by_growth(ws, batch, first, place, turn)
            turn += 1
            place = place + 1 if place + 1 < block else 0
            if is_solved:
                continue
        # No set may depend on the one before, or results would depend on the threads.
        forget_fits(ws)
        if not solve(ws, Y[first:stop], starts[first:stop], observed[first:stop]):
            return first
        _collect_run(ws, batch, first)
    return -1
