"""Growth for a block of a batch: loading and correlating it, then growing and fitting each set."""

import math

import numpy as np

from ..._jit.annotations import (
    Indices,
    InputMask,
    InputMatrix,
    Matrix,
    Vector,
)
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import energies, is_complex, load, prefetch, store, total, width, zeros
from ..._jit.layout import contiguous
from ..._jit.struct import has
from ..iterate.signals import load_signals
from ..matrix.dense import adjoint_block
from ..matrix.products import adjoint
from ..matrix.scaled import ScaledMatrix
from ..primitives.vectors import dot_rows
from ..workspace import Workspace
from .certificate import prove
from .completion import Completion, complete
from .correlation import correlate_block
from .forecast import estimate_correlations
from .growing import forecast_growth, grow
from .observed import list_rows, measure_observed

_WIDEST_NORM = 2.0**16  # of y, within which growth's squares are safe without a scaling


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
def prefetch_signal(Y: InputMatrix, row: int) -> None:
    """Ask for every eighth entry: in either memory order, eight rows in turn get all of theirs."""
    if row < Y.shape[0]:
        signal, stride = Y[np.uint64(row)], Y.strides[1] // Y.itemsize
        for i in range(row & 7, Y.shape[1], 8):
            prefetch(signal, i * stride)


@kernel
def load_block(ws: Workspace, Y: InputMatrix, observed: InputMask) -> None:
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
def _follow_forecast(ws: Workspace, place: int, limit: int, norm: float, goal: float) -> int:
    """Fill the factor's arrays from the forecast, and return their size if all of it is proved."""
    factor, y = ws.factor, ws.signals.y_block[place]
    count = forecast_growth(ws.forecast.growth, place, limit, norm, goal)
    _correlate_members(ws.matrix, ws.forecast.growth.members[:count], y, factor.reduced[0])
    return count if prove(ws, y, count, norm) == count else 0


@inline
def choose_and_fit(
    ws: Workspace, completion: Completion, place: int, norm: float, goal: float
) -> int:
    """Return the size of the completed fit for a set of the block, or 0 if growth falls short."""
    limit, row = min(ws.k, ws.rules.max_iter), place * ws.n_signals
    y, is_exact = ws.signals.y_block[row : row + ws.n_signals], not has(ws.forecast)
    size = (
        grow(ws.growth, row, limit, norm, goal)
        if is_exact
        else _follow_forecast(ws, row, limit, norm, goal)
    )
    while True:
        size = complete(completion, ws.matrix, y, size, goal) if size > 0 else 0
        if size > 0 and (size == limit or completion.history[size - 1] <= goal):
            return size
        if is_exact:
            return 0
        completion.n_regrown += 1
        adjoint(ws.matrix, y[0], ws.growth.gradients[0])
        size, is_exact = grow(ws.growth, 0, limit, norm, goal), True
