"""Iterative hard thresholding and its variants, which solve no least squares."""

from .._jit.annotations import Indices, Matrix
from .._jit.compiler import kernel
from .._kernels.fit.newton import newton_step
from .._kernels.iterate.point import gradient, image, keep, line_search, step_along
from .._kernels.primitives.vectors import add_multiple, copy, dot
from .._kernels.run.stopping import running
from .._kernels.select.selection import support_with, top
from .._kernels.workspace import Workspace


@kernel
def threshold(ws: Workspace, values: Matrix, size: int) -> None:
    """Set x = H(values, size)."""
    keep(ws, values, top(ws, values, size))


@kernel
def iht(ws: Workspace) -> None:
    """Iterate x = H(x + step·g, k)."""
    while running(ws):
        threshold(ws, step_along(ws, gradient(ws), ws.step), ws.k)


@kernel
def nsiht(ws: Workspace) -> None:
    """Iterate x = H(x + step·(BᴴB + εI)⁻¹g, k)."""
    while running(ws):
        threshold(ws, newton_step(ws), ws.k)


@kernel
def _working_set(ws: Workspace) -> Indices:
    """Return the support, or top(g, k) while x is zero."""
    return ws.support[: ws.size] if ws.size else top(ws, gradient(ws), ws.k)


@kernel
def _is_safe(ws: Workspace, step: float, trial: Matrix, chosen: Indices) -> bool:
    """Return whether the support stands, or step ≤ 0.99‖Δx‖²/‖BΔx‖²."""
    moved = support_with(ws, chosen)
    if ws.size == 0 or moved.shape[0] == ws.size:
        return True
    change = ws.direction
    for j in moved:
        change[0, j] = -ws.x[0, j]
    for j in chosen:
        change[0, j] += trial[0, j]
    return not step > 0.99 * line_search(ws, change, moved)


@kernel
def niht(ws: Workspace) -> None:
    """Iterate IHT with the step ‖g_S‖²/‖B g_S‖², halved until it is safe."""
    while running(ws):
        g = gradient(ws)
        step = line_search(ws, g, _working_set(ws))
        while True:
            trial = step_along(ws, g, step)
            chosen = top(ws, trial, ws.k)
            if _is_safe(ws, step, trial, chosen):
                break
            step /= 2
        keep(ws, trial, chosen)


@kernel
def cgiht(ws: Workspace) -> None:
    """Iterate x = H(x + α·d, k) along conjugate directions, restarted when the support changes."""
    m, d, g_image, d_image = ws.m, ws.direction[0], ws.images[0], ws.images[1]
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
        trial = step_along(ws, ws.direction, slope / curvature if curvature > 0 else 1.0)
        chosen = top(ws, trial, ws.k)
        restart = not curvature > 0 or 0 < ws.size < support_with(ws, chosen).shape[0]
        keep(ws, trial, chosen)
