"""Least squares on a support, by the factor or by conjugate gradients."""

import math

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..._jit.lanes import conj, squared
from ..iterate.point import correlate_columns, note_move, residual, restrict
from ..matrix.products import adjoint_on
from ..primitives.triangular import solve_lower, solve_upper
from ..primitives.vectors import dot_rows
from ..qr.updating import append, truncate, update
from ..workspace import Workspace
from .conjugate_gradients import fit_iteratively


@kernel
def reduce_signal(ws: Workspace, signal: int) -> None:
    """Bring Qᴴy up to date."""
    size, members, reduced = ws.rank, ws.members, ws.reduced[signal]
    if ws.orthogonal:
        dot_rows(ws.basis, ws.identity[:size], ws.y[signal], reduced, ws.m)
        return
    if not ws.correlated:
        correlate_columns(ws, members[ws.n_reduced : size])
    triangle, correlation = ws.triangle, ws.correlation[signal]
    if ws.n_reduced == size - 1:
        entry = correlation[members[size - 1]]
        for i in range(size - 1):
            entry -= conj(triangle[i, size - 1]) * reduced[i]
        reduced[size - 1] = entry * ws.inverse_diagonal[size - 1]
    elif ws.n_reduced < size:
        for i in range(size):
            reduced[i] = correlation[members[i]]
        solve_lower(triangle, ws.inverse_diagonal, reduced, size)


@kernel
def solve_factored(ws: Workspace) -> None:
    """Set x on the members, which are the support."""
    size, members, coef, norm = ws.rank, ws.members, ws.coef, ws.column_norm
    total = squared(ws.y_norm)
    unexplained = cancelled = total
    for signal in range(ws.n_signals):
        reduce_signal(ws, signal)
        reduced, x = ws.reduced[signal], ws.x[signal]
        for i in range(size):
            coef[i] = reduced[i]
            unexplained -= squared(reduced[i])
        solve_upper(ws.triangle, ws.inverse_diagonal, coef, size)
        for i in range(size):
            x[members[i]] = coef[i]
            cancelled += squared(coef[i] * norm[members[i]])
    ws.n_reduced = size
    note_move(ws, True)
    ws.polished = ws.orthogonal
    # ‖y‖² − ‖Qᴴy‖² is free, but loses digits as it shrinks. A small residual is measured instead.
    if unexplained > ws.gram_floor * cancelled:
        ws.residual_norm = math.sqrt(unexplained)


@kernel
def fit(ws: Workspace, columns: Indices) -> None:
    """Set x to the least-squares fit on `columns`."""
    if ws.iterative:
        fit_iteratively(ws, columns, ws.inner_tol if ws.loose else ws.exact_tol)
    else:
        update(ws, columns)
        restrict(ws, ws.members[: ws.rank])
        solve_factored(ws)


@kernel
def fit_one_more(ws: Workspace, column: int) -> None:
    """Fit on the support and one more column, where the factor is that of the support."""
    size = ws.rank + 1
    ws.members[size - 1] = ws.support[size - 1] = column
    append(ws, size)
    ws.size = size
    if ws.rank < size:
        restrict(ws, ws.members[: ws.rank])
    solve_factored(ws)


@kernel
def _refine(ws: Workspace) -> None:
    """Correct a fit that came from R alone, or fit again with Q if it was too far off."""
    size, members, change, norm = ws.rank, ws.members, ws.cg_gradient, ws.column_norm
    change_energy = energy = 0.0
    for signal in range(ws.n_signals):
        x = ws.x[signal]
        adjoint_on(ws, members[:size], ws.residual[signal], change)
        solve_lower(ws.triangle, ws.inverse_diagonal, change, size)
        solve_upper(ws.triangle, ws.inverse_diagonal, change, size)
        for i in range(size):
            j = members[i]
            x[j] += change[i]
            change_energy += squared(change[i] * norm[j])
            energy += squared(x[j] * norm[j])
    # The correction leaves an error of about its own relative size, squared.
    if not change_energy <= ws.eps * energy:
        truncate(ws, 0)
        ws.orthogonal = True
        fit(ws, ws.support[: ws.size])
    elif change_energy > ws.eps * squared(ws.residual_norm):
        note_move(ws, True)


@kernel
def polish(ws: Workspace) -> None:
    """Bring a least-squares fit to the accuracy of an orthogonal factorisation."""
    if ws.projected and not ws.polished and ws.size > 0:
        if ws.iterative:
            fit_iteratively(ws, ws.support[: ws.size], ws.exact_tol)
        else:
            residual(ws)
            # A residual at the level of rounding proves the fit backward stable as it is.
            if ws.residual_norm > 4 * ws.eps * ws.y_norm:
                _refine(ws)
        ws.polished = True
