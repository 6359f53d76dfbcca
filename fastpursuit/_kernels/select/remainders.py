"""What is left of each group once the span of other columns is taken out.

With P the projector off that span, each group G has a small factorisation P B_G = Q R. The group
would lower ‖r‖² by ‖R⁻ᴴ g_G‖², and coefficients x_G add ‖R x_G‖ to the fit. Neither depends on the
units of the columns, on their correlations, or on any that depend on the others.

R comes from the Gram matrix of P B_G, which one product updates for all groups as the span grows.
A group that has lost too many digits in that way is orthogonalised instead.
"""

import math

import numpy as np

from ..._jit.annotations import Doubles, Indices, Vector
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import conj, squared
from ..interrupts import allow_interrupt
from ..matrix.columns import gather
from ..matrix.products import adjoint
from ..matrix.scaled import SPARSE, ScaledMatrix
from ..part import Part
from ..primitives.vectors import clear, copy, dot_rows
from ..qr.appending import append_orthogonally
from ..qr.factor import Factor, truncate
from ..workspace import Workspace
from .structure import Structure, columns_of

_DEPENDENT = -1.0  # as a floor: the column adds nothing, however the span grows


class Remainders(Part):
    """A span, and a square block for each group, with its rows one after another."""

    span: Factor  # always with Q
    version: int  # of the matrix
    trusts_norms: bool  # a group of one need not be read, as the matrix knows its norm
    followed: Indices  # the leading columns of the support, where the span follows that
    n_followed: int

    block_starts: Indices  # empty where only the span is kept
    grams: Vector  # upper triangles
    triangles: Vector  # R, with a row of zeros for each dependent column
    ranks: Indices
    inverse_pivots: Doubles  # by column; zero for a dependent one
    floors: Doubles  # by column: the least squared pivot that its Gram entries can give

    row: Vector

    def __init__(self, ws: Workspace, n_spanning: int, with_blocks: bool) -> None:
        super().__init__(ws.dtype)
        sizes = np.diff(ws.structure.group_starts) * with_blocks
        self.span = Factor(ws.matrix, ws.gram, n_spanning + int(sizes.max(initial=0)) + 1)
        self.span.allocate_basis()
        self.span.orthogonal, self.version = True, -1
        self.allocate("followed", ws.capacity + 1)
        if with_blocks:
            self.block_starts = np.append(0, (sizes**2).cumsum())
            self.allocate("grams triangles", self.block_starts[-1])
            self.allocate("ranks", len(sizes))
            self.allocate("inverse_pivots floors row", ws.n)


@inline
def has_blocks(remainders: Remainders) -> bool:
    """Return whether the groups are factored."""
    return remainders.block_starts.shape[0] > 0


@kernel
def _pair_sparse(B: ScaledMatrix, columns: Indices, spread: Vector, gram: Vector) -> None:
    """Fill a group's Gram matrix from its stored entries. `spread` is zero before and after."""
    values, rows, starts, scale = B.sparse_values, B.sparse_rows, B.sparse_starts, B.column_scale
    size = columns.shape[0]
    for b in range(size):
        j = columns[b]
        for entry in range(starts[j], starts[j + 1]):
            spread[rows[entry]] += values[entry] * scale[j] * B.row_weight[rows[entry]] ** 2
        for a in range(b + 1):
            i, product = columns[a], 0 * spread[0]
            for entry in range(starts[i], starts[i + 1]):
                product += conj(values[entry] * scale[i]) * spread[rows[entry]]
            gram[a * size + b] = product
        for entry in range(starts[j], starts[j + 1]):
            spread[rows[entry]] = 0


@kernel
def _pair_within_groups(ws: Workspace, remainders: Remainders) -> None:
    """Set the Gram matrices of the whole columns, while the span is empty."""
    B, structure, span = ws.matrix, ws.structure, remainders.span
    copies, products = span.basis, span.scratch
    clear(copies[0], ws.m)
    for group in range(structure.n_groups):
        columns, gram = columns_of(structure, group), remainders.grams
        size, first = columns.shape[0], remainders.block_starts[group]
        if size == 1 and remainders.trusts_norms:
            gram[first] = squared(B.column_norm[columns[0]])
        elif B.kind == SPARSE:
            _pair_sparse(B, columns, copies[0], gram[first:])
        else:
            gather(B, columns, copies)
            for b in range(size):
                dot_rows(copies, B.identity[: b + 1], copies[b], products, ws.m)
                for a in range(b + 1):
                    gram[first + a * size + b] = products[a]
        for a in range(size):
            energy = gram[first + a * (size + 1)].real
            remainders.floors[columns[a]] = ws.gram_floor * energy if energy > 0 else _DEPENDENT


@kernel
def _extend(span: Factor, column: int) -> bool:
    """Append a column, and return whether it was independent. R has its coordinates either way."""
    last = span.rank
    span.members[last] = column
    append_orthogonally(span, last + 1)
    return span.rank > last


@kernel
def _widen(ws: Workspace, remainders: Remainders, column: int) -> None:
    """Add a column to the span, and take its direction out of every Gram matrix."""
    structure, span, row, gram = ws.structure, remainders.span, remainders.row, remainders.grams
    if _extend(span, column) and has_blocks(remainders):
        adjoint(ws.matrix, span.basis[span.rank - 1], row)
        for group in range(structure.n_groups):
            columns, first = columns_of(structure, group), remainders.block_starts[group]
            size = columns.shape[0]
            for a in range(size):
                for b in range(a, size):
                    gram[first + a * size + b] -= row[columns[a]] * conj(row[columns[b]])
    allow_interrupt(ws)


@kernel
def _orthogonalise(remainders: Remainders, columns: Indices, first: int) -> None:
    """Make a group's R from its columns, and its Gram matrix from R."""
    span, inverse_pivots, size = remainders.span, remainders.inverse_pivots, columns.shape[0]
    gram, triangle, n_spanning = remainders.grams[first:], remainders.triangles[first:], span.rank
    for b in range(size):
        last, j = span.rank, columns[b]
        pivot = span.triangle[last, last].real if _extend(span, j) else 0.0
        inside = outside = 0.0
        for i in range(last):
            inside += squared(span.triangle[i, last]) * (i < n_spanning)
            outside += squared(span.triangle[i, last]) * (i >= n_spanning)
        # A score is g over the pivot, which must leave it half of its digits.
        least = span.eps * (inside + outside)
        if not squared(pivot) > least:
            pivot = 0.0
            truncate(span, last)
        place, is_outside = n_spanning, outside + squared(pivot) > least
        for a in range(b):
            has_row = inverse_pivots[columns[a]] > 0
            triangle[a * size + b] = span.triangle[place, last] if has_row and is_outside else 0
            place += has_row
        triangle[b * size + b], inverse_pivots[j] = pivot, 1 / pivot if pivot > 0 else 0.0
        for a in range(b + 1):
            gram[a * size + b] = 0
            for i in range(a + 1):
                gram[a * size + b] += conj(triangle[i * size + a]) * triangle[i * size + b]
        remainders.floors[j] = span.gram_floor * gram[b * size + b].real if pivot else _DEPENDENT
    truncate(span, n_spanning)


@inline
def _cholesky(remainders: Remainders, columns: Indices, first: int) -> bool:
    """Make a group's R from its Gram matrix, or return False if a pivot is too small for that."""
    gram, triangle, size = remainders.grams, remainders.triangles, columns.shape[0]
    for a in range(size):
        row, floor = first + a * size, remainders.floors[columns[a]]
        for b in range(a, size):
            triangle[row + b] = gram[row + b]
        for i in range(a):
            factor = conj(triangle[first + i * size + a])
            for b in range(a, size):
                triangle[row + b] -= factor * triangle[first + i * size + b]
        inverse = 0.0
        if floor != _DEPENDENT:
            if not triangle[row + a].real > floor:
                return False
            inverse = 1 / math.sqrt(triangle[row + a].real)
        for b in range(a, size):
            triangle[row + b] *= inverse
        remainders.inverse_pivots[columns[a]] = inverse
    return True


@kernel
def _factor_groups(ws: Workspace, remainders: Remainders) -> None:
    structure = ws.structure
    for group in range(structure.n_groups):
        columns, first = columns_of(structure, group), remainders.block_starts[group]
        if not _cholesky(remainders, columns, first):
            _orthogonalise(remainders, columns, first)
            allow_interrupt(ws)
        remainders.ranks[group] = 0
        for j in columns:
            remainders.ranks[group] += remainders.inverse_pivots[j] > 0


@kernel
def take_out_included(ws: Workspace) -> None:
    """Bring `beyond_included` up to date with the matrix."""
    remainders = ws.structure.beyond_included
    if remainders.version == ws.matrix.version:
        return
    truncate(remainders.span, 0)
    if has_blocks(remainders):
        _pair_within_groups(ws, remainders)
    for column in ws.structure.included:
        _widen(ws, remainders, column)
    if has_blocks(remainders):
        _factor_groups(ws, remainders)
    remainders.version = ws.matrix.version


@kernel
def _restart(structure: Structure) -> None:
    source, remainders = structure.beyond_included, structure.beyond_support
    truncate(remainders.span, 0)
    for column in structure.included:
        _extend(remainders.span, column)
    copy(source.grams, remainders.grams, source.grams.shape[0])
    for j in range(source.floors.shape[0]):
        remainders.floors[j] = source.floors[j]
    remainders.n_followed, remainders.version = 0, source.version


@kernel
def take_out_support(ws: Workspace) -> None:
    """Bring `beyond_support` up to date with the support, which most often has only grown."""
    remainders, support, size = ws.structure.beyond_support, ws.iterate.support, ws.iterate.size
    take_out_included(ws)
    is_stale = remainders.version != ws.matrix.version or remainders.n_followed > size
    for i in range(0 if is_stale else remainders.n_followed):
        is_stale |= remainders.followed[i] != support[i]
    if is_stale:
        _restart(ws.structure)
    for i in range(remainders.n_followed, size):
        remainders.followed[i] = support[i]
        if ws.structure.group_of[support[i]] >= 0:
            _widen(ws, remainders, support[i])
    remainders.n_followed = size
    _factor_groups(ws, remainders)
