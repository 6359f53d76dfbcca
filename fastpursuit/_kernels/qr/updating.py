"""Keeping the factor up to date as its set of columns changes.

Successive supports share most of their columns, so the factor is kept. Columns that enter are
appended, those that leave are rotated out, and a repeated support costs nothing.
"""

import math

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..._jit.lanes import conj, load, squared, store, width
from ..primitives.marks import mark
from ..primitives.vectors import rotate
from .appending import append_from_gram, append_orthogonally
from .factor import Factor, truncate

# Rounding builds up with each removal, so a long simulation refactors now and then.
_DOWNDATES_PER_REFACTOR = 256


@kernel
def _remove(factor: Factor, place: int) -> None:
    """Delete one column of R, and restore the triangle by Givens rotations."""
    triangle, members, size = factor.triangle, factor.members, factor.rank - 1
    factor.position[members[place]] = -1
    for i in range(size + 1):
        row = triangle[i]
        for c in range(place if place >= i else i - 1, size, width(row)):
            store(row, c, size, load(row, c + 1, size + 1))
    for i in range(place, size):
        members[i] = members[i + 1]
        factor.position[members[i]] = i
        upper, lower = triangle[i, i], triangle[i + 1, i]
        inverse = factor.inverse_diagonal
        inverse[i] = 1 / math.sqrt(squared(upper) + squared(lower))
        cosine, sine = upper * inverse[i], lower * inverse[i]
        rotate(triangle[i], triangle[i + 1], conj(cosine), conj(sine), i, size)
        if factor.orthogonal:
            rotate(factor.basis[i], factor.basis[i + 1], cosine, sine, 0, factor.matrix.m)
    factor.rank = size
    factor.n_downdates += 1
    if factor.n_reduced > place:
        factor.n_reduced = place


@kernel
def append(factor: Factor, size: int) -> None:
    """Factor the new columns at `factor.members[factor.rank:size]`."""
    if not factor.orthogonal:
        if append_from_gram(factor, size):
            return
        truncate(factor, 0)
        factor.orthogonal = True
    append_orthogonally(factor, size)


@kernel
def update(factor: Factor, columns: Indices) -> None:
    """Make the factor that of `columns`, less any that depend on the others."""
    stamp, marks = mark(factor.marks, columns), factor.marks.stamps
    members, position, m = factor.members, factor.position, factor.matrix.m
    # Estimate, in cycles, the rotations and the alternative: refactoring from the first gap.
    first_gap, n_behind, rotating = factor.rank, 0, 0.0
    for i in range(factor.rank - 1, -1, -1):
        if marks[members[i]] == stamp:
            n_behind += 1
        else:
            first_gap = i
            rotating += n_behind * (70 + 0.25 * n_behind + 0.1 * i + factor.orthogonal * 0.5 * m)
            rotating += 6 * i * (n_behind > 0)
    size = first_gap + n_behind
    n_moved = size - first_gap
    refactoring = n_moved * (40 + size * (m * 0.5 if factor.orthogonal else 1 + 0.03 * size))
    if factor.n_downdates > _DOWNDATES_PER_REFACTOR:
        truncate(factor, 0)
    elif refactoring <= rotating:
        truncate(factor, first_gap)
    else:
        for i in range(factor.rank - 1, first_gap - 1, -1):
            if marks[members[i]] == stamp:
                continue
            if i == factor.rank - 1:
                truncate(factor, i)
            else:
                _remove(factor, i)
    size = factor.rank
    for c in range(columns.shape[0]):
        if position[columns[c]] < 0:
            members[size] = columns[c]
            size += 1
    if size > factor.rank:
        append(factor, size)
