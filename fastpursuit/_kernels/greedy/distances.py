"""How far each column lies from the span of the support, by which OLS judges it.

Adding column j lowers ‖r‖ by |g_j| over that distance. When a unit vector q joins the span, the
squared distance falls by |b_jᴴq|². As in QR with column pivoting, one that has lost most of its
digits in that way is measured again.
"""

import math

from ..._jit.annotations import Doubles, Indices, Matrix, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..._jit.struct import has
from ..interrupts import allow_interrupt
from ..iterate.point import current_support
from ..matrix.columns import gather
from ..matrix.gram import GRAM_OF_CACHE
from ..matrix.products import adjoint, adjoint_on, apply
from ..part import Part
from ..primitives.triangular import solve_lower, solve_upper
from ..primitives.vectors import add_multiple, add_rows, clear, dot, dot_rows
from ..workspace import Workspace

_SETTLED = -math.inf  # as a bound for measuring again: never


class Distances(Part):
    """The columns' distances from the span of some of them, relative to their norms."""

    outside: Doubles  # by column: the share of its energy outside the span
    doubtful: Doubles  # by column: the share below which `outside` has too few digits
    inverse_norm: Doubles  # by column; zero for one that lies in the span
    spanning: Indices
    size: int
    orthogonal: bool  # the shares came from Q, and not from R alone
    version: int  # of the matrix

    # An operator's column norms are only estimated, and the distances need the true ones.
    operator_norms: Doubles  # empty where those of the matrix serve

    column: Matrix  # one row
    image: Vector
    row: Vector
    mix: Vector
    direction: Vector
    places: Indices

    def __init__(self, ws: Workspace, measures_norms: bool) -> None:
        super().__init__(ws.dtype)
        self.version = -1
        self.allocate("outside doubtful inverse_norm row", ws.n)
        self.allocate("operator_norms", ws.n * measures_norms)
        self.allocate("spanning mix direction places", ws.capacity + 1)
        self.allocate("image", ws.m)
        self.allocate_rows("column", 1, ws.m)


@inline
def least_share(ws: Workspace) -> float:
    """Return the least share that a score is divided by, lest it magnify the rounding of g."""
    return ws.eps**0.75


@inline
def _norm(ws: Workspace, j: int) -> float:
    measured = ws.distances.operator_norms
    return measured[j] if measured.shape[0] else 1.0 * ws.matrix.column_norm[j]


@kernel
def _measure_operator(ws: Workspace) -> None:
    """Take the column norms by a product for each row or each column, whichever are fewer."""
    B, distances = ws.matrix, ws.distances
    norms, vector, row = distances.operator_norms, distances.column[0], distances.row
    for j in range(ws.n):
        norms[j] = 0.0
        if ws.n <= ws.m:
            gather(B, B.identity[j : j + 1], distances.column)
            norms[j] = dot(vector, vector, ws.m).real
    for i in range(ws.m if ws.m < ws.n else 0):
        clear(vector, ws.m)
        vector[i] = 1
        adjoint(B, vector, row)
        for j in range(ws.n):
            norms[j] += squared(row[j])
    for j in range(ws.n):
        norms[j] = math.sqrt(norms[j])


@kernel
def _project_out_iteratively(ws: Workspace, columns: Indices, z: Vector) -> None:
    """Clear z of the span of `columns` by conjugate gradients."""
    B, distances, m, size = ws.matrix, ws.distances, ws.m, columns.shape[0]
    slopes, direction, image = distances.mix, distances.direction, distances.image
    misfit, previous = dot(z, z, m).real, math.inf
    goal = squared(ws.eps) * misfit
    clear(direction, size)
    for _ in range(10 * size + 50 if size else 0):
        adjoint_on(B, columns, z, slopes)
        slope = 0.0
        for i in range(size):
            inverse = 1 / _norm(ws, columns[i])
            slope += squared(slopes[i] * inverse)
            slopes[i] = slopes[i] * inverse * inverse
        if not (misfit > goal and slope > squared(ws.exact_tol) * misfit):
            return
        add_multiple(slopes, slope / previous, direction, direction, size)
        apply(B, columns, direction, image)
        curvature = dot(image, image, m).real
        if not curvature > 0:
            return
        add_multiple(z, -slope / curvature, image, z, m)
        misfit, previous = dot(z, z, m).real, slope
        allow_interrupt(ws)


@kernel
def _remainder(ws: Workspace, j: int, size: int) -> float:
    """Set the column to b_j less its projection on the first `size` that span; return its norm."""
    B, factor, distances, m = ws.matrix, ws.factor, ws.distances, ws.m
    z, mix, columns = distances.column[0], distances.mix, distances.spanning[:size]
    gather(B, B.identity[j : j + 1], distances.column)
    if not has(factor):
        _project_out_iteratively(ws, columns, z)
    # A second pass removes what rounding left in the first.
    for _ in range(2 * has(factor)):
        if factor.orthogonal:
            dot_rows(factor.basis, B.identity[:size], z, mix, m)
            clear(distances.image, m)
            add_rows(factor.basis, B.identity[:size], mix, distances.image, m)
        else:
            adjoint_on(B, columns, z, mix)
            solve_lower(factor.triangle, factor.inverse_diagonal, mix, size)
            solve_upper(factor.triangle, factor.inverse_diagonal, mix, size)
            apply(B, columns, mix, distances.image)
        add_multiple(z, -1.0, distances.image, z, m)
    return math.sqrt(dot(z, z, m).real)


@kernel
def _correlate_direction(ws: Workspace, last: int) -> float:
    """Set the row to Bᴴq, for the q that spanning column `last` adds, and return ‖q‖."""
    B, factor, gram, distances = ws.matrix, ws.factor, ws.gram, ws.distances
    row, mix, columns = distances.row, distances.mix, distances.spanning[: last + 1]
    if not has(factor):
        length = _remainder(ws, columns[last], last)
        adjoint(B, distances.column[0], row)
        return length
    if factor.orthogonal:
        adjoint(B, factor.basis[last], row)
        return 1.0
    clear(mix, last)
    mix[last] = 1
    solve_upper(factor.triangle, factor.inverse_diagonal, mix, last + 1)
    if gram.kind == GRAM_OF_CACHE:
        apply(B, columns, mix, distances.image)
        adjoint(B, distances.image, row)
    else:
        for i in range(last + 1):
            distances.places[i] = gram.row[columns[i]]
        clear(row, ws.n)
        add_rows(gram.entries, distances.places[: last + 1], mix, row, ws.n)
    return 1.0


@vectorised_kernel
def _reset(ws: Workspace) -> None:
    distances = ws.distances
    if distances.version != ws.matrix.version and distances.operator_norms.shape[0]:
        _measure_operator(ws)
    outside, doubtful, inverse_norm = distances.outside, distances.doubtful, distances.inverse_norm
    for j in range(ws.n):
        norm = _norm(ws, j)
        outside[j], doubtful[j] = 1.0, ws.gram_floor
        inverse_norm[j] = 1 / norm if norm > 0 else 0.0
    distances.size, distances.version = 0, ws.matrix.version


@vectorised_kernel
def _widen(ws: Workspace, column: int) -> int:
    """Add a column to those that span, and return how many shares are now doubtful."""
    distances, last = ws.distances, ws.distances.size
    outside, doubtful, inverse_norm = distances.outside, distances.doubtful, distances.inverse_norm
    distances.spanning[last], distances.size = column, last + 1
    inverse_norm[column], doubtful[column] = 0.0, _SETTLED
    length = _correlate_direction(ws, last)
    row, unit, n_doubtful = distances.row, 1 / length if length > 0 else 0.0, 0
    for j in range(ws.n):
        outside[j] -= squared(row[j] * (inverse_norm[j] * unit))
        n_doubtful += outside[j] < doubtful[j]
    return n_doubtful


@kernel
def _measure_doubtful(ws: Workspace) -> None:
    distances = ws.distances
    outside, doubtful, inverse_norm = distances.outside, distances.doubtful, distances.inverse_norm
    for j in range(ws.n):
        if outside[j] < doubtful[j]:
            sine = _remainder(ws, j, distances.size) * inverse_norm[j]
            outside[j] = squared(sine)
            doubtful[j] = ws.gram_floor * outside[j] if outside[j] > least_share(ws) else _SETTLED
            if not sine > (8 + math.sqrt(ws.m)) * ws.eps:
                inverse_norm[j] = 0.0
            allow_interrupt(ws)


@kernel
def update_distances(ws: Workspace) -> None:
    """Make the distances those from the span of the support, on which x is a fit."""
    distances, factor, size = ws.distances, ws.factor, ws.iterate.size
    columns = factor.members[:size] if has(factor) else current_support(ws)
    orthogonal = has(factor) and factor.orthogonal
    # Columns leave only under x ≥ 0, and the distances are then made afresh.
    is_stale = distances.version != ws.matrix.version or distances.orthogonal != orthogonal
    is_stale |= distances.size > size
    for i in range(0 if is_stale else distances.size):
        is_stale |= distances.spanning[i] != columns[i]
    if is_stale:
        _reset(ws)
    distances.orthogonal, n_doubtful = orthogonal, 0
    for i in range(distances.size, size):
        n_doubtful = _widen(ws, columns[i])
    if n_doubtful:
        _measure_doubtful(ws)
