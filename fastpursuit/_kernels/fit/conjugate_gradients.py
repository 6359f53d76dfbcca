"""Least squares on a support by conjugate gradients (CGLS), started from the current x."""

import math

from ..._jit.annotations import Doubles, Indices, Vector
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import squared
from ..interrupts import allow_interrupt
from ..iterate.point import current_support, gradient, note_move, residual, restrict
from ..matrix.products import adjoint, adjoint_on, apply
from ..matrix.scaled import OPERATOR
from ..part import Part
from ..primitives.vectors import add_multiple, dot
from ..workspace import Workspace


class ConjugateGradients(Part):
    """The vectors of an iterative fit."""

    gradient: Vector  # on the support, preconditioned
    direction: Vector
    image: Vector  # of the direction
    ridge: Doubles  # by column, the weight of |x|² that is added to ‖r‖²; empty for none
    most_steps: int  # zero for as many as it takes

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("gradient direction", ws.capacity + 1)
        self.allocate("image", ws.m)


@kernel
def rounding_goal(ws: Workspace) -> float:
    """Return the residual norm at which a fit counts as exact."""
    signals = ws.signals
    goal = 0.1 * min(signals.threshold, ws.exact_tol * signals.norm)
    return max(goal, 2 * ws.eps * signals.norm)


@inline
def _ridge_energy(ws: Workspace, coef: Vector) -> float:
    """Return the ridge term of coefficients on the support."""
    ridge, support, energy = ws.cg.ridge, ws.iterate.support, 0.0
    for i in range(ws.iterate.size if ridge.shape[0] else 0):
        energy += ridge[support[i]] * squared(coef[i])
    return energy


@kernel
def _precondition(ws: Workspace, signal: int) -> float:
    """Set the gradient to g on the support over the squared column norms; return its g-norm."""
    B, iterate, ridge = ws.matrix, ws.iterate, ws.cg.ridge
    support, scaled, norm = current_support(ws), ws.cg.gradient, B.column_norm
    if B.kind == OPERATOR:
        for i in range(iterate.size):
            scaled[i] = iterate.gradient[signal, support[i]]
    else:
        adjoint_on(B, support, iterate.residual[signal], scaled)
    energy = 0.0
    if ridge.shape[0]:
        for i in range(iterate.size):
            j = support[i]
            slope, inverse = (
                scaled[i] - ridge[j] * iterate.x[signal, j],
                1 / (squared(norm[j]) + ridge[j]),
            )
            energy += squared(slope) * inverse
            scaled[i] = slope * inverse
        return energy
    for i in range(iterate.size):
        inverse = 1 / norm[support[i]] if norm[support[i]] > 0 else 0.0
        energy += squared(scaled[i] * inverse)
        scaled[i] = scaled[i] * inverse * inverse
    return energy


@kernel
def descend(ws: Workspace, signal: int, tolerance: float) -> float:
    """Iterate until ‖g on the support‖ ≤ tolerance·‖r‖, and return ‖r‖².

    The signal's residual must be up to date, and so must an operator's gradient.
    """
    B, iterate, cg = ws.matrix, ws.iterate, ws.cg
    m, size, support = ws.m, iterate.size, current_support(ws)
    x, r, direction, image = iterate.x[signal], iterate.residual[signal], cg.direction, cg.image
    goal = squared(rounding_goal(ws)) / ws.n_signals
    misfit, slope = dot(r, r, m).real, _precondition(ws, signal)
    for i in range(size):
        direction[i] = cg.gradient[i]
    # Exact arithmetic needs `size` steps; rounding delays an ill-conditioned solve.
    for count in range(cg.most_steps if cg.most_steps else 10 * size + 50):
        # A loose solve takes at least one step, or a weak new column would stay at zero.
        bound = tolerance if count else ws.exact_tol
        if not ((misfit > goal or cg.ridge.shape[0] > 0) and slope > bound * bound * misfit):
            break
        apply(B, support, direction, image)
        curvature = dot(image, image, m).real + _ridge_energy(ws, direction)
        if not curvature > 0:
            break
        step = slope / curvature
        for i in range(size):
            x[support[i]] += step * direction[i]
        add_multiple(r, -step, image, r, m)
        if B.kind == OPERATOR:
            # An operator gives the whole gradient anyway, and the next selection needs it.
            adjoint(B, r, iterate.gradient[signal])
        previous, misfit, slope = slope, dot(r, r, m).real, _precondition(ws, signal)
        add_multiple(cg.gradient, slope / previous, direction, direction, size)
        allow_interrupt(ws)
    return misfit


@kernel
def fit_iteratively(ws: Workspace, columns: Indices, tolerance: float) -> None:
    """Set x to the least-squares fit on `columns`, to a relative `tolerance` on its gradient."""
    iterate = ws.iterate
    if restrict(iterate, columns):
        note_move(iterate, False)
    residual(ws)
    if ws.matrix.kind == OPERATOR:
        gradient(ws)
    energy = 0.0
    for signal in range(ws.n_signals):
        energy += descend(ws, signal, tolerance)
    note_move(iterate, True)
    iterate.polished = tolerance <= ws.exact_tol
    iterate.residual_norm, iterate.residual_fresh = math.sqrt(energy), True
    iterate.gradient_fresh = ws.matrix.kind == OPERATOR
