"""Whole solves, each one compiled call. Every route into the library ends in `_run`."""

from ..._jit.annotations import Doubles, IndexMatrix, InputMask, InputMatrix, Matrix
from ..._jit.compiler import call_address, kernel
from ..fit.newton import factor_newton
from ..greedy.forecast import estimate_correlations
from ..iterate.signals import load_signals
from ..matrix.dense import adjoint_block
from ..matrix.norms import survey
from ..matrix.products import adjoint
from ..qr.updating import reset
from ..run.ends import begin, conclude, start_from
from ..run.export import export, require_range
from ..workspace import COLUMNS, GRAM_FULL, OPERATOR, Workspace

# The columns of a batch's table of counts.
SIZE, N_ITER, STATUS, STAGE = range(4)


@kernel
def _run(ws: Workspace, start: InputMatrix) -> bool:
    """Solve for the loaded signals. Return False if the start is not finite."""
    begin(ws)
    if start.shape[0] > 0 and not start_from(ws, start):
        return False
    call_address(ws.algorithm, ws)
    conclude(ws)
    export(ws)
    return True


@kernel
def solve(ws: Workspace, signals: InputMatrix, start: InputMatrix, observed: InputMask) -> bool:
    """Solve for one signal, or for several jointly. Return False if they are not finite.

    `start` and `observed` may have no rows. A solve with a start reuses the last one's factor.
    """
    ws.y, ws.correlation = ws.y_block[: ws.n_signals], ws.correlation_block[: ws.n_signals]
    ws.y_scale, ws.y_norm = load_signals(ws, signals, observed, ws.y)
    if ws.y_scale == 0:
        return False
    if start.shape[0] == 0 or not ws.surveyed:
        reset(ws)
    n_correlated = 0
    if not ws.surveyed:
        survey(ws)
        n_correlated = int(ws.kind != OPERATOR)
    is_estimated = ws.forecasts or ws.screen_matrix.shape[0] > 0
    is_needed = (not ws.iterative or ws.gram_kind == GRAM_FULL) and not is_estimated
    if ws.forecasts:
        estimate_correlations(ws, ws.y)
    ws.correlated = is_needed or n_correlated == ws.n_signals
    if ws.correlated:
        for signal in range(n_correlated, ws.n_signals):
            adjoint(ws, ws.y[signal], ws.correlation[signal])
    return _run(ws, start)


@kernel
def solve_single(
    ws: Workspace, matrix: Matrix, signals: InputMatrix, start: InputMatrix, observed: InputMask
) -> tuple[int, int, int, int, float]:
    """Solve, on a new dense `matrix` unless that has no rows.

    Returns the counts, in the order of a batch's table, and the residual norm. The size is -1 if
    the signals are not finite.
    """
    if matrix.shape[0] > 0:
        ws.matrix, ws.surveyed = matrix, False
    ws.out_start = ws.history_start = 0
    if not solve(ws, signals, start, observed):
        return -1, 0, 0, 0, 0.0
    require_range(ws)
    return ws.out_size, ws.n_iter, ws.status, ws.stage, ws.residual_norm / ws.y_scale


@kernel
def _load_block(ws: Workspace, signals: InputMatrix, observed: InputMask) -> None:
    """Load a block of signals, and correlate them by one matrix product."""
    count = signals.shape[0]
    for i in range(count):
        y = ws.y_block[i : i + 1]
        ws.block_scale[i], ws.block_norm[i] = load_signals(ws, signals[i : i + 1], observed, y)
    if ws.forecasts:
        estimate_correlations(ws, ws.y_block[:count])
    else:
        adjoint_block(ws, ws.y_block[:count], ws.correlation_block[:count])


@kernel
def solve_batch(
    ws: Workspace,
    signals: InputMatrix,
    starts: InputMatrix,
    observed: InputMask,
    counts: IndexMatrix,
    norms: Doubles,
) -> int:
    """Solve for each row of `signals`. Return the first that is not finite, or -1."""
    block = ws.y_block.shape[0]
    by_blocks = (
        ws.kind <= COLUMNS
        and observed.shape[0] == 0
        and block > 1
        and ws.screen_matrix.shape[0] == 0
    )
    ws.out_start = ws.history_start = 0
    for i in range(signals.shape[0]):
        # No signal may depend on the one before, or results would depend on the threads.
        reset(ws)
        if by_blocks:
            place = ws.block_place = i % block
            if place == 0:
                _load_block(ws, signals[i : i + block], observed)
            ws.y_scale, ws.y_norm = ws.block_scale[place], ws.block_norm[place]
            ws.y = ws.y_block[place : place + 1]
            ws.correlated = not ws.forecasts
            ws.correlation = ws.correlation_block[place * ws.correlated :][:1]
            if ws.y_scale == 0 or not _run(ws, starts[i : i + 1]):
                return i
        elif not solve(ws, signals[i : i + 1], starts[i : i + 1], observed[i : i + 1]):
            return i
        require_range(ws)
        counts[i, SIZE], counts[i, N_ITER] = ws.out_size, ws.n_iter
        counts[i, STATUS], counts[i, STAGE] = ws.status, ws.stage
        norms[i] = ws.residual_norm / ws.y_scale
        ws.out_start += ws.out_size
        ws.history_start += ws.n_iter
    return -1


@kernel
def prepare(ws: Workspace) -> None:
    """Do the work that depends on the matrix alone."""
    ws.y, ws.correlation = ws.y_block, ws.correlation_block
    survey(ws)
    if ws.newton_factor.shape[0] > 0:
        factor_newton(ws)
