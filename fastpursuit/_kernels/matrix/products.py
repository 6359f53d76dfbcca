"""Products with B and with its adjoint, for every kind of matrix."""

from ..._jit.annotations import Indices, Vector
from ..._jit.compiler import kernel
from ..._jit.lanes import is_complex
from ..._jit.struct import call_python
from ..primitives.team import add_many_rows, dot_many_rows, in_tiles
from ..primitives.vectors import clear, copy, dot, rescale
from .column_cache import admit
from .scaled import COLUMNS, OPERATOR, ROWS, SPARSE, ScaledMatrix
from .sparse import add_columns, dot_columns


@kernel
def _weigh(B: ScaledMatrix, vector: Vector, conjugate: bool) -> Vector:
    """Return a vector times the row weights, in scratch memory."""
    copy(vector, B.row_scratch, B.m)
    if B.weighted or conjugate:
        rescale(B.row_scratch, B.row_weight, conjugate)
    return B.row_scratch


@kernel
def _dot_sparse(first: int, stop: int, B: ScaledMatrix, vector: Vector, out: Vector) -> None:
    dot_columns(B, B.identity[first:stop], vector, out[first:])


@kernel
def adjoint(B: ScaledMatrix, vector: Vector, out: Vector) -> None:
    """Set out = Bᴴ vector."""
    m, n = B.m, B.n
    # Along rows, the product is the conjugate of Aᵀ v̄.
    conjugate = B.kind == ROWS and is_complex(out)
    vector = _weigh(B, vector, conjugate)
    if B.kind == ROWS:
        clear(out, n)
        add_many_rows(B.team, B.dense, B.identity[:m], vector, out, n)
    elif B.kind == COLUMNS:
        dot_many_rows(B.team, B.dense, B.identity[:n], vector, out, m)
    elif B.kind == SPARSE:
        cost = 1 + 4 * B.sparse_values.shape[0] // n  # counting the indirection
        in_tiles(B.team, _dot_sparse, (B, vector, out), n, cost, 8)
    else:
        call_python(B.callbacks, "rmatvec")
        copy(B.column_scratch, out, n)
    rescale(out, B.column_scale, conjugate)


@kernel
def multiply(B: ScaledMatrix, vector: Vector, out: Vector) -> None:
    """Set out = B vector, for a vector of length n."""
    m, n, scaled = B.m, B.n, B.column_scratch
    conjugate = B.kind == ROWS and is_complex(out)
    copy(vector, scaled, n)
    rescale(scaled, B.column_scale, conjugate)
    clear(out, m)
    if B.kind == ROWS:
        dot_many_rows(B.team, B.dense, B.identity[:m], scaled, out, n)
    elif B.kind == COLUMNS:
        add_many_rows(B.team, B.dense, B.identity[:n], scaled, out, m)
    elif B.kind == SPARSE:
        add_columns(B, B.identity[:n], scaled, out)
    else:
        call_python(B.callbacks, "matvec")
        copy(B.row_scratch, out, m)
    if B.weighted or conjugate:
        rescale(out, B.row_weight, conjugate)


@kernel
def _scatter_and_multiply(B: ScaledMatrix, columns: Indices, coef: Vector, out: Vector) -> None:
    spread = B.column_scratch
    clear(spread, B.n)
    for c in range(columns.shape[0]):
        spread[columns[c]] = coef[c]
    multiply(B, spread, out)


@kernel
def apply(B: ScaledMatrix, columns: Indices, coef: Vector, out: Vector) -> None:
    """Set out = B[:, columns] coef."""
    clear(out, B.m)
    if columns.shape[0] == 0:
        return
    if B.kind == ROWS and columns.shape[0] <= B.cache.columns.shape[0]:
        add_many_rows(B.team, B.cache.columns, admit(B, columns), coef, out, B.m)
    elif B.kind == ROWS or B.kind == OPERATOR:
        _scatter_and_multiply(B, columns, coef, out)
    else:
        scaled, scale = B.scaled_coef, B.column_scale
        for c in range(columns.shape[0]):
            scaled[c] = coef[c] * scale[columns[c]]
        if B.kind == COLUMNS:
            add_many_rows(B.team, B.dense, columns, scaled, out, B.m)
        else:
            add_columns(B, columns, scaled, out)
        if B.weighted:
            rescale(out, B.row_weight, False)


@kernel
def adjoint_on(B: ScaledMatrix, columns: Indices, vector: Vector, out: Vector) -> None:
    """Set out = B[:, columns]ᴴ vector."""
    if B.kind == ROWS:
        if columns.shape[0] <= B.cache.columns.shape[0]:
            dot_many_rows(B.team, B.cache.columns, admit(B, columns), vector, out, B.m)
            return
        adjoint(B, vector, B.column_scratch)
        for c in range(columns.shape[0]):
            out[c] = B.column_scratch[columns[c]]
        return
    scale = B.column_scale
    if B.weighted or B.kind == OPERATOR:
        vector = _weigh(B, vector, False)
    if B.kind == COLUMNS and columns.shape[0] == 1:
        out[0] = dot(B.dense[columns[0]], vector, B.m)
    elif B.kind == COLUMNS:
        dot_many_rows(B.team, B.dense, columns, vector, out, B.m)
    elif B.kind == SPARSE:
        dot_columns(B, columns, vector, out)
    else:
        call_python(B.callbacks, "rmatvec")
        for c in range(columns.shape[0]):
            out[c] = B.column_scratch[columns[c]]
    for c in range(columns.shape[0]):
        out[c] *= scale[columns[c]]
