"""Hard thresholding pursuit and its variants."""

import math

from .._jit.annotations import Matrix
from .._jit.compiler import kernel
from .._jit.lanes import squared
from .._jit.struct import call_python
from .._kernels.fit.newton import newton_step
from .._kernels.fit.projection import project
from .._kernels.iterate.point import gradient, line_search, step_along
from .._kernels.primitives.vectors import add_multiple, clear, copy
from .._kernels.run.best import restore_best
from .._kernels.run.stopping import improved, running
from .._kernels.select.identification import top_of_step
from .._kernels.select.selection import top
from .._kernels.workspace import Workspace
from .iterative_thresholding import threshold

_BOLDNESS = 5.0  # CGHTP's first step, in line-search steps
_MOST_HALVINGS = 6


@kernel
def pursue(ws: Workspace, step: float, size: int) -> None:
    """Set x = LS(top(x + step·g, size))."""
    project(ws, top_of_step(ws, step, size))


@kernel
def htp(ws: Workspace) -> None:
    """Iterate x = LS(top(x + step·g, k))."""
    while running(ws):
        pursue(ws, ws.step, ws.k)


@kernel
def chtp(ws: Workspace) -> None:
    """Iterate u = LS(top(x + step·g, n_candidates)); x = LS(top(u, k))."""
    while running(ws):
        pursue(ws, ws.step, ws.n_candidates)
        project(ws, top(ws, ws.x, ws.k))


@kernel
def htp_v2(ws: Workspace) -> None:
    """Iterate u = H(LS(top(x + first_step·g, n_candidates)), k); x = LS(top(u + step·g(u), k))."""
    while running(ws):
        pursue(ws, ws.first_step, ws.n_candidates)
        threshold(ws, ws.x, ws.k)
        pursue(ws, ws.step, ws.k)


@kernel
def nshtp(ws: Workspace) -> None:
    """Iterate x = LS(top(x + step·(BᴴB + εI)⁻¹g, k))."""
    while running(ws):
        project(ws, top(ws, newton_step(ws), ws.k))


@kernel
def _subtract_penalty(ws: Workspace, trial: Matrix) -> None:
    """Subtract weight·J′(x), with x measured in the units that the paper's constants assume."""
    unit = ws.y_scale if ws.penalty_in_caller_units else ws.y_norm / math.sqrt(ws.k)
    x, support, weight, q = ws.x[0], ws.support[: ws.size], ws.penalty_weight, ws.penalty_power
    if ws.has_penalty_callback:
        slope = ws.column_scratch
        clear(slope, ws.n)
        for j in support:
            slope[j] = x[j] / unit
        call_python(ws.host, "penalty_gradient")
        for j in range(ws.n):
            trial[0, j] -= weight[j] * unit * slope[j]
        return
    for j in support:
        energy = squared(x[j] / unit) + squared(ws.penalty_smoothing)
        if energy > 0:
            trial[0, j] -= weight[j] * q * energy ** (q / 2 - 1) * x[j]


@kernel
def rhtp(ws: Workspace) -> None:
    """Iterate x = LS(top(x + step·g − weight·J′(x), k))."""
    while running(ws):
        trial = step_along(ws, gradient(ws), ws.step)
        _subtract_penalty(ws, trial)
        project(ws, top(ws, trial, ws.k))


@kernel
def cghtp(ws: Workspace) -> None:
    """Iterate HTP with five times the line-search step, halved until the residual falls."""
    x, g, trial = ws.anchor, ws.direction, ws.trial
    while running(ws):
        copy(ws.x[0], x[0], ws.n)
        copy(gradient(ws)[0], g[0], ws.n)
        step = _BOLDNESS * line_search(ws, g, top(ws, g, ws.k))
        for _ in range(_MOST_HALVINGS):
            add_multiple(x[0], step, g[0], trial[0], ws.n)
            project(ws, top(ws, trial, ws.k))
            if improved(ws):
                break
            step /= 2
        else:
            restore_best(ws)
