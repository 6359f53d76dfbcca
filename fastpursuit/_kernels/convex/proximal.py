"""Accelerated proximal gradient steps (FISTA), which need only products with B and Bᴴ."""

import math

from ..._jit.annotations import Vector
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import conj, squared
from ..iterate.point import gradient, note_move, residual
from ..part import Part
from ..primitives.vectors import copy
from ..workspace import Workspace
from .penalty import L1Penalty, shrink

# Along sparse directions B curves far less than its norm allows, so each step tries a little more.
_OPTIMISM = 0.95


class Momentum(Part):
    """The iterate before this one, which `_extrapolate` turns into the point to step from."""

    x: Vector
    gradient: Vector
    residual: Vector
    origin: Vector
    origin_gradient: Vector
    origin_residual: Vector
    speed: float  # Nesterov's t; 0 where there is no earlier iterate
    curvature: float  # the inverse of the step

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("x gradient origin origin_gradient", ws.n)
        self.allocate("residual origin_residual", ws.m)


@vectorised_kernel
def _extrapolate(now: Vector, before: Vector, inertia: float, out: Vector) -> None:
    """Set out = now + inertia·(now − before), and then before = now."""
    if inertia == 0:
        copy(now, out, out.shape[0])
    else:
        for i in range(out.shape[0]):
            out[i] = now[i] + inertia * (now[i] - before[i])
    copy(now, before, out.shape[0])


@kernel
def _threshold(ws: Workspace, momentum: Momentum, penalty: L1Penalty) -> tuple[float, float]:
    """Step from the origin and shrink. Return ‖move‖², and the move's product with x's change."""
    iterate, step, positive = ws.iterate, 1 / momentum.curvature, ws.positive
    x, support, before = iterate.x[0], iterate.support, momentum.x
    origin, g, weights = momentum.origin, momentum.origin_gradient, penalty.weights
    size, energy, agreement, cut = 0, 0.0, 0.0, step * penalty.level
    for j in range(ws.n):
        x[j] = shrink(origin[j] + step * g[j], cut * weights[j], positive)
        move = x[j] - origin[j]
        energy += squared(move)
        agreement += (conj(move) * (x[j] - before[j])).real
        support[size] = j
        size += squared(x[j]) > 0
    iterate.size = size
    note_move(iterate, False)
    return energy, agreement


@kernel
def proximal_step(ws: Workspace, momentum: Momentum, penalty: L1Penalty) -> None:
    """Take one step, shortened until it is safe, and drop the momentum if it points uphill."""
    if momentum.speed == 0:
        momentum.curvature = 0.0
        for j in range(ws.n):
            momentum.curvature = max(momentum.curvature, squared(ws.matrix.column_norm[j]))
    speed = 0.5 + math.sqrt(0.25 + squared(momentum.speed))
    inertia = max(momentum.speed - 1, 0.0) / speed
    # The residual and the gradient are affine in x, so the origin's cost no products.
    _extrapolate(gradient(ws)[0], momentum.gradient, inertia, momentum.origin_gradient)
    _extrapolate(residual(ws)[0], momentum.residual, inertia, momentum.origin_residual)
    _extrapolate(ws.iterate.x[0], momentum.x, inertia, momentum.origin)
    while True:
        energy, agreement = _threshold(ws, momentum, penalty)
        r, image_energy = residual(ws)[0], 0.0
        for i in range(ws.m):
            image_energy += squared(r[i] - momentum.origin_residual[i])
        is_measurable = image_energy > squared(penalty.rounding) and energy > 0
        if not (is_measurable and image_energy > momentum.curvature * energy):
            break
        momentum.curvature *= 1.5
    if is_measurable:
        momentum.curvature *= _OPTIMISM
    momentum.speed = speed if agreement >= 0 else 1.0
