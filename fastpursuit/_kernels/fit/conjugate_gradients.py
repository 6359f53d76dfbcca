"""Least squares on a support by conjugate gradients (CGLS), started from the current x."""

import math

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..iterate.point import gradient, note_move, residual, restrict
from ..matrix.products import adjoint, adjoint_on, apply
from ..primitives.interrupts import allow_interrupt
from ..primitives.vectors import add_multiple, dot
from ..workspace import OPERATOR, Workspace


@kernel
def rounding_goal(ws: Workspace) -> float:
    """Return the residual norm at which a fit counts as exact."""
    goal = 0.1 * min(ws.threshold, ws.exact_tol * ws.y_norm)
    return max(goal, 2 * ws.eps * ws.y_norm)


@kernel
def _precondition(ws: Workspace, signal: int) -> float:
    """Set `ws.cg_gradient` to g on the support over the squared column norms; return its g-norm."""
    support, scaled, norm = ws.support[: ws.size], ws.cg_gradient, ws.column_norm
    if ws.kind == OPERATOR:
        for i in range(ws.size):
            scaled[i] = ws.gradient[signal, support[i]]
    else:
        adjoint_on(ws, support, ws.residual[signal], scaled)
    energy = 0.0
    for i in range(ws.size):
        inverse = 1 / norm[support[i]] if norm[support[i]] > 0 else 0.0
        energy += squared(scaled[i] * inverse)
        scaled[i] = scaled[i] * inverse * inverse
    return energy


@kernel
def _descend(ws: Workspace, signal: int, tolerance: float) -> float:
    """Iterate until ‖g on the support‖ ≤ tolerance·‖r‖, and return ‖r‖²."""
    m, size, support = ws.m, ws.size, ws.support[: ws.size]
    x, r, direction, image = ws.x[signal], ws.residual[signal], ws.cg_direction, ws.cg_image
    goal = squared(rounding_goal(ws)) / ws.n_signals
    misfit, slope = dot(r, r, m).real, _precondition(ws, signal)
    for i in range(size):
        direction[i] = ws.cg_gradient[i]
    # Exact arithmetic needs `size` steps; rounding delays an ill-conditioned solve.
    for count in range(10 * size + 50):
        # A loose solve takes at least one step, or a weak new column would stay at zero.
        bound = tolerance if count else ws.exact_tol
        if not (misfit > goal and slope > bound * bound * misfit):
            break
        apply(ws, support, direction, image)
        curvature = dot(image, image, m).real
        if not curvature > 0:
            break
        step = slope / curvature
        for i in range(size):
            x[support[i]] += step * direction[i]
        add_multiple(r, -step, image, r, m)
        if ws.kind == OPERATOR:
            # An operator gives the whole gradient anyway, and the next selection needs it.
            adjoint(ws, r, ws.gradient[signal])
        previous, misfit, slope = slope, dot(r, r, m).real, _precondition(ws, signal)
        add_multiple(ws.cg_gradient, slope / previous, direction, direction, size)
        allow_interrupt(ws)
    return misfit


@kernel
def fit_iteratively(ws: Workspace, columns: Indices, tolerance: float) -> None:
    """Set x to the least-squares fit on `columns`, to a relative `tolerance` on its gradient."""
    if restrict(ws, columns):
        note_move(ws, False)
    residual(ws)
    if ws.kind == OPERATOR:
        gradient(ws)
    energy = 0.0
    for signal in range(ws.n_signals):
        energy += _descend(ws, signal, tolerance)
    note_move(ws, True)
    ws.polished = tolerance <= ws.exact_tol
    ws.residual_norm, ws.residual_fresh = math.sqrt(energy), True
    ws.gradient_fresh = ws.kind == OPERATOR
