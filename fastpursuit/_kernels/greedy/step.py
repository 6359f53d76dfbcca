"""The choice of the next column in a plain greedy step."""

import math

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.struct import has
from ..iterate.point import gradient, gradient_slack
from ..primitives.thresholding import select_largest
from ..select.group_selection import best_group
from ..select.selection import rank
from ..select.structure import is_grouped
from ..workspace import Workspace
from .distances import least_share, update_distances


@vectorised_kernel
def _divide_by_distances(ws: Workspace) -> None:
    keys, outside, inverse_norm = ws.selection.keys, ws.distances.outside, ws.distances.inverse_norm
    least = least_share(ws)
    for j in range(ws.n):
        keys[j] *= inverse_norm[j] / math.sqrt(outside[j] if outside[j] > least else least)


@kernel
def best_addition(ws: Workspace) -> Indices:
    """Return the column or the group that would lower the residual most, or none. x is a fit."""
    if has(ws.structure) and is_grouped(ws.structure):
        return best_group(ws)
    selection = ws.selection
    update_distances(ws)
    rank(ws, gradient(ws), True)
    _divide_by_distances(ws)
    # Columns that differ by a mix of the support tie, but only as closely as the fit is exact.
    slack = gradient_slack(ws) + has(ws.cg) * 4 * ws.exact_tol
    return selection.chosen[: select_largest(selection.keys, 1, slack, selection.chosen)]
