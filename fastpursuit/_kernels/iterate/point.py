"""Verbs on the iterate x: changing it, and its residual and gradient, which are made lazily."""

import math

from ..._jit.annotations import Indices, Matrix, Vector
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import squared
from ..matrix.products import adjoint, adjoint_on, apply
from ..primitives.vectors import add_multiple, add_rows, copy, dot
from ..select.selection import mark
from ..workspace import GRAM_FULL, GRAM_OF_PANEL, Workspace


@inline
def note_move(ws: Workspace, projected: bool) -> None:
    """Record that x has changed, and whether it is now a least-squares fit."""
    ws.projected = projected
    ws.polished = ws.at_best = ws.residual_fresh = ws.gradient_fresh = False
    ws.residual_norm = -1.0


@kernel
def restrict(ws: Workspace, columns: Indices) -> bool:
    """Make `columns` the support, zero x elsewhere, and return whether any column left."""
    stamp, marks, support, x = mark(ws, columns), ws.marks, ws.support, ws.x
    shrank = False
    for i in range(ws.size):
        if marks[support[i]] != stamp:
            shrank = True
            for signal in range(ws.n_signals):
                x[signal, support[i]] = 0
    ws.size = columns.shape[0]
    for i in range(columns.shape[0]):
        support[i] = columns[i]
    return shrank


@kernel
def keep(ws: Workspace, values: Matrix, columns: Indices) -> None:
    """Set x to `values` on `columns` and to zero elsewhere: hard thresholding."""
    restrict(ws, columns)
    for signal in range(ws.n_signals):
        x, source = ws.x[signal], values[signal]
        for i in range(columns.shape[0]):
            x[columns[i]] = source[columns[i]]
    note_move(ws, columns.shape[0] == 0)


@kernel
def image(ws: Workspace, values: Vector, columns: Indices, out: Vector) -> float:
    """Set out = B v, where v is `values` on `columns` and zero elsewhere, and return ‖v‖²."""
    coef, energy = ws.coef, 0.0
    for i in range(columns.shape[0]):
        coef[i] = values[columns[i]]
        energy += squared(coef[i])
    apply(ws, columns, coef, out)
    return energy


@kernel
def residual(ws: Workspace) -> Matrix:
    """Return y − Bx, and set `ws.residual_norm` to its norm."""
    if not ws.residual_fresh:
        energy = 0.0
        for signal in range(ws.n_signals):
            r = ws.residual[signal]
            image(ws, ws.x[signal], ws.support[: ws.size], r)
            add_multiple(ws.y[signal], -1.0, r, r, ws.m)
            energy += dot(r, r, ws.m).real
        ws.residual_norm, ws.residual_fresh = math.sqrt(energy), True
    return ws.residual


@kernel
def correlate_columns(ws: Workspace, columns: Indices) -> None:
    """Make sure that these entries of Bᴴy are known. A run on estimates needs few of them."""
    marks, missing, count = ws.correlation_marks, ws.factor_rows, 0
    for c in range(0 if ws.correlated else columns.shape[0]):
        missing[count] = columns[c]
        count += marks[columns[c]] != ws.n_loaded
    if count:
        products, correlation = ws.factor_coef, ws.correlation[0]
        adjoint_on(ws, missing[:count], ws.y[0], products)
        for c in range(count):
            correlation[missing[c]], marks[missing[c]] = products[c], ws.n_loaded


@inline
def gradient_slack(ws: Workspace) -> float:
    """Return the ratio within which entries of g are tied. Its rounding is relative to y, not r."""
    if not 0 < ws.residual_norm < 0.01 * ws.y_norm:
        return ws.tie_slack
    return max(ws.tie_slack, min(0.01 * ws.tie_slack * ws.y_norm / ws.residual_norm, 1e-6))


@kernel
def gradient_entry(ws: Workspace, column: Indices) -> float:
    """Return the entry of a real g at a set of one column."""
    if ws.gram_kind != GRAM_FULL:
        adjoint_on(ws, column, residual(ws)[0], ws.factor_coef)
        return ws.factor_coef[0].real
    correlate_columns(ws, column)
    j, support, x, gram = column[0], ws.support, ws.x[0], ws.gram
    entry = 1.0 * ws.correlation[0, j].real
    for i in range(ws.size):
        entry -= (gram[j, support[i]] * x[support[i]]).real
    return entry


@kernel
def _gradient_from_gram(ws: Workspace, signal: int) -> None:
    support, x, coef, rows = ws.support, ws.x[signal], ws.coef, ws.product_rows
    gram_row = ws.gram_row
    for i in range(ws.size):
        coef[i], rows[i] = -x[support[i]], gram_row[support[i]]
    add_rows(ws.gram, rows[: ws.size], coef, ws.gradient[signal], ws.n)


@kernel
def gradient(ws: Workspace) -> Matrix:
    """Return g = Bᴴ(y − Bx)."""
    if not ws.gradient_fresh:
        has_rows = ws.gram_kind != GRAM_OF_PANEL and not ws.orthogonal
        if has_rows and not ws.correlated:
            adjoint(ws, ws.y[0], ws.correlation[0])
            ws.correlated = True
        for signal in range(ws.n_signals):
            if ws.correlated and (ws.size == 0 or has_rows):
                copy(ws.correlation[signal], ws.gradient[signal], ws.n)
                if ws.size:
                    _gradient_from_gram(ws, signal)
            else:
                adjoint(ws, residual(ws)[signal], ws.gradient[signal])
        ws.gradient_fresh = True
    return ws.gradient


@kernel
def step_along(ws: Workspace, direction: Matrix, step: float) -> Matrix:
    """Return x + step·direction, until the next such step."""
    for signal in range(ws.n_signals):
        add_multiple(ws.x[signal], step, direction[signal], ws.trial[signal], ws.n)
    return ws.trial


@kernel
def line_search(ws: Workspace, direction: Matrix, columns: Indices) -> float:
    """Return ‖d‖²/‖Bd‖² for d = `direction` on `columns`, or 1 where that is undefined."""
    out = ws.images[0]
    energy = image(ws, direction[0], columns, out)
    image_energy = dot(out, out, ws.m).real
    return energy / image_energy if image_energy > 0 else 1.0
