"""Factorisation of, and solves with, an upper triangle R that is stored by rows."""

import math
from typing import Any

from ..._jit.annotations import Matrix, Reals, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import conj, load, store, total, width, zeros


@kernel
def solve_lower(triangle: Matrix, inverse_diagonal: Reals, vector: Vector, size: int) -> None:
    """Replace a vector v by the solution of Rᴴ w = v."""
    grouped = size - size % 4
    for p in range(0, grouped, 4):
        ra, rb, rc, rd = triangle[p], triangle[p + 1], triangle[p + 2], triangle[p + 3]
        a = vector[p] * inverse_diagonal[p]
        b = (vector[p + 1] - conj(ra[p + 1]) * a) * inverse_diagonal[p + 1]
        c = (vector[p + 2] - conj(ra[p + 2]) * a - conj(rb[p + 2]) * b) * inverse_diagonal[p + 2]
        d = vector[p + 3] - conj(ra[p + 3]) * a - conj(rb[p + 3]) * b - conj(rc[p + 3]) * c
        d *= inverse_diagonal[p + 3]
        vector[p], vector[p + 1], vector[p + 2], vector[p + 3] = a, b, c, d
        for i in range(p + 4, size, width(vector)):
            rest = load(vector, i, size) - a * conj(load(ra, i, size)) - b * conj(load(rb, i, size))
            store(vector, i, size, rest - c * conj(load(rc, i, size)) - d * conj(load(rd, i, size)))
    for p in range(grouped, size):
        entry = vector[p]
        if p > grouped:
            entry -= conj(triangle[grouped, p]) * vector[grouped]
        if p > grouped + 1:
            entry -= conj(triangle[grouped + 1, p]) * vector[grouped + 1]
        vector[p] = entry * inverse_diagonal[p]


@kernel
def solve_upper(triangle: Matrix, inverse_diagonal: Reals, vector: Vector, size: int) -> None:
    """Replace a vector v by the solution of R w = v."""
    grouped = size - size % 4
    for p in range(size - 1, grouped - 1, -1):
        entry = vector[p]
        if p + 2 < size:
            entry -= triangle[p, p + 2] * vector[p + 2]
        if p + 1 < size:
            entry -= triangle[p, p + 1] * vector[p + 1]
        vector[p] = entry * inverse_diagonal[p]
    for p in range(grouped - 4, -1, -4):
        ra, rb, rc, rd = triangle[p], triangle[p + 1], triangle[p + 2], triangle[p + 3]
        sa = sb = sc = sd = zeros(vector)
        for i in range(p + 4, size, width(vector)):
            solved = load(vector, i, size)
            sa += solved * load(ra, i, size)
            sb += solved * load(rb, i, size)
            sc += solved * load(rc, i, size)
            sd += solved * load(rd, i, size)
        d = (vector[p + 3] - total(sd)) * inverse_diagonal[p + 3]
        c = (vector[p + 2] - total(sc) - rc[p + 3] * d) * inverse_diagonal[p + 2]
        b = (vector[p + 1] - total(sb) - rb[p + 3] * d - rb[p + 2] * c) * inverse_diagonal[p + 1]
        a = vector[p] - total(sa) - ra[p + 3] * d - ra[p + 2] * c - ra[p + 1] * b
        vector[p], vector[p + 1], vector[p + 2], vector[p + 3] = a * inverse_diagonal[p], b, c, d


@inline
def _finish_row(
    row: Vector, inverse_diagonal: Reals, index: int, first: int, stop: int, reduced: Any
) -> Any:
    """Divide a row's strip by its pivot, which is in the strip if the diagonal crosses it."""
    if index >= first:
        store(row, first, stop, reduced)
        inverse_diagonal[index] = 1 / math.sqrt(row[index].real)
    finished = inverse_diagonal[index] * reduced
    store(row, first, stop, finished)
    return finished


@vectorised_kernel
def extend_cholesky(triangle: Matrix, inverse_diagonal: Reals, start: int, size: int) -> None:
    """Turn columns `start:size`, which hold a Gram matrix, into those of its Cholesky factor.

    The columns before `start` are already factored. A matrix that is not positive definite gives
    NaN on the diagonal. There must be three spare rows and columns.
    """
    for first in range(start, size, width(triangle)):
        stop = first + width(triangle) if first + width(triangle) < size else size
        # Four rows of one strip stay in registers while the rows above are subtracted.
        for i in range(0, stop, 4):
            ra, rb, rc, rd = triangle[i], triangle[i + 1], triangle[i + 2], triangle[i + 3]
            a, b = load(ra, first, stop), load(rb, first, stop)
            c, d = load(rc, first, stop), load(rd, first, stop)
            for p in range(i):
                above = triangle[p]
                strip = load(above, first, stop)
                a -= conj(above[i]) * strip
                b -= conj(above[i + 1]) * strip
                c -= conj(above[i + 2]) * strip
                d -= conj(above[i + 3]) * strip
            a = _finish_row(ra, inverse_diagonal, i, first, stop, a)
            if i + 1 < stop:
                b = _finish_row(rb, inverse_diagonal, i + 1, first, stop, b - conj(ra[i + 1]) * a)
            if i + 2 < stop:
                c = c - conj(ra[i + 2]) * a - conj(rb[i + 2]) * b
                c = _finish_row(rc, inverse_diagonal, i + 2, first, stop, c)
            if i + 3 < stop:
                d = d - conj(ra[i + 3]) * a - conj(rb[i + 3]) * b - conj(rc[i + 3]) * c
                _finish_row(rd, inverse_diagonal, i + 3, first, stop, d)
