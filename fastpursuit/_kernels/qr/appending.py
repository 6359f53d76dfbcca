"""The two ways in which columns join the factor: from Gram entries, or by orthogonalisation."""

import math

from ..._jit.compiler import kernel
from ..._jit.lanes import conj, load, squared, store, width
from ..._jit.struct import call_python
from ..matrix.columns import gather
from ..matrix.gram import require_entries
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..primitives.vectors import add_rows, dot, dot_rows
from .factor import Factor


@kernel
def _append_one(factor: Factor, last: int) -> None:
    triangle, members, column, gram = factor.triangle, factor.members, factor.scratch, factor.gram
    products, place = gram.entries[gram.row[members[last]]], gram.column
    for i in range(last + 1):
        column[i] = products[place[members[i]]]
    solve_lower(triangle, factor.inverse_diagonal, column, last)
    remainder = 1.0 * column[last].real
    for i in range(last):
        triangle[i, last] = column[i]
        remainder -= squared(column[i])
    pivot = math.sqrt(remainder)
    triangle[last, last], factor.inverse_diagonal[last] = pivot, 1 / pivot


@kernel
def _append_block(factor: Factor, start: int, size: int) -> None:
    triangle, members, places = factor.triangle, factor.members, factor.places
    gram, gram_row, gram_column = factor.gram.entries, factor.gram.row, factor.gram.column
    for i in range(start, size):
        places[i] = gram_column[members[i]]
    for i in range(size):
        row, products = triangle[i], gram[gram_row[members[i]]]
        for c in range(start if start > i else i, size):
            row[c] = conj(products[places[c]])
    extend_cholesky(triangle, factor.inverse_diagonal, start, size)


@kernel
def append_from_gram(factor: Factor, size: int) -> bool:
    """Extend R alone to the first `size` members, or return False if a pivot is too small.

    This is the fast way, but it squares the condition number.
    """
    start, members = factor.rank, factor.members
    require_entries(factor.gram, factor.matrix, members[:size])
    if size == start + 1:
        _append_one(factor, start)
    else:
        _append_block(factor, start, size)
    for i in range(start, size):
        norm = factor.matrix.column_norm[members[i]]
        if not 0 < squared(factor.inverse_diagonal[i] * norm) * factor.pivot_floor < 1:
            return False
    for i in range(start, size):
        factor.position[members[i]] = i
    factor.rank = size
    return True


@kernel
def _orthogonalise(factor: Factor, last: int) -> float:
    """Clear row `last` of the basis of the rows before it, and return the norm that is left."""
    m, basis, triangle, overlap = factor.matrix.m, factor.basis, factor.triangle, factor.scratch
    earlier, vector = factor.matrix.identity[:last], basis[last]
    for i in range(last):
        triangle[i, last] = 0
    # Gram-Schmidt loses orthogonality once, and a second pass restores it.
    for _ in range(2):
        dot_rows(basis, earlier, vector, overlap, m)
        for i in range(last):
            triangle[i, last] += overlap[i]
            overlap[i] = -overlap[i]
        add_rows(basis, earlier, overlap, vector, m)
    return math.sqrt(dot(vector, vector, m).real)


@kernel
def append_orthogonally(factor: Factor, size: int) -> None:
    """Extend Q and R by the members up to `size`, leaving out those that are dependent."""
    if factor.basis.shape[0] == 0:
        call_python(factor.itself, "allocate_basis")
    B, members, triangle, mix = factor.matrix, factor.members, factor.triangle, factor.scratch
    m, norm = B.m, B.column_norm
    for candidate in range(factor.rank, size):
        last, j = factor.rank, members[candidate]
        gather(B, members[candidate : candidate + 1], factor.basis[last : last + 1])
        pivot = _orthogonalise(factor, last)
        # What is left of a dependent column is the rounding error of the mix that cancels it.
        for i in range(last):
            mix[i] = triangle[i, last]
        solve_upper(triangle, factor.inverse_diagonal, mix, last)
        cancelled = squared(norm[j])
        for i in range(last):
            cancelled += squared(mix[i] * norm[members[i]])
        if pivot > (8 + math.sqrt(m)) * factor.eps * math.sqrt(cancelled) and last < B.n_observed:
            vector = factor.basis[last]
            for i in range(0, m, width(vector)):
                store(vector, i, m, (1 / pivot) * load(vector, i, m))
            triangle[last, last], factor.inverse_diagonal[last] = pivot, 1 / pivot
            members[last], factor.position[j] = j, last
            factor.rank += 1
