"""Greedy solves that are given AᴴA and Aᴴy, and never A or y.

The verbs are the usual ones. The stopping rules are not, as there is no residual to measure.
"""

from ..._jit.annotations import Doubles, Indices, InputMatrix, Matrix
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..fit.least_squares import forget_fits, solve_factored
from ..interrupts import allow_interrupt
from ..qr.appending import append_from_gram
from ..run.ends import begin
from ..select.identification import top_of_gradient
from ..workspace import Workspace


@kernel
def _add_strongest(ws: Workspace) -> bool:
    """Fit with the column of largest gradient, unless that is rounding error or is dependent."""
    iterate = ws.iterate
    support, x, norm = iterate.support, iterate.x[0], ws.matrix.column_norm
    chosen = top_of_gradient(ws, 1)
    if chosen.shape[0] == 0:
        return False
    column, size, cancelled = chosen[0], iterate.size, 0.0
    for i in range(size):
        cancelled += abs(x[support[i]]) * norm[support[i]]
    if not abs(iterate.gradient[0, column]) > 8 * ws.eps * cancelled * norm[column]:
        return False
    ws.factor.members[size] = support[size] = column
    if not append_from_gram(ws.factor, size + 1):
        return False
    iterate.size = size + 1
    solve_factored(ws)
    return True


@kernel
def solve_normal_equations(
    ws: Workspace, correlations: InputMatrix, goals: Doubles, out: Matrix, sizes: Indices
) -> None:
    """For each row Aᴴy, add columns until there are k or ‖Ax‖² reaches that signal's goal.

    `out` starts at zero, with a row per signal for x, or k rows per signal for the iterates.
    A goal is replaced by what it was missed by.
    """
    signals, iterate = ws.signals, ws.iterate
    n_rows = out.shape[0] // sizes.shape[0]
    signals.correlation, signals.correlated = signals.correlation_block, True
    correlation, support, x = signals.correlation[0], iterate.support, iterate.x[0]
    for signal in range(sizes.shape[0]):
        forget_fits(ws)
        begin(ws)
        for j in range(ws.n):
            correlation[j] = correlations[signal, j]
        while iterate.size < ws.k and _add_strongest(ws):
            goals[signal] -= squared(ws.factor.reduced[0, iterate.size - 1])
            row = out[signal * n_rows + min(iterate.size, n_rows) - 1]
            for i in range(iterate.size):
                row[support[i]] = x[support[i]]
            allow_interrupt(ws)
            if goals[signal] <= 0:
                break
        sizes[signal] = iterate.size
