"""Verbs that choose sets of columns by the size of a vector's entries.

Where there is a structure, they choose and count whole groups.
"""

import math

from ..._jit.annotations import Doubles, Indices, Matrix
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import is_complex, squared
from ..._jit.struct import has
from ..part import Part
from ..primitives.marks import Marks, mark
from ..primitives.thresholding import select_largest
from ..workspace import Workspace
from .group_selection import support_with_groups, top_groups


class Selection(Part):
    """The ranking of the columns, and the sets that were last chosen."""

    keys: Doubles
    chosen: Indices
    merged: Indices
    marks: Marks

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("keys", ws.n)
        self.allocate("chosen merged", ws.capacity + 1)
        self.marks = Marks(ws.dtype, ws.n)


@vectorised_kernel
def _rank_rows(keys: Doubles, values: Matrix) -> None:
    n = keys.shape[0]
    for j in range(n):
        keys[j] = 0.0
    for signal in range(values.shape[0]):
        row = values[signal]
        for j in range(n):
            keys[j] += squared(row[j])
    for j in range(n):
        keys[j] = math.sqrt(keys[j])


@vectorised_kernel
def rank(ws: Workspace, values: Matrix, outside_support: bool) -> None:
    """Fill the keys: magnitudes, signed values for x ≥ 0, or row norms for a joint solve."""
    keys, row, positive = ws.selection.keys, values[0], ws.positive
    if ws.n_signals > 1 or is_complex(row):
        _rank_rows(keys, values)
    else:
        for j in range(ws.n):
            keys[j] = row[j].real if positive else abs(row[j].real)
    if outside_support:
        support = ws.iterate.support
        for i in range(ws.iterate.size):
            keys[support[i]] = 0.0


@kernel
def top(ws: Workspace, values: Matrix, count: int) -> Indices:
    """Return the `count` columns with the largest nonzero values, until the next selection."""
    if has(ws.structure):
        return top_groups(ws, values, count)
    rank(ws, values, False)
    chosen = ws.selection.chosen
    return chosen[: select_largest(ws.selection.keys, count, ws.tie_slack, chosen)]


@kernel
def support_with(ws: Workspace, columns: Indices) -> Indices:
    """Return the union of the support and `columns`, until the next union."""
    if has(ws.structure):
        return support_with_groups(ws, columns)
    selection, support, size = ws.selection, ws.iterate.support, ws.iterate.size
    stamp, marks = mark(selection.marks, support[:size]), selection.marks.stamps
    merged = selection.merged
    for i in range(size):
        merged[i] = support[i]
    for i in range(columns.shape[0]):
        if marks[columns[i]] != stamp:
            merged[size] = columns[i]
            size += 1
    return merged[:size]
