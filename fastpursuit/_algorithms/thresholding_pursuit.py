"""Hard thresholding pursuit and its variants."""

from .._jit.compiler import kernel
from .._kernels.fit.newton import Newton, newton_step
from .._kernels.fit.projection import project
from .._kernels.iterate.point import gradient, line_search
from .._kernels.primitives.vectors import add_multiple, copy
from .._kernels.run.best import restore_best
from .._kernels.run.stopping import improved, running
from .._kernels.select.identification import top_of_step
from .._kernels.select.selection import top
from .._kernels.workspace import Workspace
from .iterative_thresholding import threshold
from .steps import Directions, Steps

_BOLDNESS = 5.0  # CGHTP's first step, in line-search steps
_MOST_HALVINGS = 6


@kernel
def pursue(ws: Workspace, step: float, size: int) -> None:
    """Set x = LS(top(x + step·g, size))."""
    project(ws, top_of_step(ws, step, size))


@kernel
def htp(ws: Workspace, steps: Steps) -> None:
    """Iterate x = LS(top(x + step·g, k))."""
    while running(ws):
        pursue(ws, steps.step, ws.k)


@kernel
def chtp(ws: Workspace, steps: Steps) -> None:
    """Iterate u = LS(top(x + step·g, n_candidates)); x = LS(top(u, k))."""
    while running(ws):
        pursue(ws, steps.step, steps.n_candidates)
        project(ws, top(ws, ws.iterate.x, ws.k))


@kernel
def htp_v2(ws: Workspace, steps: Steps) -> None:
    """Iterate u = H(LS(top(x + first_step·g, n_candidates)), k); x = LS(top(u + step·g(u), k))."""
    while running(ws):
        pursue(ws, steps.first_step, steps.n_candidates)
        threshold(ws, ws.iterate.x, ws.k)
        pursue(ws, steps.step, ws.k)


@kernel
def nshtp(ws: Workspace, newton: Newton) -> None:
    """Iterate x = LS(top(x + step·(BᴴB + εI)⁻¹g, k))."""
    while running(ws):
        project(ws, top(ws, newton_step(ws, newton), ws.k))


@kernel
def cghtp(ws: Workspace, search: Directions) -> None:
    """Iterate HTP with five times the line-search step, halved until the residual falls."""
    x, g, trial = search.origin, search.direction, ws.iterate.trial
    while running(ws):
        copy(ws.iterate.x[0], x, ws.n)
        copy(gradient(ws)[0], g[0], ws.n)
        step = _BOLDNESS * line_search(ws, g, top(ws, g, ws.k))
        for _ in range(_MOST_HALVINGS):
            add_multiple(x, step, g[0], trial[0], ws.n)
            project(ws, top(ws, trial, ws.k))
            if improved(ws):
                break
            step /= 2
        else:
            restore_best(ws)
