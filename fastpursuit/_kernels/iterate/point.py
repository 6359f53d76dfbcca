"""The iterate x: verbs that change it, and its residual and gradient, which are made lazily."""

import math

from ..._jit.annotations import Indices, Matrix, Vector
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import conj, squared
from ..._jit.struct import has
from ..matrix.gram import GRAM_FULL, GRAM_OF_CACHE, Gram
from ..matrix.products import adjoint, adjoint_on, apply
from ..matrix.scaled import ScaledMatrix
from ..part import Part
from ..primitives.marks import Marks, mark
from ..primitives.team import add_many_rows
from ..primitives.vectors import add_multiple, copy, dot
from ..workspace import Workspace
from .signals import correlate_columns


class Iterate(Part):
    """The current x, with a row for each signal, and what is known of it."""

    x: Matrix  # zero off the support
    support: Indices  # in no particular order
    size: int
    projected: bool  # x is the least-squares fit on its support
    polished: bool  # ... to full accuracy
    loose: bool  # conjugate gradients stop early, as the support has not settled
    at_best: bool  # x is the run's best iterate
    residual: Matrix
    residual_fresh: bool
    residual_norm: float  # negative when not known
    gradient: Matrix
    gradient_fresh: bool
    trial: Matrix  # a candidate for x, before it is thresholded

    marks: Marks
    coef: Vector
    rows: Indices
    line_image: Vector

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate_rows("x gradient trial", ws.n_signals, ws.n)
        self.allocate_rows("residual", ws.n_signals, ws.m)
        self.allocate("support coef rows", ws.capacity + 1)
        self.allocate("line_image", ws.m)
        self.marks = Marks(ws.dtype, ws.n)


@inline
def note_move(iterate: Iterate, projected: bool) -> None:
    """Record that x has changed, and whether it is now a least-squares fit."""
    iterate.projected = projected
    iterate.polished = iterate.at_best = iterate.residual_fresh = iterate.gradient_fresh = False
    iterate.residual_norm = -1.0


@kernel
def restrict(iterate: Iterate, columns: Indices) -> bool:
    """Make `columns` the support, zero x elsewhere, and return whether any column left."""
    stamp, marks = mark(iterate.marks, columns), iterate.marks.stamps
    support, x, shrank = iterate.support, iterate.x, False
    for i in range(iterate.size):
        if marks[support[i]] != stamp:
            shrank = True
            for signal in range(x.shape[0]):
                x[signal, support[i]] = 0
    iterate.size = columns.shape[0]
    for i in range(columns.shape[0]):
        support[i] = columns[i]
    return shrank


@kernel
def current_support(ws: Workspace) -> Indices:
    """Return S, the support of x."""
    return ws.iterate.support[: ws.iterate.size]


@kernel
def keep(ws: Workspace, values: Matrix, columns: Indices) -> None:
    """Set x to `values` on `columns` and to zero elsewhere: hard thresholding."""
    restrict(ws.iterate, columns)
    for signal in range(ws.n_signals):
        x, source = ws.iterate.x[signal], values[signal]
        for i in range(columns.shape[0]):
            x[columns[i]] = source[columns[i]]
    note_move(ws.iterate, columns.shape[0] == 0)


@kernel
def image(ws: Workspace, values: Vector, columns: Indices, out: Vector) -> float:
    """Set out = B v, where v is `values` on `columns` and zero elsewhere, and return ‖v‖²."""
    coef, energy = ws.iterate.coef, 0.0
    for i in range(columns.shape[0]):
        coef[i] = values[columns[i]]
        energy += squared(coef[i])
    apply(ws.matrix, columns, coef, out)
    return energy


@kernel
def residual(ws: Workspace) -> Matrix:
    """Return y − Bx, and note its norm in the iterate."""
    iterate = ws.iterate
    if not iterate.residual_fresh:
        energy = 0.0
        for signal in range(ws.n_signals):
            r = iterate.residual[signal]
            image(ws, iterate.x[signal], iterate.support[: iterate.size], r)
            add_multiple(ws.signals.y[signal], -1.0, r, r, ws.m)
            energy += dot(r, r, ws.m).real
        iterate.residual_norm, iterate.residual_fresh = math.sqrt(energy), True
    return iterate.residual


@inline
def gradient_slack(ws: Workspace) -> float:
    """Return the ratio within which entries of g are tied. Its rounding is relative to y, not r."""
    norm, y_norm = ws.iterate.residual_norm, ws.signals.norm
    if not 0 < norm < 0.01 * y_norm:
        return ws.tie_slack
    return max(ws.tie_slack, min(0.01 * ws.tie_slack * y_norm / norm, 1e-6))


@kernel
def gradient_entry(ws: Workspace, column: Indices) -> complex:
    """Return the entry of g at a set of one column."""
    iterate = ws.iterate
    if ws.gram.kind != GRAM_FULL:
        adjoint_on(ws.matrix, column, residual(ws)[0], iterate.coef)
        return iterate.coef[0]
    correlate_columns(ws.signals, ws.matrix, column)
    j, support, x, gram = column[0], iterate.support, iterate.x[0], ws.gram.entries
    entry = 1.0 * ws.signals.correlation[0, j]
    for i in range(iterate.size):
        entry -= conj(gram[j, support[i]]) * x[support[i]]
    return entry


@kernel
def _subtract_gram_rows(iterate: Iterate, gram: Gram, B: ScaledMatrix, signal: int) -> None:
    support, x, coef, rows = iterate.support, iterate.x[signal], iterate.coef, iterate.rows
    row = gram.row
    for i in range(iterate.size):
        coef[i], rows[i] = -x[support[i]], row[support[i]]
    add_many_rows(B.team, gram.entries, rows[: iterate.size], coef, iterate.gradient[signal], B.n)


@kernel
def gradient(ws: Workspace) -> Matrix:
    """Return g = Bᴴ(y − Bx)."""
    iterate, signals = ws.iterate, ws.signals
    if not iterate.gradient_fresh:
        has_rows = ws.gram.kind != GRAM_OF_CACHE and not (has(ws.factor) and ws.factor.orthogonal)
        if has_rows and not signals.correlated:
            adjoint(ws.matrix, signals.y[0], signals.correlation[0])
            signals.correlated = True
        for signal in range(ws.n_signals):
            if signals.correlated and (iterate.size == 0 or has_rows):
                copy(signals.correlation[signal], iterate.gradient[signal], ws.n)
                if iterate.size:
                    _subtract_gram_rows(iterate, ws.gram, ws.matrix, signal)
            else:
                adjoint(ws.matrix, residual(ws)[signal], iterate.gradient[signal])
        iterate.gradient_fresh = True
    return iterate.gradient


@kernel
def step_along(ws: Workspace, direction: Matrix, step: float) -> Matrix:
    """Return x + step·direction, until the next such step."""
    x, trial = ws.iterate.x, ws.iterate.trial
    for signal in range(ws.n_signals):
        add_multiple(x[signal], step, direction[signal], trial[signal], ws.n)
    return trial


@kernel
def line_search(ws: Workspace, direction: Matrix, columns: Indices) -> float:
    """Return ‖d‖²/‖Bd‖² for d = `direction` on `columns`, or 1 where that is undefined."""
    out = ws.iterate.line_image
    energy = image(ws, direction[0], columns, out)
    image_energy = dot(out, out, ws.m).real
    return energy / image_energy if image_energy > 0 else 1.0
