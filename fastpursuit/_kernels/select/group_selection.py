"""The selection verbs where there is a structure: they count groups, and return their columns."""

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import inline, kernel
from ..._jit.struct import has
from ..iterate.point import current_support, gradient, gradient_slack, note_move, residual
from ..primitives.thresholding import select_largest
from ..primitives.triangular import solve_upper
from ..primitives.vectors import dot_rows
from ..workspace import Workspace
from .group_scores import score_groups
from .remainders import has_blocks, take_out_included, take_out_support
from .structure import add_groups, columns_of, groups_among, list_columns, n_chosen


@kernel
def refit_included(ws: Workspace) -> None:
    """Fit the included columns to what the others leave, so that g is that of the remainders."""
    iterate, remainders = ws.iterate, ws.structure.beyond_included
    if iterate.projected or not has(remainders) or ws.structure.included.shape[0] == 0:
        return
    take_out_included(ws)
    span, r = remainders.span, residual(ws)
    for signal in range(ws.n_signals):
        dot_rows(span.basis, ws.matrix.identity[: span.rank], r[signal], span.scratch, ws.m)
        solve_upper(span.triangle, span.inverse_diagonal, span.scratch, span.rank)
        for i in range(span.rank):
            iterate.x[signal, span.members[i]] += span.scratch[i]
    note_move(iterate, False)


@kernel
def _score(ws: Workspace, values: Matrix, x_weight: float, step: float, is_noisy: bool) -> None:
    remainders = ws.structure.beyond_included
    if has(remainders):
        take_out_included(ws)
    if step:
        refit_included(ws)
        gradient(ws)
    score_groups(ws, remainders, not ws.keeps_units, values, x_weight, step, is_noisy)


@kernel
def _strongest(ws: Workspace, count: int, slack: float) -> Indices:
    """Return the groups of the largest keys."""
    groups, keys = ws.structure.groups, ws.selection.keys[: ws.structure.n_groups]
    return groups[: select_largest(keys, count, slack, groups)]


@kernel
def _chosen(ws: Workspace, groups: Indices, with_included: bool) -> Indices:
    chosen = ws.selection.chosen
    return chosen[: list_columns(ws.structure, groups, with_included, chosen)]


@inline
def _leave_out_support(ws: Workspace) -> None:
    for group in groups_among(ws.structure, current_support(ws)):
        ws.selection.keys[group] = 0.0


@kernel
def top_groups(ws: Workspace, values: Matrix, count: int) -> Indices:
    """Return the included columns, and those of the `count` groups that add most to B·values."""
    prunes_a_fit = ws.iterate.projected and n_chosen(ws) > count
    _score(ws, values, 1.0, 0.0, prunes_a_fit)
    return _chosen(ws, _strongest(ws, count, ws.tie_slack), True)


@kernel
def top_groups_of_step(ws: Workspace, step: float, count: int) -> Indices:
    """Do as `top_groups`, for x + step·g."""
    _score(ws, ws.iterate.x, 1.0, step, step > 0)
    return _chosen(ws, _strongest(ws, count, ws.tie_slack), True)


@kernel
def top_groups_of_gradient(ws: Workspace, count: int, room: int) -> Indices:
    """Return the columns of the `count` groups that explain most of r, as far as they have room."""
    structure, keys = ws.structure, ws.selection.keys
    _score(ws, ws.iterate.x, 0.0, 1.0, True)
    if ws.iterate.projected:
        _leave_out_support(ws)
    for group in range(structure.n_groups if room < ws.n else 0):
        keys[group] *= columns_of(structure, group).shape[0] <= room
    while True:
        groups, n_columns = _strongest(ws, count, gradient_slack(ws)), 0
        for group in groups:
            n_columns += columns_of(structure, group).shape[0]
        if n_columns <= room or groups.shape[0] == 0:
            return _chosen(ws, groups, False)
        count = groups.shape[0] - 1


@kernel
def best_group(ws: Workspace) -> Indices:
    """Return the columns of the group that would lower the residual most. x is a fit."""
    if not has(ws.structure.beyond_support):
        return top_groups_of_gradient(ws, 1, ws.n)
    take_out_support(ws)
    gradient(ws)
    score_groups(ws, ws.structure.beyond_support, True, ws.iterate.x, 0.0, 1.0, True)
    _leave_out_support(ws)
    return _chosen(ws, _strongest(ws, 1, gradient_slack(ws)), False)


@kernel
def support_with_groups(ws: Workspace, columns: Indices) -> Indices:
    """Return the included columns, and the whole groups of the support and of `columns`."""
    structure, merged = ws.structure, ws.selection.merged
    count = groups_among(structure, current_support(ws)).shape[0]
    groups = structure.groups[: add_groups(structure, columns, count)]
    return merged[: list_columns(structure, groups, True, merged)]


@kernel
def n_added_directions(ws: Workspace) -> int:
    """Return the rank that the support adds to the included columns."""
    structure, remainders = ws.structure, ws.structure.beyond_included
    count = ws.iterate.size - structure.base_size
    # Conjugate gradients keep the dependent columns that a factor leaves out.
    if has(ws.cg) and has(remainders) and has_blocks(remainders):
        take_out_included(ws)
        rank = 0
        for group in groups_among(structure, current_support(ws)):
            rank += int(remainders.ranks[group])
        count = min(count, rank)
    return max(count, 0)
