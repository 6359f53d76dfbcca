"""Verbs that choose columns by the gradient, from its estimate where there is one."""

from ..._jit.annotations import Indices
from ..._jit.compiler import inline, kernel
from ..._jit.struct import has
from ..iterate.point import gradient, gradient_slack, step_along
from ..primitives.thresholding import select_largest
from ..workspace import Workspace
from .group_selection import top_groups_of_gradient, top_groups_of_step
from .row_screen import strongest_by_rows
from .screening import screen_top
from .selection import rank, support_with, top


@inline
def _can_screen(ws: Workspace, count: int) -> bool:
    return has(ws.screen) and ws.screen.is_on and not ws.factor.orthogonal and count > 0


@kernel
def top_of_step(ws: Workspace, step: float, count: int) -> Indices:
    """Return top(x + step·g, count)."""
    if has(ws.structure):
        return top_groups_of_step(ws, step, count)
    while _can_screen(ws, count) and step > 0:
        n_chosen = screen_top(ws, 1 / step, count)
        if n_chosen >= 0:
            return ws.selection.chosen[:n_chosen]
    return top(ws, step_along(ws, gradient(ws), step), count)


@kernel
def top_of_gradient(ws: Workspace, count: int) -> Indices:
    """Return top(g, count). After a fit, g on the support is only rounding, and is left out."""
    if has(ws.structure):
        return top_groups_of_gradient(ws, count, ws.n)
    selection = ws.selection
    if has(ws.row_screen) and count == 1 and ws.iterate.projected:
        column = strongest_by_rows(ws)
        if column >= 0:
            selection.chosen[0] = column
            return selection.chosen[:1]
    while _can_screen(ws, count):
        n_chosen = screen_top(ws, 0.0, count)
        if n_chosen >= 0:
            return selection.chosen[:n_chosen]
    rank(ws, gradient(ws), ws.iterate.projected)
    return selection.chosen[
        : select_largest(selection.keys, count, gradient_slack(ws), selection.chosen)
    ]


@kernel
def support_with_top(ws: Workspace, count: int) -> Indices:
    """Return S ∪ top(g, count), with no more columns than there are measurements."""
    n_rows = ws.matrix.n_observed
    if has(ws.structure):
        # The union has the whole groups of S, with any columns that its fit left out.
        room = n_rows - support_with(ws, ws.iterate.support[:0]).shape[0]
        return support_with(ws, top_groups_of_gradient(ws, count, room))
    room = (n_rows if n_rows < ws.n or not ws.iterate.projected else ws.n) - ws.iterate.size
    return support_with(ws, top_of_gradient(ws, count if count < room else room))
