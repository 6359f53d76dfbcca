"""Rows of the Gram matrix, made on demand for a greedy method on an unprepared matrix.

With the row of each support column at hand, a gradient costs nk, not nm. A row costs a pass over
A, but so do several by one matrix product. Each pass therefore also makes the rows of the columns
that the gradient ranks next, most of which are chosen later.
"""

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..primitives.thresholding import select_largest
from ..primitives.vectors import copy
from ..select.selection import mark
from ..workspace import Workspace
from .columns import gather
from .dense import adjoint_block


@kernel
def keep_rows(ws: Workspace, columns: Indices) -> None:
    """Forget the rows of all other columns."""
    stamp, marks, row, owners = mark(ws, columns), ws.marks, ws.gram_row, ws.gram_owners
    size = ws.gram_size
    for hole in range(size - 1, -1, -1):
        if marks[owners[hole]] != stamp:
            row[owners[hole]] = -1
            size -= 1
            if hole < size:
                owners[hole] = owners[size]
                row[owners[hole]] = hole
                copy(ws.gram[size], ws.gram[hole], ws.n)
    ws.gram_size = size


@kernel
def make_rows(ws: Workspace, columns: Indices) -> None:
    """Make the rows of `columns`, and guess more from the ranking in `ws.keys`."""
    row, owners, keys = ws.gram_row, ws.gram_owners, ws.keys
    for c in range(columns.shape[0]):
        if row[columns[c]] >= 0:
            continue
        n_guesses = ws.gram_probes.shape[0] - 1
        if ws.gram_size + n_guesses >= owners.shape[0]:
            keep_rows(ws, columns)
        first = ws.gram_size
        owners[first] = columns[c]
        for i in range(first + 1):
            keys[owners[i]] = 0.0
        stop = first + 1 + select_largest(keys, n_guesses, ws.tie_slack, owners[first + 1 :])
        probes = ws.gram_probes[: stop - first]
        gather(ws, owners[first:stop], probes)
        adjoint_block(ws, probes, ws.gram[first:stop])
        for i in range(first, stop):
            row[owners[i]] = i
        ws.gram_size = stop
