"""Spans of sets of columns, held so that the worth of every other column can be read off.

A span with an orthonormal basis q₁, q₂, ... keeps a row Bᴴqᵢ for each direction, the slopes Bᴴr,
and each column's energy outside the span. Adding column j would then lower ‖r‖² by |slope_j|² over
that energy. This is Gram arithmetic, which loses digits on nearly dependent columns, so the
searches only take proposals from it, and decide by real fits.

Columns come and go in groups. Unless the caller gave groups, each has one column.
"""

import math
from typing import Annotated, TypeAlias

import numpy as np

from ..._jit.annotations import (
    Array,
    ArraySpec,
    Doubles,
    IndexMatrix,
    Indices,
    Matrix,
    Reals,
    Vector,
)
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import conj, squared
from ..greedy.distances import update_distances
from ..interrupts import count_work
from ..iterate.point import keep
from ..matrix.products import adjoint
from ..part import Part
from ..primitives.hashing import scrambled
from ..primitives.vectors import add_rows, copy, rotate
from ..select.structure import Structure, columns_of, list_columns
from ..workspace import Workspace
from .gram_rows import GramRows, forget_rows, gram_row

RealMatrix: TypeAlias = Annotated[Array, ArraySpec("real", 2)]

ROOT, OWN = 0, 1  # the span of the included columns, and the one that exchanges work on
N_RESERVED = 2
NOISE_FLOOR = 32  # in units of eps: an energy this small, relative to its column, is rounding


class Spans(Part):
    """Several spans, which may share their first directions."""

    gram: GramRows
    structure: Structure  # the workspace's, or else one in which group j is column j
    widest: int  # the most columns in a group
    column_energy: Reals

    directions: Matrix  # Bᴴq, followed by yᴴq for each signal
    # By span:
    rows: IndexMatrix  # where its directions are, and then where the next ones will go
    pivots: IndexMatrix  # the column that each direction came from
    rank: Indices
    groups: IndexMatrix
    size: Indices
    fingerprint: Indices  # of the groups, in any order
    energy: Doubles  # ‖r‖²
    outside: RealMatrix
    slopes: Matrix  # a row for each signal

    gains: Doubles  # by group
    within: Matrix  # by place in group_columns: the products with the group's earlier columns
    block: Matrix
    weights: Vector
    listed: Indices

    def __init__(
        self, ws: Workspace, most_columns: int, n_spans: int, n_shared: int, n_gram_rows: int
    ) -> None:
        """Make room for the own span's directions, and for `n_shared` more after them."""
        super().__init__(ws.dtype)
        self.gram = GramRows(ws, n_gram_rows)
        self.structure = ws.structure or Structure(ws.dtype, np.arange(ws.n))
        self.widest = widest = widest_group(ws)
        self.allocate_rows("directions", most_columns + 1 + n_shared, ws.n + ws.n_signals)
        self.allocate("rows pivots groups", n_spans, most_columns + 1)
        self.allocate("column_energy", ws.n)
        self.allocate("rank size fingerprint energy", n_spans)
        self.allocate("outside", n_spans, ws.n)
        self.allocate_rows("slopes", n_spans * ws.n_signals, ws.n)
        self.allocate("gains", self.structure.n_groups)
        self.allocate("weights listed", ws.capacity + 1)
        if widest > 1:
            self.allocate("within", ws.n, widest)
            self.allocate("block", widest + ws.n_signals, widest)


def widest_group(ws: Workspace) -> int:
    """Return the most columns in any group."""
    return int(np.diff(ws.structure.group_starts).max(initial=1)) if ws.structure else 1


@kernel
def columns_with(spans: Spans, groups: Indices, one_more: int) -> Indices:
    """Return the included columns and those of the groups, with one more unless it is -1."""
    listed, count = spans.listed, list_columns(spans.structure, groups, True, spans.listed)
    if one_more >= 0:
        for column in columns_of(spans.structure, one_more):
            listed[count] = column
            count += 1
    return listed[:count]


@kernel
def groups_of(spans: Spans, span: int) -> Indices:
    """Return the groups in a span, oldest first."""
    return spans.groups[span][: spans.size[span]]


@inline
def is_independent(spans: Spans, energy: float, column: int) -> bool:
    """Return whether this much of a column's energy is more than rounding."""
    return energy > NOISE_FLOOR * spans.eps * spans.column_energy[column]


@vectorised_kernel
def _account(ws: Workspace, spans: Spans, span: int, row: Vector, sign: float) -> None:
    """Move a direction out of the span (sign 1) or into it (sign -1)."""
    n, outside = ws.n, spans.outside[span]
    for j in range(n):
        outside[j] += sign * squared(row[j])
    for signal in range(ws.n_signals):
        slopes, share = spans.slopes[span * ws.n_signals + signal], conj(row[n + signal])
        spans.energy[span] += sign * squared(share)
        share = share if sign > 0 else -share
        for j in range(n):
            slopes[j] += share * row[j]


@vectorised_kernel
def _add_column(ws: Workspace, spans: Spans, span: int, column: int) -> None:
    n, rank, rows, directions = ws.n, spans.rank[span], spans.rows[span], spans.directions
    if not is_independent(spans, spans.outside[span, column], column):
        return
    row = directions[rows[rank]]
    copy(gram_row(ws, spans.gram, column), row, n)
    for i in range(rank):
        spans.weights[i] = -conj(directions[rows[i], column])
    add_rows(directions, rows[:rank], spans.weights, row, n)
    if not is_independent(spans, row[column].real, column):
        return
    for signal in range(ws.n_signals):
        row[n + signal] = conj(spans.slopes[span * ws.n_signals + signal, column])
    spans.weights[0] = 1 / math.sqrt(row[column].real)
    scale = spans.weights[0].real  # now in the solve's precision
    for j in range(n + ws.n_signals):
        row[j] *= scale
    _account(ws, spans, span, row, -1.0)
    spans.outside[span, column] = 0
    spans.pivots[span, rank], spans.rank[span] = column, rank + 1
    count_work(ws, (rank + 4) * n)


@kernel
def add(ws: Workspace, spans: Spans, span: int, group: int) -> None:
    """Add a group to a span."""
    for column in columns_of(spans.structure, group):
        _add_column(ws, spans, span, column)
    spans.groups[span, spans.size[span]] = group
    spans.size[span] += 1
    spans.fingerprint[span] += scrambled(group)


@kernel
def _remove_direction(ws: Workspace, spans: Spans, place: int) -> None:
    """Turn the own span's basis until one pivot's share is the last direction, and drop that."""
    rows, pivots, last = spans.rows[OWN], spans.pivots[OWN], spans.rank[OWN] - 1
    for i in range(place, last):
        upper, lower = spans.directions[rows[i]], spans.directions[rows[i + 1]]
        column = pivots[i] = pivots[i + 1]
        inverse = 1 / math.sqrt(squared(upper[column]) + squared(lower[column]))
        cosine, sine = conj(upper[column]) * inverse, conj(lower[column]) * inverse
        rotate(upper, lower, cosine, sine, 0, ws.n + ws.n_signals)
    _account(ws, spans, OWN, spans.directions[rows[last]], 1.0)
    spans.rank[OWN] = last


@kernel
def remove(ws: Workspace, spans: Spans, place: int) -> int:
    """Take the group at this place out of the own span, and return it."""
    groups, size = spans.groups[OWN], spans.size[OWN] - 1
    group = groups[place]
    for i in range(place, size):
        groups[i] = groups[i + 1]
    spans.size[OWN] = size
    spans.fingerprint[OWN] -= scrambled(group)
    for i in range(spans.rank[OWN] - 1, spans.rank[ROOT] - 1, -1):
        if spans.structure.group_of[spans.pivots[OWN, i]] == group:
            _remove_direction(ws, spans, i)
    # Columns that depended on the group may no longer be dependent.
    columns = columns_with(spans, groups[:size], -1)
    for i in range(columns.shape[0] if columns.shape[0] > spans.rank[OWN] else 0):
        _add_column(ws, spans, OWN, columns[i])
    return group


@vectorised_kernel
def branch(ws: Workspace, spans: Spans, parent: int, child: int, first_row: int) -> None:
    """Make `child` a copy of `parent`, whose new directions will go in rows from `first_row`."""
    rank, size, count = spans.rank[parent], spans.size[parent], ws.n_signals
    rows, outside, inherited = spans.rows[child], spans.outside[child], spans.outside[parent]
    for i in range(rank):
        rows[i], spans.pivots[child, i] = spans.rows[parent, i], spans.pivots[parent, i]
    for i in range(rank, rows.shape[0]):
        rows[i] = first_row + i - rank
    for i in range(size):
        spans.groups[child, i] = spans.groups[parent, i]
    for j in range(ws.n):
        outside[j] = inherited[j]
    for signal in range(count):
        copy(spans.slopes[parent * count + signal], spans.slopes[child * count + signal], ws.n)
    spans.rank[child], spans.size[child] = rank, size
    spans.energy[child], spans.fingerprint[child] = spans.energy[parent], spans.fingerprint[parent]


@kernel
def start_spans(ws: Workspace, spans: Spans) -> None:
    """Set the root span for the loaded signals, and x to zero. Earlier solves leave no trace."""
    B, signals = ws.matrix, ws.signals
    forget_rows(spans.gram)
    # An operator's own column norms are only estimates.
    keep(ws, ws.iterate.x, ws.iterate.support[:0])
    update_distances(ws)
    for j in range(ws.n):
        inverse = ws.distances.inverse_norm[j]
        spans.outside[ROOT, j] = spans.column_energy[j] = 1 / squared(inverse) if inverse else 0.0
    for signal in range(ws.n_signals):
        if signals.correlated:
            copy(signals.correlation[signal], spans.slopes[signal], ws.n)
        else:
            adjoint(B, signals.y[signal], spans.slopes[signal])
    for i in range(spans.rows.shape[1]):
        spans.rows[ROOT, i] = i
    spans.rank[ROOT], spans.energy[ROOT] = 0, squared(signals.norm)
    for column in spans.structure.included:
        _add_column(ws, spans, ROOT, column)
