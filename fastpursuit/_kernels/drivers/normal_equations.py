"""Greedy solves that are given AᴴA and Aᴴy, and never A or y.

The verbs are the usual ones. The stopping rules are not, as there is no residual to measure.
"""

from ..._jit.annotations import Doubles, Indices, InputMatrix, Matrix
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..fit.least_squares import solve_factored
from ..primitives.interrupts import allow_interrupt
from ..qr.appending import append_from_gram
from ..qr.updating import reset
from ..run.ends import begin
from ..select.identification import top_of_gradient
from ..workspace import Workspace


@kernel
def _add_strongest(ws: Workspace) -> bool:
    """Fit with the column of largest gradient, unless that is rounding error or is dependent."""
    chosen, support, x, norm = top_of_gradient(ws, 1), ws.support, ws.x[0], ws.column_norm
    if chosen.shape[0] == 0:
        return False
    column, size, cancelled = chosen[0], ws.size, 0.0
    for i in range(size):
        cancelled += abs(x[support[i]]) * norm[support[i]]
    if not abs(ws.gradient[0, column]) > 8 * ws.eps * cancelled * norm[column]:
        return False
    ws.members[size] = support[size] = column
    if not append_from_gram(ws, size + 1):
        return False
    ws.size = size + 1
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
    n_rows = out.shape[0] // sizes.shape[0]
    ws.correlation, ws.correlated = ws.correlation_block, True
    correlation, support, x = ws.correlation[0], ws.support, ws.x[0]
    for signal in range(sizes.shape[0]):
        reset(ws)
        begin(ws)
        for j in range(ws.n):
            correlation[j] = correlations[signal, j]
        while ws.size < ws.k and _add_strongest(ws):
            goals[signal] -= squared(ws.reduced[0, ws.size - 1])
            row = out[signal * n_rows + min(ws.size, n_rows) - 1]
            for i in range(ws.size):
                row[support[i]] = x[support[i]]
            allow_interrupt(ws)
            if goals[signal] <= 0:
                break
        sizes[signal] = ws.size
