"""Verbs that choose sets of columns."""

import math

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import is_complex, squared
from ..primitives.thresholding import select_largest
from ..workspace import Workspace


@kernel
def mark(ws: Workspace, columns: Indices) -> int:
    """Return a new stamp, which `ws.marks` holds for these columns alone."""
    ws.stamp += 1
    stamp, marks = ws.stamp, ws.marks
    for i in range(columns.shape[0]):
        marks[columns[i]] = stamp
    return stamp


@vectorised_kernel
def _rank_rows(ws: Workspace, values: Matrix) -> None:
    keys = ws.keys
    for j in range(ws.n):
        keys[j] = 0.0
    for signal in range(ws.n_signals):
        row = values[signal]
        for j in range(ws.n):
            keys[j] += squared(row[j])
    for j in range(ws.n):
        keys[j] = math.sqrt(keys[j])


@vectorised_kernel
def rank(ws: Workspace, values: Matrix, outside_support: bool) -> None:
    """Fill `ws.keys`: magnitudes, signed values for x ≥ 0, or row norms for a joint solve."""
    keys, row, positive = ws.keys, values[0], ws.positive
    if ws.n_signals > 1 or is_complex(row):
        _rank_rows(ws, values)
    else:
        for j in range(ws.n):
            keys[j] = row[j].real if positive else abs(row[j].real)
    if outside_support:
        support = ws.support
        for i in range(ws.size):
            keys[support[i]] = 0.0


@kernel
def top(ws: Workspace, values: Matrix, count: int) -> Indices:
    """Return the `count` columns with the largest nonzero values, until the next selection."""
    rank(ws, values, False)
    return ws.chosen[: select_largest(ws.keys, count, ws.tie_slack, ws.chosen)]


@kernel
def support_with(ws: Workspace, columns: Indices) -> Indices:
    """Return the union of the support and `columns`, until the next union."""
    merged, support, marks, size = ws.merged, ws.support, ws.marks, ws.size
    stamp = mark(ws, support[:size])
    for i in range(size):
        merged[i] = support[i]
    for i in range(columns.shape[0]):
        if marks[columns[i]] != stamp:
            merged[size] = columns[i]
            size += 1
    return merged[:size]
