"""Subspace pursuit and the methods that, like it, merge columns in and then prune them."""

from .._jit.compiler import kernel
from .._kernels.fit.projection import project
from .._kernels.iterate.point import gradient, step_along
from .._kernels.run.best import restore_best
from .._kernels.run.stopping import improved, running
from .._kernels.select.identification import support_with_top
from .._kernels.select.selection import top
from .._kernels.workspace import Workspace
from .iterative_thresholding import threshold
from .steps import Steps
from .thresholding_pursuit import pursue


@kernel
def _expand(ws: Workspace, n_added: int) -> None:
    """Set x = LS(S ∪ top(g, n_added))."""
    project(ws, support_with_top(ws, n_added))


@kernel
def sp_step(ws: Workspace, n_added: int, size: int) -> None:
    """Set u = LS(S ∪ top(g, n_added)); x = LS(top(u, size))."""
    _expand(ws, n_added)
    project(ws, top(ws, ws.iterate.x, size))


@kernel
def stp_step(ws: Workspace, n_added: int, size: int, step: float) -> None:
    """Set u = H(LS(S ∪ top(g, n_added)), size); x = LS(top(u + step·g(u), size))."""
    _expand(ws, n_added)
    threshold(ws, ws.iterate.x, size)
    pursue(ws, step, size)


@kernel
def sp(ws: Workspace) -> None:
    """Iterate subspace pursuit's step."""
    while running(ws):
        sp_step(ws, ws.k, ws.k)


@kernel
def stp(ws: Workspace, steps: Steps) -> None:
    """Iterate subspace thresholding pursuit's step."""
    while running(ws):
        stp_step(ws, steps.n_candidates, ws.k, steps.step)


@kernel
def cosamp(ws: Workspace, steps: Steps) -> None:
    """Iterate x = H(LS(S ∪ top(g, n_candidates)), k); version 2 adds x = H(x + step·g, k)."""
    while running(ws):
        _expand(ws, steps.n_candidates)
        threshold(ws, ws.iterate.x, ws.k)
        if steps.step > 0:
            threshold(ws, step_along(ws, gradient(ws), steps.step), ws.k)


@kernel
def _step_of_either_version(ws: Workspace, n_added: int, size: int, step: float) -> None:
    if step > 0:
        stp_step(ws, n_added, size, step)
    else:
        sp_step(ws, n_added, size)


@kernel
def samp(ws: Workspace, steps: Steps) -> None:
    """Iterate SP (version 2: STP) at a size that grows whenever the residual fails to fall."""
    size = min(max(steps.increment, ws.iterate.size), ws.k)
    while running(ws):
        while True:
            _step_of_either_version(ws, size, size, steps.step)
            if improved(ws):
                break
            restore_best(ws)
            if size == ws.k:
                break
            size = min(size + steps.increment, ws.k)


@kernel
def fbp(ws: Workspace, steps: Steps) -> None:
    """Iterate SP (version 2: STP), adding n_candidates columns and keeping `increment` more."""
    while running(ws):
        size = min(ws.iterate.size + steps.increment, ws.k)
        _step_of_either_version(ws, steps.n_candidates, size, steps.step)
