"""Non-negative least squares on a support, by Lawson and Hanson's active-set method."""

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..iterate.point import residual
from ..matrix.products import adjoint_on
from ..select.selection import mark
from ..workspace import Workspace
from .least_squares import fit


@kernel
def _keep_positive(ws: Workspace) -> int:
    """List the support's positive entries in `ws.passive`, and return their number."""
    x, support, passive, count = ws.x[0], ws.support, ws.passive, 0
    for i in range(ws.size):
        passive[count] = support[i]
        count += x[support[i]].real > 0
    return count


@kernel
def _most_violated(ws: Workspace, candidates: Indices) -> int:
    """Return the unused candidate with the largest positive gradient, or -1 at the optimum."""
    slopes = ws.cg_gradient
    adjoint_on(ws, candidates, residual(ws)[0], slopes)
    stamp, winner = mark(ws, ws.support[: ws.size]), -1
    steepest = 8 * ws.eps * ws.y_norm
    for i in range(candidates.shape[0]):
        j = candidates[i]
        if ws.marks[j] != stamp and slopes[i].real > steepest * ws.column_norm[j]:
            winner, steepest = j, slopes[i].real / ws.column_norm[j]
    return winner


@kernel
def _admit_column(ws: Workspace, column: int) -> bool:
    """Fit with one more column, backing off to stay feasible. Return whether it stayed in."""
    x, passive, feasible, count = ws.x[0], ws.passive, ws.feasible, ws.size + 1
    for i in range(ws.size):
        passive[i], feasible[i] = ws.support[i], x[ws.support[i]].real
    passive[count - 1], feasible[count - 1] = column, 0.0
    while True:
        fit(ws, passive[:count])
        # Move from the feasible point toward the fit, as far as the first coefficient to vanish.
        reach, blocker = 2.0, -1
        for i in range(count):
            target = x[passive[i]].real
            if not target > 0:
                share = feasible[i] / (feasible[i] - target) if feasible[i] > 0 else 0.0
                if not share >= reach:
                    reach, blocker = share, i
        if blocker < 0:
            return x[column].real > 0
        kept = 0
        for i in range(count):
            moved = feasible[i] + reach * (x[passive[i]].real - feasible[i])
            passive[kept], feasible[kept] = passive[i], moved
            kept += i != blocker
        count = kept


@kernel
def fit_nonnegative(ws: Workspace, columns: Indices) -> None:
    """Set x to the best fit on `columns` with x ≥ 0. The support is where x > 0."""
    candidates = ws.candidates[: columns.shape[0]]
    for i in range(columns.shape[0]):
        candidates[i] = columns[i]
    # Dropping all negative coefficients at once reaches a feasible start in a few fits.
    fit(ws, candidates)
    count = _keep_positive(ws)
    while count < ws.size:
        fit(ws, ws.passive[:count])
        count = _keep_positive(ws)
    for _ in range(3 * candidates.shape[0] if ws.size < candidates.shape[0] else 0):
        column = _most_violated(ws, candidates)
        if column < 0 or not _admit_column(ws, column):
            return
