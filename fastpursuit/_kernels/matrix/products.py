"""Products with B and with its adjoint, for every kind of matrix."""

from ..._jit.annotations import Indices, Vector
from ..._jit.compiler import kernel
from ..._jit.lanes import is_complex
from ..._jit.struct import call_python
from ..primitives.vectors import add_rows, clear, copy, dot, dot_rows, rescale
from ..workspace import COLUMNS, OPERATOR, ROWS, SPARSE, Workspace
from .column_cache import admit
from .sparse import add_columns, dot_columns


@kernel
def _weigh(ws: Workspace, vector: Vector, conjugate: bool) -> Vector:
    """Return a vector times the row weights, in scratch memory."""
    copy(vector, ws.row_scratch, ws.m)
    if ws.weighted or conjugate:
        rescale(ws.row_scratch, ws.row_weight, conjugate)
    return ws.row_scratch


@kernel
def adjoint(ws: Workspace, vector: Vector, out: Vector) -> None:
    """Set out = Bᴴ vector."""
    m, n = ws.m, ws.n
    # Along rows, the product is the conjugate of Aᵀ v̄.
    conjugate = ws.kind == ROWS and is_complex(out)
    vector = _weigh(ws, vector, conjugate)
    if ws.kind == ROWS:
        clear(out, n)
        add_rows(ws.matrix, ws.identity[:m], vector, out, n)
    elif ws.kind == COLUMNS:
        dot_rows(ws.matrix, ws.identity[:n], vector, out, m)
    elif ws.kind == SPARSE:
        dot_columns(ws, ws.identity[:n], vector, out)
    else:
        call_python(ws.host, "rmatvec")
        copy(ws.column_scratch, out, n)
    rescale(out, ws.column_scale, conjugate)


@kernel
def multiply(ws: Workspace, vector: Vector, out: Vector) -> None:
    """Set out = B vector, for a vector of length n."""
    m, n, scaled = ws.m, ws.n, ws.column_scratch
    conjugate = ws.kind == ROWS and is_complex(out)
    copy(vector, scaled, n)
    rescale(scaled, ws.column_scale, conjugate)
    clear(out, m)
    if ws.kind == ROWS:
        dot_rows(ws.matrix, ws.identity[:m], scaled, out, n)
    elif ws.kind == COLUMNS:
        add_rows(ws.matrix, ws.identity[:n], scaled, out, m)
    elif ws.kind == SPARSE:
        add_columns(ws, ws.identity[:n], scaled, out)
    else:
        call_python(ws.host, "matvec")
        copy(ws.row_scratch, out, m)
    if ws.weighted or conjugate:
        rescale(out, ws.row_weight, conjugate)


@kernel
def _scatter_and_multiply(ws: Workspace, columns: Indices, coef: Vector, out: Vector) -> None:
    spread = ws.column_scratch
    clear(spread, ws.n)
    for c in range(columns.shape[0]):
        spread[columns[c]] = coef[c]
    multiply(ws, spread, out)


@kernel
def apply(ws: Workspace, columns: Indices, coef: Vector, out: Vector) -> None:
    """Set out = B[:, columns] coef."""
    clear(out, ws.m)
    if columns.shape[0] == 0:
        return
    if ws.kind == ROWS:
        add_rows(ws.panel, admit(ws, columns), coef, out, ws.m)
    elif ws.kind == OPERATOR:
        _scatter_and_multiply(ws, columns, coef, out)
    else:
        scaled, scale = ws.product_coef, ws.column_scale
        for c in range(columns.shape[0]):
            scaled[c] = coef[c] * scale[columns[c]]
        if ws.kind == COLUMNS:
            add_rows(ws.matrix, columns, scaled, out, ws.m)
        else:
            add_columns(ws, columns, scaled, out)
        if ws.weighted:
            rescale(out, ws.row_weight, False)


@kernel
def adjoint_on(ws: Workspace, columns: Indices, vector: Vector, out: Vector) -> None:
    """Set out = B[:, columns]ᴴ vector."""
    if ws.kind == ROWS:
        dot_rows(ws.panel, admit(ws, columns), vector, out, ws.m)
        return
    scale = ws.column_scale
    if ws.weighted or ws.kind == OPERATOR:
        vector = _weigh(ws, vector, False)
    if ws.kind == COLUMNS and columns.shape[0] == 1:
        out[0] = dot(ws.matrix[columns[0]], vector, ws.m)
    elif ws.kind == COLUMNS:
        dot_rows(ws.matrix, columns, vector, out, ws.m)
    elif ws.kind == SPARSE:
        dot_columns(ws, columns, vector, out)
    else:
        call_python(ws.host, "rmatvec")
        for c in range(columns.shape[0]):
            out[c] = ws.column_scratch[columns[c]]
    for c in range(columns.shape[0]):
        out[c] *= scale[columns[c]]
