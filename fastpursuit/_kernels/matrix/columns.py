"""Columns of B as dense vectors, from any kind of matrix."""

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel
from ..._jit.struct import call_python
from ..primitives.vectors import clear, copy, rescale
from ..workspace import COLUMNS, ROWS, SPARSE, Workspace
from .dense import gather_from_columns, gather_from_rows
from .sparse import add_columns


@kernel
def _gather_by_products(ws: Workspace, columns: Indices, out: Matrix) -> None:
    unit = ws.column_scratch
    for c in range(columns.shape[0]):
        j = columns[c]
        if ws.kind == SPARSE:
            clear(out[c], ws.m)
            unit[0] = ws.column_scale[j]
            add_columns(ws, columns[c : c + 1], unit, out[c])
        else:
            clear(unit, ws.n)
            unit[j] = ws.column_scale[j]
            call_python(ws.host, "matvec")
            copy(ws.row_scratch, out[c], ws.m)


@kernel
def gather(ws: Workspace, columns: Indices, out: Matrix) -> None:
    """Copy columns of B into the rows of `out`."""
    if ws.kind == ROWS:
        gather_from_rows(ws, columns, out)
    elif ws.kind == COLUMNS:
        gather_from_columns(ws, columns, out)
    else:
        _gather_by_products(ws, columns, out)
    if ws.weighted:
        for c in range(columns.shape[0]):
            rescale(out[c], ws.row_weight, False)
