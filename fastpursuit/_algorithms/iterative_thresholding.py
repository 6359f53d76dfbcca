"""Iterative hard thresholding and its variants, which solve no least squares."""

from .._jit.annotations import Indices, Matrix
from .._jit.compiler import kernel
from .._kernels.fit.newton import Newton, newton_step
from .._kernels.iterate.point import current_support, gradient, image, keep, line_search, step_along
from .._kernels.primitives.vectors import add_multiple, copy, dot
from .._kernels.run.stopping import running
from .._kernels.select.selection import support_with, top
from .._kernels.workspace import Workspace
from .steps import Directions, Steps


@kernel
def threshold(ws: Workspace, values: Matrix, size: int) -> None:
    """Set x = H(values, size)."""
    keep(ws, values, top(ws, values, size))


@kernel
def iht(ws: Workspace, steps: Steps) -> None:
    """Iterate x = H(x + step·g, k)."""
    while running(ws):
        threshold(ws, step_along(ws, gradient(ws), steps.step), ws.k)


@kernel
def nsiht(ws: Workspace, newton: Newton) -> None:
    """Iterate x = H(x + step·(BᴴB + εI)⁻¹g, k)."""
    while running(ws):
        threshold(ws, newton_step(ws, newton), ws.k)


@kernel
def _working_set(ws: Workspace) -> Indices:
    """Return the support, or top(g, k) while x is zero."""
    return current_support(ws) if ws.iterate.size else top(ws, gradient(ws), ws.k)


@kernel
def _is_safe(ws: Workspace, step: float, trial: Matrix, chosen: Indices, change: Matrix) -> bool:
    """Return whether the support stands, or step ≤ 0.99‖Δx‖²/‖BΔx‖²."""
    iterate = ws.iterate
    moved = support_with(ws, chosen)
    if iterate.size == 0 or moved.shape[0] == iterate.size:
        return True
    for j in moved:
        change[0, j] = -iterate.x[0, j]
    for j in chosen:
        change[0, j] += trial[0, j]
    return not step > 0.99 * line_search(ws, change, moved)


@kernel
def niht(ws: Workspace, search: Directions) -> None:
    """Iterate IHT with the step ‖g_S‖²/‖B g_S‖², halved until it is safe."""
    while running(ws):
        g = gradient(ws)
        step = line_search(ws, g, _working_set(ws))
        while True:
            trial = step_along(ws, g, step)
            chosen = top(ws, trial, ws.k)
            if _is_safe(ws, step, trial, chosen, search.direction):
                break
            step /= 2
        keep(ws, trial, chosen)


@kernel
def cgiht(ws: Workspace, search: Directions) -> None:
    """Iterate x = H(x + α·d, k) along conjugate directions, restarted when the support changes."""
    m, d, g_image, d_image = ws.m, search.direction[0], search.images[0], search.images[1]
    curvature, restart = 0.0, True
    while running(ws):
        g, support = gradient(ws)[0], _working_set(ws)
        slope = image(ws, g, support, g_image)
        if not restart:
            beta = -dot(d_image, g_image, m) / curvature
            add_multiple(g, beta, d, d, ws.n)
            add_multiple(g_image, beta, d_image, d_image, m)
            # On dependent columns the directions run out, and what is left is rounding error.
            restart = not dot(d_image, d_image, m).real > ws.eps * dot(g_image, g_image, m).real
        if restart:
            copy(g, d, ws.n)
            copy(g_image, d_image, m)
        curvature = dot(d_image, d_image, m).real
        trial = step_along(ws, search.direction, slope / curvature if curvature > 0 else 1.0)
        chosen = top(ws, trial, ws.k)
        restart = not curvature > 0 or 0 < ws.iterate.size < support_with(ws, chosen).shape[0]
        keep(ws, trial, chosen)
