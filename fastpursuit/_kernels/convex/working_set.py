"""Solving the lasso on the support and the columns that most want to join it."""

import math

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel
from ..._jit.lanes import conj
from ..iterate.point import gradient, note_move
from ..matrix.gram import GRAM_FULL, require_entries
from ..matrix.scaled import OPERATOR, SPARSE, ColumnCache, ScaledMatrix
from ..matrix.sparse import dot_columns
from ..part import Part
from ..primitives.thresholding import select_largest
from ..primitives.vectors import clear
from ..workspace import Workspace
from .penalty import L1Penalty
from .subproblem import Subproblem, minimise

_FEWEST_NEWCOMERS = 32  # their inner products cost about as much as the pass over A that found them
_CHEAP_ROOM = 384  # columns, which a small problem may need if it repeats some
_MOST_COLUMNS = 3000  # beyond this, a factor costs more than the proximal steps that it saves
_MOST_COPIED = 2**19  # entries of copies of an operator's columns


def working_room(ws: Workspace, memory_budget: int) -> int:
    """Return the most columns in a working set, which is 0 where none should be used."""
    n_axes = 2 if ws.dtype.kind == "c" else 1
    # Some solution has no more nonzeros than y has real numbers.
    wanted = max(n_axes * ws.m + ws.m // 8, _CHEAP_ROOM)
    room = min(ws.n, wanted, _MOST_COLUMNS // n_axes)
    if ws.matrix.kind == OPERATOR and room * ws.m > _MOST_COPIED:
        return 0
    length = ws.m
    if ws.matrix.kind == SPARSE:
        # Its inner products are taken afresh, which should cost no more than 32 passes over A.
        room, length = min(room, max(_CHEAP_ROOM, math.isqrt(64 * ws.n))), 0
    while room * (ws.dtype.itemsize * (length + 2 * room) + 8 * room * n_axes**2) > memory_budget:
        room = 3 * room // 4
    return room


class WorkingSet(Part):
    """The columns being solved for, and their problem."""

    columns: Indices
    subproblem: Subproblem

    def __init__(self, ws: Workspace, room: int) -> None:
        super().__init__(ws.dtype)
        self.allocate("columns", room)
        self.subproblem = Subproblem(ws.dtype, room)
        if ws.gram.kind != GRAM_FULL and ws.matrix.kind != SPARSE:
            ws.matrix.cache = ColumnCache(ws.dtype, ws.m, ws.n, room)
            ws.gram.use_cache(ws.matrix, room)


@kernel
def has_room(ws: Workspace, working: WorkingSet) -> bool:
    """Return whether the support leaves room for any column that might join it."""
    room = working.columns.shape[0]
    return ws.iterate.size < room or room == ws.n


@kernel
def _sparse_products(B: ScaledMatrix, columns: Indices, out: Matrix) -> None:
    """Set out[i, j] = b_jᴴ b_i, from the columns' nonzeros alone."""
    values, rows, starts = B.sparse_values, B.sparse_rows, B.sparse_starts
    spread, scale, weight = B.row_scratch, B.column_scale, B.row_weight
    clear(spread, B.m)
    for i in range(columns.shape[0]):
        j = columns[i]
        for entry in range(starts[j], starts[j + 1]):
            spread[rows[entry]] = values[entry] * scale[j] * weight[rows[entry]] ** 2
        dot_columns(B, columns[: i + 1], spread, out[i])
        for other in range(i + 1):
            out[i, other] *= scale[columns[other]]
            out[other, i] = conj(out[i, other])
        for entry in range(starts[j], starts[j + 1]):
            spread[rows[entry]] = 0


@kernel
def _copy_products(ws: Workspace, columns: Indices, places: Indices, out: Matrix) -> None:
    """Do the same from the Gram entries, which are kept from one set to the next."""
    gram, size = ws.gram, columns.shape[0]
    require_entries(gram, ws.matrix, columns)
    for i in range(size):
        places[i] = gram.column[columns[i]]
    for i in range(size):
        row, products = out[i], gram.entries[gram.row[columns[i]]]
        for other in range(size):
            row[other] = products[places[other]]


@kernel
def solve_working_set(ws: Workspace, working: WorkingSet, penalty: L1Penalty, goal: float) -> None:
    """Minimise over the support and the worst violators, down to a violation of `goal`."""
    iterate, sub, columns = ws.iterate, working.subproblem, working.columns
    x, g, support, n_old = iterate.x[0], gradient(ws)[0], iterate.support, iterate.size
    for i in range(n_old):
        columns[i] = support[i]
    # Most violators only echo the few that belong, so the set grows by a quarter at a time.
    most = min(max(n_old // 4, _FEWEST_NEWCOMERS), columns.shape[0] - n_old)
    n_new = select_largest(penalty.excess, most, ws.tie_slack, columns[n_old:])
    if 8 * n_new > n_old:
        # More columns will follow so many, and undo any finer work.
        goal = max(goal, 0.1 * penalty.violation)
    size = sub.size = n_old + n_new
    if ws.matrix.kind == SPARSE:
        _sparse_products(ws.matrix, columns[:size], sub.gram)
    else:
        _copy_products(ws, columns[:size], sub.active, sub.gram)
    # With more added to its diagonal than rounding can have taken, the Gram matrix overstates
    # every curvature. So no move can raise the true objective, even among dependent columns.
    margin = 1 + 4 * ws.eps * math.sqrt(size)
    for i in range(size):
        j = columns[i]
        sub.gram[i, i] *= margin
        sub.x[i], sub.gradient[i], sub.cuts[i] = x[j], g[j], penalty.level * penalty.weights[j]
        sub.slack[i] = goal * penalty.weights[j] + penalty.rounding * ws.matrix.column_norm[j] / 64
    sub.positive = ws.positive
    minimise(sub)
    count = 0
    for i in range(size):
        x[columns[i]], support[count] = sub.x[i], columns[i]
        count += sub.x[i] != 0
    iterate.size = count
    note_move(iterate, False)
