"""Whole solves, each one compiled call. Every run of a recurrence is a call of `_run`."""

from ..._jit.annotations import Doubles, IndexMatrix, InputMask, InputMatrix, Matrix
from ..._jit.compiler import call_address, inline, kernel
from ..._jit.struct import has
from ..fit.least_squares import forget_fits
from ..iterate.signals import load_signals
from ..matrix.dense import adjoint_block
from ..matrix.gram import GRAM_FULL
from ..matrix.norms import measure
from ..matrix.products import adjoint
from ..matrix.scaled import COLUMNS, OPERATOR
from ..run.ends import begin, conclude, start_from
from ..run.export import export, require_range
from ..workspace import Workspace

# The columns of a batch's table of counts.
SIZE, N_ITER, STATUS, STAGE = range(4)


@kernel
def _run(ws: Workspace, start: InputMatrix) -> bool:
    """Solve for the loaded signals. Return False if the start is not finite."""
    begin(ws)
    if start.shape[0] > 0 and not start_from(ws, start):
        return False
    call_address(ws.algorithm, ws, ws.method_state)
    conclude(ws)
    export(ws)
    return True


@kernel
def solve(ws: Workspace, Y: InputMatrix, start: InputMatrix, observed: InputMask) -> bool:
    """Solve for one signal, or for several jointly. Return False if they are not finite.

    `start` and `observed` may have no rows. A solve with a start reuses the last one's factor.
    """
    B, signals = ws.matrix, ws.signals
    signals.y = signals.y_block[: ws.n_signals]
    signals.correlation = signals.correlation_block[: ws.n_signals]
    signals.scale, signals.norm = load_signals(B, Y, observed, signals.y)
    if signals.scale == 0:
        return False
    if start.shape[0] == 0 or not B.measured:
        forget_fits(ws)
    n_correlated = 0
    if not B.measured:
        measure(B, signals.y[0], signals.correlation[0])
        n_correlated = int(B.kind != OPERATOR)
    is_estimated = has(ws.forecast) or has(ws.screen)
    is_needed = (has(ws.factor) or ws.gram.kind == GRAM_FULL) and not is_estimated
    signals.correlated = is_needed or n_correlated == ws.n_signals
    if signals.correlated:
        for signal in range(n_correlated, ws.n_signals):
            adjoint(B, signals.y[signal], signals.correlation[signal])
    return _run(ws, start)


@kernel
def solve_single(
    ws: Workspace, matrix: Matrix, Y: InputMatrix, start: InputMatrix, observed: InputMask
) -> tuple[int, int, int, int, float]:
    """Solve, on a new dense `matrix` unless that has no rows.

    Returns the counts, in the order of a batch's table, and the residual norm. The size is -1 if
    the signals are not finite.
    """
    progress, output = ws.progress, ws.output
    if matrix.shape[0] > 0:
        ws.matrix.dense, ws.matrix.measured = matrix, False
    output.start = output.history_start = 0
    if not solve(ws, Y, start, observed):
        return -1, 0, 0, 0, 0.0
    require_range(output)
    return (
        output.size,
        progress.n_iter,
        progress.status,
        progress.stage,
        ws.iterate.residual_norm / ws.signals.scale,
    )


@inline
def keep_answer(ws: Workspace, counts: IndexMatrix, norms: Doubles, i: int) -> None:
    """Enter the last solve in row i of the tables, and move the output past its answer."""
    progress, output = ws.progress, ws.output
    require_range(output)
    counts[i, SIZE], counts[i, N_ITER] = output.size, progress.n_iter
    counts[i, STATUS], counts[i, STAGE] = progress.status, progress.stage
    norms[i] = ws.iterate.residual_norm / ws.signals.scale
    output.start += output.size
    output.history_start += progress.n_iter


@kernel
def _load_block(ws: Workspace, Y: InputMatrix, observed: InputMask) -> None:
    """Load a block of signals, and correlate them by one matrix product."""
    B, signals = ws.matrix, ws.signals
    count = Y.shape[0]
    for i in range(count):
        y = signals.y_block[i : i + 1]
        signals.block_scale[i], signals.block_norm[i] = load_signals(B, Y[i : i + 1], observed, y)
    adjoint_block(B, signals.y_block[:count], signals.correlation_block[:count])


@kernel
def solve_batch(
    ws: Workspace,
    Y: InputMatrix,
    starts: InputMatrix,
    observed: InputMask,
    counts: IndexMatrix,
    norms: Doubles,
) -> int:
    """Solve for each row of `Y`. Return the first that is not finite, or -1."""
    signals, output = ws.signals, ws.output
    block = signals.y_block.shape[0]
    by_blocks = (
        ws.matrix.kind <= COLUMNS and observed.shape[0] == 0 and block > 1 and not has(ws.screen)
    )
    output.start = output.history_start = 0
    for i in range(Y.shape[0]):
        # No signal may depend on the one before, or results would depend on the threads.
        forget_fits(ws)
        if by_blocks:
            place = i % block
            if place == 0:
                _load_block(ws, Y[i : i + block], observed)
            signals.scale, signals.norm = signals.block_scale[place], signals.block_norm[place]
            signals.y = signals.y_block[place : place + 1]
            signals.correlation = signals.correlation_block[place : place + 1]
            signals.correlated = True
            if signals.scale == 0 or not _run(ws, starts[i : i + 1]):
                return i
        elif not solve(ws, Y[i : i + 1], starts[i : i + 1], observed[i : i + 1]):
            return i
        keep_answer(ws, counts, norms, i)
    return -1


@kernel
def measure_matrix(ws: Workspace) -> None:
    """Take the column norms, before there is any signal."""
    measure(ws.matrix, ws.signals.y_block[0], ws.signals.correlation_block[0])
