"""The two ways in which columns join the factor: from Gram entries, or by orthogonalisation."""

import math

from ..._jit.compiler import kernel
from ..._jit.lanes import conj, load, squared, store, width
from ..._jit.struct import call_python
from ..matrix.column_cache import admit, pair
from ..matrix.columns import gather
from ..matrix.gram import make_rows
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..primitives.vectors import add_rows, dot, dot_rows
from ..workspace import GRAM_OF_PANEL, GRAM_ROWS, Workspace


@kernel
def _append_one(ws: Workspace, last: int) -> None:
    triangle, members, column, place = ws.triangle, ws.members, ws.factor_coef, ws.gram_column
    products = ws.gram[ws.gram_row[members[last]]]
    for i in range(last + 1):
        column[i] = products[place[members[i]]]
    solve_lower(triangle, ws.inverse_diagonal, column, last)
    remainder = 1.0 * column[last].real
    for i in range(last):
        triangle[i, last] = column[i]
        remainder -= squared(column[i])
    pivot = math.sqrt(remainder)
    triangle[last, last], ws.inverse_diagonal[last] = pivot, 1 / pivot


@kernel
def _append_block(ws: Workspace, start: int, size: int) -> None:
    triangle, members, places = ws.triangle, ws.members, ws.factor_rows
    gram, gram_row, gram_column = ws.gram, ws.gram_row, ws.gram_column
    for i in range(start, size):
        places[i] = gram_column[members[i]]
    for i in range(size):
        row, products = triangle[i], gram[gram_row[members[i]]]
        for c in range(start if start > i else i, size):
            row[c] = conj(products[places[c]])
    extend_cholesky(triangle, ws.inverse_diagonal, start, size)


@kernel
def append_from_gram(ws: Workspace, size: int) -> bool:
    """Extend R alone to the first `size` members, or return False if a pivot is too small.

    This is the fast way, but it squares the condition number.
    """
    start, members = ws.rank, ws.members
    if ws.gram_kind == GRAM_OF_PANEL:
        admit(ws, members[:size])
        pair(ws)
    elif ws.gram_kind == GRAM_ROWS:
        make_rows(ws, members[:size])
    if size == start + 1:
        _append_one(ws, start)
    else:
        _append_block(ws, start, size)
    for i in range(start, size):
        norm = ws.column_norm[members[i]]
        if not 0 < squared(ws.inverse_diagonal[i] * norm) * ws.gram_floor < 1:
            return False
    for i in range(start, size):
        ws.position[members[i]] = i
    ws.rank = size
    return True


@kernel
def _orthogonalise(ws: Workspace, last: int) -> float:
    """Clear row `last` of the basis of the rows before it, and return the norm that is left."""
    m, basis, triangle, overlap = ws.m, ws.basis, ws.triangle, ws.factor_coef
    earlier, vector = ws.identity[:last], basis[last]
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
def append_orthogonally(ws: Workspace, size: int) -> None:
    """Extend Q and R by the members up to `size`, leaving out those that are dependent."""
    if ws.basis.shape[0] == 0:
        call_python(ws.host, "allocate_basis")
    m, members, triangle, norm, mix = ws.m, ws.members, ws.triangle, ws.column_norm, ws.factor_coef
    for candidate in range(ws.rank, size):
        last, j = ws.rank, members[candidate]
        gather(ws, members[candidate : candidate + 1], ws.basis[last : last + 1])
        pivot = _orthogonalise(ws, last)
        # What is left of a dependent column is the rounding error of the mix that cancels it.
        for i in range(last):
            mix[i] = triangle[i, last]
        solve_upper(triangle, ws.inverse_diagonal, mix, last)
        cancelled = squared(norm[j])
        for i in range(last):
            cancelled += squared(mix[i] * norm[members[i]])
        if pivot > (8 + math.sqrt(m)) * ws.eps * math.sqrt(cancelled) and last < ws.n_observed:
            vector = ws.basis[last]
            for i in range(0, m, width(vector)):
                store(vector, i, m, (1 / pivot) * load(vector, i, m))
            triangle[last, last], ws.inverse_diagonal[last] = pivot, 1 / pivot
            members[last], ws.position[j] = j, last
            ws.rank += 1
