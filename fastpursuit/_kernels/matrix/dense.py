"""Work on a dense A, in whichever order it is stored.

A kernel that takes `first` and `stop` does that range of a pass, which `in_tiles` may share out.
"""

from typing import Any

from ..._jit.annotations import Indices, Matrix, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.concurrency import from_column
from ..._jit.fortran import fortran
from ..._jit.lanes import conj, is_complex, load, store, total, width, zeros
from ..primitives.team import STRIP, in_tiles
from ..primitives.vectors import add_multiple, clear, rescale
from .scaled import COLUMNS, ScaledMatrix


@vectorised_kernel
def measure_rows(
    first: int, stop: int, B: ScaledMatrix, y: Vector, energy: Vector, correlation: Vector
) -> None:
    """Take each column's weighted squared norm and its product with y, in one pass over rows."""
    m, n, matrix, weight = B.m, stop - first, from_column(B.dense, first), B.row_weight
    energy, correlation = energy[first:], correlation[first:]
    clear(energy, n)
    clear(correlation, n)
    for r in range(0, m, 2):
        # An odd last row is paired with itself, at weight zero.
        paired = r + 1 < m
        upper, lower = matrix[r], matrix[r + paired]
        upper_weight, lower_weight = weight[r], weight[r + paired] * paired
        upper_y, lower_y = y[r], y[r + paired]
        for j in range(0, n, width(y)):
            a, b = upper_weight * load(upper, j, n), lower_weight * load(lower, j, n)
            store(energy, j, n, load(energy, j, n) + conj(a) * a + conj(b) * b)
            sums = load(correlation, j, n) + upper_y * conj(a) + lower_y * conj(b)
            store(correlation, j, n, sums)


@vectorised_kernel
def measure_columns(
    first: int, stop: int, B: ScaledMatrix, y: Vector, energy: Vector, correlation: Vector
) -> None:
    """Do as `measure_rows`, in one pass over columns. The row scratch holds the weights."""
    m, matrix, weights, weighted = B.m, B.dense, B.row_scratch, B.weighted
    for j in range(first, stop):
        column = matrix[j]
        squares = products = zeros(y)
        for i in range(0, m, width(y)):
            a = load(column, i, m)
            if weighted:
                a *= load(weights, i, m)
            squares += conj(a) * a
            products += conj(a) * load(y, i, m)
        energy[j], correlation[j] = total(squares), total(products)


@vectorised_kernel
def gather_from_rows(first: int, stop: int, B: ScaledMatrix, columns: Indices, out: Matrix) -> None:
    """Copy scaled columns of a row-major A into the rows of `out`."""
    matrix, scale = B.dense, B.column_scale
    # Eight rows at a time stay in cache, and fill whole lines of `out`.
    grouped = stop - stop % 8
    for top in range(first, grouped, 8):
        # Unlike top + i, the index i into these views needs no test for being negative.
        block, target = matrix[top:], from_column(out, top)
        for c in range(columns.shape[0]):
            j = columns[c]
            factor = scale[j]
            for i in range(8):
                target[c, i] = block[i, j] * factor
    for i in range(grouped, stop):
        for c in range(columns.shape[0]):
            out[c, i] = matrix[i, columns[c]] * scale[columns[c]]


@kernel
def gather_from_columns(
    first: int, stop: int, B: ScaledMatrix, columns: Indices, out: Matrix
) -> None:
    """Copy scaled columns of a column-major A into the rows of `out`."""
    m = B.m
    for c in range(first, stop):
        source, target, factor = B.dense[columns[c]], out[c], B.column_scale[columns[c]]
        for i in range(0, m, width(out)):
            store(target, i, m, factor * load(source, i, m))


@kernel
def inner_products(left: Matrix, right: Matrix, length: int, out: Matrix) -> None:
    """Set out[p, q] = right[q]ᴴ left[p]."""
    p, q = left.shape[0], right.shape[0]
    # fmt: off
    fortran("blas.gemm", "C", "N", q, p, length, 1.0, right, right.shape[1], left, left.shape[1],
            0.0, out, out.shape[1])
    # fmt: on


@kernel
def combine_rows(matrix: Matrix, weights: Matrix, out: Matrix, length: int) -> None:
    """Set out[p] = Σ weights[p, i] matrix[i]."""
    # fmt: off
    fortran("blas.gemm", "N", "N", length, weights.shape[0], matrix.shape[0], 1.0, matrix,
            matrix.shape[1], weights, weights.shape[1], 0.0, out, out.shape[1])
    # fmt: on


@inline
def _four_from(vector: Vector, first: int) -> Any:
    return vector[first], vector[first + 1], vector[first + 2], vector[first + 3]


@inline
def _accumulate(out: Vector, start: int, stop: int, weights: Any, rows: Any) -> None:
    sums = load(out, start, stop) + weights[0] * rows[0] + weights[1] * rows[1]
    store(out, start, stop, sums + weights[2] * rows[2] + weights[3] * rows[3])


@vectorised_kernel
def _add_rows_four_ways(
    first: int, stop: int, B: ScaledMatrix, vectors: Matrix, out: Matrix
) -> None:
    """Set out[p] = Aᵀ vectors[p] for four vectors at once, which BLAS does at twice the cost."""
    m, n, matrix, out = B.m, stop - first, from_column(B.dense, first), from_column(out, first)
    for p in range(4):
        clear(out[p], n)
    for r in range(0, m - m % 4, 4):
        ra, rb, rc, rd = matrix[r], matrix[r + 1], matrix[r + 2], matrix[r + 3]
        s, t = _four_from(vectors[0], r), _four_from(vectors[1], r)
        u, v = _four_from(vectors[2], r), _four_from(vectors[3], r)
        for j in range(0, n, width(out)):
            rows = load(ra, j, n), load(rb, j, n), load(rc, j, n), load(rd, j, n)
            _accumulate(out[0], j, n, s, rows)
            _accumulate(out[1], j, n, t, rows)
            _accumulate(out[2], j, n, u, rows)
            _accumulate(out[3], j, n, v, rows)
    for r in range(m - m % 4, m):
        for p in range(4):
            add_multiple(out[p], vectors[p, r], matrix[r], out[p], n)


@vectorised_kernel
def _dot_rows_four_ways(
    first: int, stop: int, B: ScaledMatrix, vectors: Matrix, out: Matrix
) -> None:
    """Set out[p] = Aᴴ vectors[p] in the same way, for a column-major A."""
    m, s, t, u, v = B.m, vectors[0], vectors[1], vectors[2], vectors[3]
    for j in range(first, stop):
        column = B.dense[j]
        a = b = c = d = zeros(out)
        for i in range(0, m, width(out)):
            entries = conj(load(column, i, m))
            a, b = a + entries * load(s, i, m), b + entries * load(t, i, m)
            c, d = c + entries * load(u, i, m), d + entries * load(v, i, m)
        out[0, j], out[1, j], out[2, j], out[3, j] = total(a), total(b), total(c), total(d)


@kernel
def adjoint_block(B: ScaledMatrix, vectors: Matrix, out: Matrix) -> None:
    """Set out[p] = Bᴴ vectors[p] by one matrix product, for a dense A with no row weights."""
    m, n, matrix, count = B.m, B.n, B.dense, vectors.shape[0]
    # BLAS cannot conjugate without transposing, so for rows take the conjugate of Aᵀ v̄.
    conjugate = B.kind != COLUMNS and is_complex(vectors)
    if B.kind == COLUMNS and count == 4:
        in_tiles(B.team, _dot_rows_four_ways, (B, vectors, out), n, 2 * m, 8)
    elif B.kind == COLUMNS:
        inner_products(vectors, matrix, m, out)
    else:
        for p in range(count * conjugate):
            rescale(vectors[p], B.row_weight, True)
        if count == 4:
            in_tiles(B.team, _add_rows_four_ways, (B, vectors, out), n, 2 * m, STRIP)
        else:
            combine_rows(matrix, vectors, out, n)
    for p in range(count):
        rescale(out[p], B.column_scale, conjugate)
        if conjugate:
            rescale(vectors[p], B.row_weight, True)
