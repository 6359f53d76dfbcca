"""Regularised hard thresholding pursuit."""

import math

from .._jit.annotations import Doubles, Matrix, Vector
from .._jit.compiler import kernel
from .._jit.lanes import squared
from .._jit.struct import call_python
from .._kernels.fit.projection import project
from .._kernels.iterate.point import current_support, gradient, step_along
from .._kernels.primitives.vectors import clear
from .._kernels.run.stopping import running
from .._kernels.select.selection import top
from .._kernels.workspace import MethodState, Workspace


class Penalty(MethodState):
    """RHTP's step, and its penalty J."""

    step: float
    weight: Doubles
    power: float
    smoothing: float
    is_callers: bool  # J′ is a Python function, which turns `slope` from x into J′(x)
    slope: Vector

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the vector that is passed to the caller's J′."""
        self.allocate("slope", ws.n * self.is_callers)


@kernel
def _subtract_penalty(ws: Workspace, penalty: Penalty, trial: Matrix) -> None:
    """Subtract weight·J′(x), with x measured in the units that the paper's constants assume."""
    unit = ws.signals.scale if ws.keeps_units else ws.signals.norm / math.sqrt(ws.k)
    x, support, weight, q = ws.iterate.x[0], current_support(ws), penalty.weight, penalty.power
    if penalty.is_callers:
        slope = penalty.slope
        clear(slope, ws.n)
        for j in support:
            slope[j] = x[j] / unit
        call_python(ws.callbacks, "penalty_gradient")
        for j in range(ws.n):
            trial[0, j] -= weight[j] * unit * slope[j]
        return
    for j in support:
        energy = squared(x[j] / unit) + squared(penalty.smoothing)
        if energy > 0:
            trial[0, j] -= weight[j] * q * energy ** (q / 2 - 1) * x[j]


@kernel
def rhtp(ws: Workspace, penalty: Penalty) -> None:
    """Iterate x = LS(top(x + step·g − weight·J′(x), k))."""
    while running(ws):
        trial = step_along(ws, gradient(ws), penalty.step)
        _subtract_penalty(ws, penalty, trial)
        project(ws, top(ws, trial, ws.k))
