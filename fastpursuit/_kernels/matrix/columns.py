"""Columns of B as dense vectors, from any kind of matrix."""

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel
from ..._jit.struct import call_python
from ..primitives.team import in_tiles
from ..primitives.vectors import clear, copy, rescale
from .dense import gather_from_columns, gather_from_rows
from .scaled import COLUMNS, ROWS, SPARSE, ScaledMatrix
from .sparse import add_columns


@kernel
def _gather_by_products(B: ScaledMatrix, columns: Indices, out: Matrix) -> None:
    unit = B.column_scratch
    for c in range(columns.shape[0]):
        j = columns[c]
        if B.kind == SPARSE:
            clear(out[c], B.m)
            unit[0] = B.column_scale[j]
            add_columns(B, columns[c : c + 1], unit, out[c])
        else:
            clear(unit, B.n)
            unit[j] = B.column_scale[j]
            call_python(B.callbacks, "matvec")
            copy(B.row_scratch, out[c], B.m)


@kernel
def gather(B: ScaledMatrix, columns: Indices, out: Matrix) -> None:
    """Copy columns of B into the rows of `out`."""
    if B.kind == ROWS:
        # Each entry costs a whole cache line.
        in_tiles(B.team, gather_from_rows, (B, columns, out), B.m, 8 * columns.shape[0], 8)
    elif B.kind == COLUMNS:
        in_tiles(B.team, gather_from_columns, (B, columns, out), columns.shape[0], B.m, 1)
    else:
        _gather_by_products(B, columns, out)
    if B.weighted:
        for c in range(columns.shape[0]):
            rescale(out[c], B.row_weight, False)
