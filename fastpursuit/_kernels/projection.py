"""The pursuit verbs: project y on a set of columns, and grow that set greedily."""

from .._jit.annotations import Indices
from .._jit.compiler import kernel
from .iterate import gradient
from .least_squares import fit, fit_one_more
from .nonnegative import fit_nonnegative
from .screening import screen_strongest
from .selection import rank, support_with
from .thresholding import select_largest
from .workspace import Workspace


@kernel
def project(ws: Workspace, columns: Indices) -> None:
    """Set x = LS(columns), under x ≥ 0 if that is asked for."""
    if ws.positive:
        fit_nonnegative(ws, columns)
    else:
        fit(ws, columns)


@kernel
def strongest(ws: Workspace) -> int:
    """Return the column outside the support with the largest gradient, or -1 if all are zero."""
    if ws.screen.shape[0] > 0 and not ws.orthogonal:
        column = screen_strongest(ws)
        if column >= 0:
            return column
    rank(ws, gradient(ws), True)
    return ws.chosen[0] if select_largest(ws.keys, 1, ws.tie_slack, ws.chosen) else -1


@kernel
def project_with(ws: Workspace, column: int) -> None:
    """Set x = LS(S ∪ {column}), where x is the fit on S. A negative column changes nothing."""
    if column < 0:
        return
    if ws.positive or ws.iterative or ws.rank != ws.size:
        ws.chosen[0] = column
        project(ws, support_with(ws, ws.chosen[:1]))
    else:
        fit_one_more(ws, column)
