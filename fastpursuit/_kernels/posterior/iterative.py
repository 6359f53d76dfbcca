"""The posterior mean under Gaussian priors, by conjugate gradients on all the columns."""

from ..._jit.annotations import Vector
from ..._jit.compiler import kernel
from ..fit.conjugate_gradients import descend
from ..iterate.point import gradient, note_move, residual
from ..matrix.products import multiply
from ..matrix.scaled import OPERATOR
from ..primitives.vectors import copy
from ..workspace import Workspace


@kernel
def fit_ridge(ws: Workspace, y: Vector, x: Vector, tolerance: float) -> float:
    """Move x toward the minimum of ‖y − Bx‖² + Σ ridgeⱼ|xⱼ|², and return ‖y − Bx‖²."""
    copy(y, ws.signals.y[0], ws.m)
    copy(x, ws.iterate.x[0], ws.n)
    note_move(ws.iterate, False)
    residual(ws)
    if ws.matrix.kind == OPERATOR:
        gradient(ws)
    misfit = descend(ws, 0, tolerance)
    copy(ws.iterate.x[0], x, ws.n)
    return misfit


@kernel
def predict(ws: Workspace, x: Vector, out: Vector) -> None:
    """Set out = Bx."""
    multiply(ws.matrix, x, out)
