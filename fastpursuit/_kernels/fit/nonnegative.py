"""Non-negative least squares on a support, by Lawson and Hanson's active-set method.

Included columns are free in sign.
"""

from ..._jit.annotations import Doubles, Indices, Vector
from ..._jit.compiler import kernel
from ..iterate.point import current_support, residual
from ..matrix.products import adjoint_on
from ..part import Part
from ..primitives.marks import Marks, mark
from ..select.structure import is_included
from ..workspace import Workspace
from .least_squares import fit


class ActiveSet(Part):
    """The sets of a non-negative fit."""

    candidates: Indices
    passive: Indices  # the candidates that are free to be positive
    feasible: Doubles  # their values at the last point with x ≥ 0
    slopes: Vector
    marks: Marks

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("candidates passive feasible slopes", ws.capacity + 1)
        self.marks = Marks(ws.dtype, ws.n)


@kernel
def _keep_positive(ws: Workspace) -> int:
    """List the support's positive entries as the passive set, and return their number."""
    iterate = ws.iterate
    x, support, passive, count = iterate.x[0], iterate.support, ws.active_set.passive, 0
    for i in range(iterate.size):
        passive[count] = support[i]
        count += x[support[i]].real > 0 or is_included(ws, support[i])
    return count


@kernel
def _most_violated(ws: Workspace, candidates: Indices) -> int:
    """Return the unused candidate with the largest positive gradient, or -1 at the optimum."""
    B = ws.matrix
    slopes, marks = ws.active_set.slopes, ws.active_set.marks
    adjoint_on(B, candidates, residual(ws)[0], slopes)
    stamp, winner = mark(marks, current_support(ws)), -1
    steepest = 8 * ws.eps * ws.signals.norm
    for i in range(candidates.shape[0]):
        j = candidates[i]
        slope = abs(slopes[i].real) if is_included(ws, j) else slopes[i].real
        if marks.stamps[j] != stamp and slope > steepest * B.column_norm[j]:
            winner, steepest = j, slope / B.column_norm[j]
    return winner


@kernel
def _admit_column(ws: Workspace, column: int) -> bool:
    """Fit with one more column, backing off to stay feasible. Return whether it stayed in."""
    iterate = ws.iterate
    x, count = iterate.x[0], iterate.size + 1
    passive, feasible = ws.active_set.passive, ws.active_set.feasible
    for i in range(iterate.size):
        passive[i], feasible[i] = iterate.support[i], x[iterate.support[i]].real
    passive[count - 1], feasible[count - 1] = column, 0.0
    while True:
        fit(ws, passive[:count])
        # Move from the feasible point toward the fit, as far as the first coefficient to vanish.
        reach, blocker = 2.0, -1
        for i in range(count):
            target = x[passive[i]].real
            if not (target > 0 or is_included(ws, passive[i])):
                share = feasible[i] / (feasible[i] - target) if feasible[i] > 0 else 0.0
                if not share >= reach:
                    reach, blocker = share, i
        if blocker < 0:
            return x[column].real != 0
        kept = 0
        for i in range(count):
            moved = feasible[i] + reach * (x[passive[i]].real - feasible[i])
            passive[kept], feasible[kept] = passive[i], moved
            kept += i != blocker
        count = kept


@kernel
def fit_nonnegative(ws: Workspace, columns: Indices) -> None:
    """Set x to the best fit on `columns` with x ≥ 0. The support is where x > 0."""
    candidates = ws.active_set.candidates[: columns.shape[0]]
    for i in range(columns.shape[0]):
        candidates[i] = columns[i]
    # Dropping all negative coefficients at once reaches a feasible start in a few fits.
    fit(ws, candidates)
    count = _keep_positive(ws)
    while count < ws.iterate.size:
        fit(ws, ws.active_set.passive[:count])
        count = _keep_positive(ws)
    for _ in range(3 * candidates.shape[0] if ws.iterate.size < candidates.shape[0] else 0):
        column = _most_violated(ws, candidates)
        if column < 0 or not _admit_column(ws, column):
            return
