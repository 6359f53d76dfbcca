"""Whole rows of the Gram matrix, for searches that come back to the same columns."""

from ..._jit.annotations import Indices, Matrix, Vector
from ..._jit.compiler import kernel
from ..interrupts import allow_interrupt
from ..matrix.columns import gather
from ..matrix.dense import adjoint_block
from ..matrix.gram import GRAM_FULL
from ..matrix.products import adjoint
from ..matrix.scaled import COLUMNS
from ..part import Part, absent
from ..workspace import Workspace

ROWS_PER_PRODUCT = 16  # enough for a matrix product to run near the processor's peak


class GramRows(Part):
    """The rows that a solve has asked for. Row j holds Bᴴb_j."""

    entries: Matrix
    slot: Indices  # by column; -1 if absent
    owners: Indices  # by slot
    size: int
    probes: Matrix

    def __init__(self, ws: Workspace, n_rows: int, per_product: int = ROWS_PER_PRODUCT) -> None:
        super().__init__(ws.dtype)
        if n_rows:
            self.allocate_rows("entries", n_rows, ws.n)
            self.allocate("owners", n_rows)
            self.allocate_rows("probes", min(n_rows, per_product), ws.m)
            self.slot = absent(ws.n)


@kernel
def forget_rows(rows: GramRows) -> None:
    """Drop every row."""
    for i in range(rows.size):
        rows.slot[rows.owners[i]] = -1
    rows.size = 0


@kernel
def fetch_rows(ws: Workspace, rows: GramRows, columns: Indices) -> None:
    """Make the missing rows of these columns, several to each pass over A."""
    B, slot, owners = ws.matrix, rows.slot, rows.owners
    done = columns.shape[0] if ws.gram.kind == GRAM_FULL else 0
    while done < columns.shape[0]:
        first = stop = rows.size
        room = min(owners.shape[0], first + rows.probes.shape[0])
        while done < columns.shape[0] and (stop < room or slot[columns[done]] >= 0):
            if slot[columns[done]] < 0:
                slot[columns[done]], owners[stop] = stop, columns[done]
                stop += 1
            done += 1
        probes, rows.size = rows.probes[: stop - first], stop
        gather(B, owners[first:stop], probes)
        if B.kind <= COLUMNS and not B.weighted and stop - first > 1:
            adjoint_block(B, probes, rows.entries[first:stop])
        else:
            for i in range(first, stop):
                adjoint(B, probes[i - first], rows.entries[i])
        if stop == owners.shape[0] and done < columns.shape[0]:
            forget_rows(rows)
        allow_interrupt(ws)


@kernel
def gram_row(ws: Workspace, rows: GramRows, column: int) -> Vector:
    """Return Bᴴb_j, until the next row is asked for."""
    if ws.gram.kind == GRAM_FULL:
        return ws.gram.entries[column]
    if rows.slot[column] < 0:
        fetch_rows(ws, rows, ws.matrix.identity[column : column + 1])
    return rows.entries[rows.slot[column]]
