"""Incremental QR: the factorisation of a changing set of columns.

Successive supports share most of their columns, so the factor is kept. Columns that enter are
appended, those that leave are rotated out, and a repeated support costs nothing.
"""

import math

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..._jit.lanes import conj, load, squared, store, width
from ..matrix.column_cache import empty_panel
from ..matrix.gram import keep_rows
from ..primitives.vectors import rotate
from ..select.selection import mark
from ..workspace import GRAM_ROWS, Workspace
from .appending import append_from_gram, append_orthogonally

# Rounding builds up with each removal, so a long simulation refactors now and then.
_DOWNDATES_PER_REFACTOR = 256


@kernel
def truncate(ws: Workspace, size: int) -> None:
    """Keep the factor of the first `size` members."""
    position, members = ws.position, ws.members
    for i in range(size, ws.rank):
        position[members[i]] = -1
    ws.rank = size
    if ws.n_reduced > size:
        ws.n_reduced = size
    if size == 0:
        ws.n_downdates = 0


@kernel
def reset(ws: Workspace) -> None:
    """Forget the factor and the columns behind it, so that no earlier solve affects the next."""
    truncate(ws, 0)
    ws.orthogonal = False
    if ws.panel_size:
        empty_panel(ws)
    if ws.gram_kind == GRAM_ROWS:
        keep_rows(ws, ws.members[:0])


@kernel
def _remove(ws: Workspace, place: int) -> None:
    """Delete one column of R, and restore the triangle by Givens rotations."""
    triangle, members, size = ws.triangle, ws.members, ws.rank - 1
    ws.position[members[place]] = -1
    for i in range(size + 1):
        row = triangle[i]
        for c in range(place if place >= i else i - 1, size, width(row)):
            store(row, c, size, load(row, c + 1, size + 1))
    for i in range(place, size):
        members[i] = members[i + 1]
        ws.position[members[i]] = i
        upper, lower = triangle[i, i], triangle[i + 1, i]
        inverse = ws.inverse_diagonal
        inverse[i] = 1 / math.sqrt(squared(upper) + squared(lower))
        cosine, sine = upper * inverse[i], lower * inverse[i]
        rotate(triangle[i], triangle[i + 1], conj(cosine), conj(sine), i, size)
        if ws.orthogonal:
            rotate(ws.basis[i], ws.basis[i + 1], cosine, sine, 0, ws.m)
    ws.rank = size
    ws.n_downdates += 1
    if ws.n_reduced > place:
        ws.n_reduced = place


@kernel
def append(ws: Workspace, size: int) -> None:
    """Factor the new columns at `ws.members[ws.rank:size]`."""
    if not ws.orthogonal:
        if append_from_gram(ws, size):
            return
        truncate(ws, 0)
        ws.orthogonal = True
    append_orthogonally(ws, size)


@kernel
def update(ws: Workspace, columns: Indices) -> None:
    """Make the factor that of `columns`, less any that depend on the others."""
    stamp, marks, members, position = mark(ws, columns), ws.marks, ws.members, ws.position
    # Estimate, in cycles, the rotations and the alternative: refactoring from the first gap.
    first_gap, n_behind, rotating = ws.rank, 0, 0.0
    for i in range(ws.rank - 1, -1, -1):
        if marks[members[i]] == stamp:
            n_behind += 1
        else:
            first_gap = i
            rotating += n_behind * (70 + 0.25 * n_behind + 0.1 * i + ws.orthogonal * 0.5 * ws.m)
            rotating += 6 * i * (n_behind > 0)
    size = first_gap + n_behind
    n_moved = size - first_gap
    refactoring = n_moved * (40 + size * (ws.m * 0.5 if ws.orthogonal else 1 + 0.03 * size))
    if ws.n_downdates > _DOWNDATES_PER_REFACTOR:
        truncate(ws, 0)
    elif refactoring <= rotating:
        truncate(ws, first_gap)
    else:
        for i in range(ws.rank - 1, first_gap - 1, -1):
            if marks[members[i]] == stamp:
                continue
            if i == ws.rank - 1:
                truncate(ws, i)
            else:
                _remove(ws, i)
    size = ws.rank
    for c in range(columns.shape[0]):
        if position[columns[c]] < 0:
            members[size] = columns[c]
            size += 1
    if size > ws.rank:
        append(ws, size)
