"""Least squares on a support, by the factor or by conjugate gradients."""

import math

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..._jit.lanes import conj, squared
from ..._jit.struct import has
from ..iterate.point import current_support, note_move, residual, restrict
from ..iterate.signals import correlate_columns
from ..matrix.column_cache import empty_cache
from ..matrix.gram import GRAM_ROWS, keep_rows
from ..matrix.products import adjoint_on
from ..primitives.triangular import solve_lower, solve_upper
from ..primitives.vectors import dot_rows
from ..qr.factor import truncate
from ..qr.updating import append, update
from ..workspace import Workspace
from .conjugate_gradients import fit_iteratively


@kernel
def reduce_signal(ws: Workspace, signal: int) -> None:
    """Bring Qᴴy up to date."""
    factor, signals = ws.factor, ws.signals
    size, members, reduced = factor.rank, factor.members, factor.reduced[signal]
    if factor.orthogonal:
        dot_rows(factor.basis, ws.matrix.identity[:size], signals.y[signal], reduced, ws.m)
        return
    if not signals.correlated:
        correlate_columns(signals, ws.matrix, members[factor.n_reduced : size])
    triangle, correlation = factor.triangle, signals.correlation[signal]
    if factor.n_reduced == size - 1:
        entry = correlation[members[size - 1]]
        for i in range(size - 1):
            entry -= conj(triangle[i, size - 1]) * reduced[i]
        reduced[size - 1] = entry * factor.inverse_diagonal[size - 1]
    elif factor.n_reduced < size:
        for i in range(size):
            reduced[i] = correlation[members[i]]
        solve_lower(triangle, factor.inverse_diagonal, reduced, size)


@kernel
def solve_factored(ws: Workspace) -> None:
    """Set x on the members, which are the support."""
    factor, iterate = ws.factor, ws.iterate
    size, members, coef, norm = factor.rank, factor.members, factor.scratch, ws.matrix.column_norm
    total = squared(ws.signals.norm)
    unexplained = cancelled = total
    for signal in range(ws.n_signals):
        reduce_signal(ws, signal)
        reduced, x = factor.reduced[signal], iterate.x[signal]
        for i in range(size):
            coef[i] = reduced[i]
            unexplained -= squared(reduced[i])
        solve_upper(factor.triangle, factor.inverse_diagonal, coef, size)
        for i in range(size):
            x[members[i]] = coef[i]
            cancelled += squared(coef[i] * norm[members[i]])
    factor.n_reduced = size
    note_move(iterate, True)
    iterate.polished = factor.orthogonal
    # ‖y‖² − ‖Qᴴy‖² is free, but loses digits as it shrinks. A small residual is measured instead.
    if unexplained > factor.pivot_floor * cancelled:
        iterate.residual_norm = math.sqrt(unexplained)


@kernel
def fit(ws: Workspace, columns: Indices) -> None:
    """Set x to the least-squares fit on `columns`."""
    factor = ws.factor
    if has(ws.cg):
        fit_iteratively(ws, columns, ws.inner_tol if ws.iterate.loose else ws.exact_tol)
    else:
        update(factor, columns)
        restrict(ws.iterate, factor.members[: factor.rank])
        solve_factored(ws)


@kernel
def fit_one_more(ws: Workspace, column: int) -> None:
    """Fit on the support and one more column, where the factor is that of the support."""
    factor, iterate = ws.factor, ws.iterate
    size = factor.rank + 1
    factor.members[size - 1] = iterate.support[size - 1] = column
    append(factor, size)
    iterate.size = size
    if factor.rank < size:
        restrict(iterate, factor.members[: factor.rank])
    solve_factored(ws)


@kernel
def _refine(ws: Workspace) -> None:
    """Correct a fit that came from R alone, or fit again with Q if it was too far off."""
    factor, iterate = ws.factor, ws.iterate
    size, members, change, norm = factor.rank, factor.members, factor.scratch, ws.matrix.column_norm
    change_energy = energy = 0.0
    for signal in range(ws.n_signals):
        x = iterate.x[signal]
        adjoint_on(ws.matrix, members[:size], iterate.residual[signal], change)
        solve_lower(factor.triangle, factor.inverse_diagonal, change, size)
        solve_upper(factor.triangle, factor.inverse_diagonal, change, size)
        for i in range(size):
            j = members[i]
            x[j] += change[i]
            change_energy += squared(change[i] * norm[j])
            energy += squared(x[j] * norm[j])
    # The correction leaves an error of about its own relative size, squared.
    if not change_energy <= ws.eps * energy:
        truncate(factor, 0)
        factor.orthogonal = True
        fit(ws, current_support(ws))
    elif change_energy > ws.eps * squared(iterate.residual_norm):
        note_move(iterate, True)


@kernel
def polish(ws: Workspace) -> None:
    """Bring a least-squares fit to the accuracy of an orthogonal factorisation."""
    iterate = ws.iterate
    if iterate.projected and not iterate.polished and iterate.size > 0:
        if has(ws.cg):
            fit_iteratively(ws, current_support(ws), ws.exact_tol)
        else:
            residual(ws)
            # A residual at the level of rounding proves the fit backward stable as it is.
            if iterate.residual_norm > 4 * ws.eps * ws.signals.norm:
                _refine(ws)
        iterate.polished = True


@kernel
def forget_fits(ws: Workspace) -> None:
    """Forget the factor and the columns behind it, so that no earlier solve affects the next."""
    factor = ws.factor
    B, gram = ws.matrix, ws.gram
    if has(factor):
        truncate(factor, 0)
        factor.orthogonal = False
    if has(B.cache) and B.cache.size:
        empty_cache(B.cache)
    if gram.kind == GRAM_ROWS:
        keep_rows(gram, gram.owners[:0])
