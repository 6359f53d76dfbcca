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
from .thresholding_pursuit import pursue


@kernel
def _expand(ws: Workspace, n_added: int) -> None:
    """Set x = LS(S ∪ top(g, n_added))."""
    project(ws, support_with_top(ws, n_added))


@kernel
def sp_step(ws: Workspace, n_added: int, size: int) -> None:
    """Set u = LS(S ∪ top(g, n_added)); x = LS(top(u, size))."""
    _expand(ws, n_added)
    project(ws, top(ws, ws.x, size))


@kernel
def stp_step(ws: Workspace, n_added: int, size: int) -> None:
    """Set u = H(LS(S ∪ top(g, n_added)), size); x = LS(top(u + step·g(u), size))."""
    _expand(ws, n_added)
    threshold(ws, ws.x, size)
    pursue(ws, ws.step, size)


@kernel
def sp(ws: Workspace) -> None:
    """Iterate subspace pursuit's step."""
    while running(ws):
        sp_step(ws, ws.k, ws.k)


@kernel
def stp(ws: Workspace) -> None:
    """Iterate subspace thresholding pursuit's step."""
    while running(ws):
        stp_step(ws, ws.n_candidates, ws.k)


@kernel
def cosamp(ws: Workspace) -> None:
    """Iterate x = H(LS(S ∪ top(g, n_candidates)), k); version 2 adds x = H(x + step·g, k)."""
    while running(ws):
        _expand(ws, ws.n_candidates)
        threshold(ws, ws.x, ws.k)
        if ws.step > 0:
            threshold(ws, step_along(ws, gradient(ws), ws.step), ws.k)


@kernel
def _step_of_either_version(ws: Workspace, n_added: int, size: int) -> None:
    if ws.step > 0:
        stp_step(ws, n_added, size)
    else:
        sp_step(ws, n_added, size)


@kernel
def samp(ws: Workspace) -> None:
    """Iterate SP (version 2: STP) at a size that grows whenever the residual fails to fall."""
    size = min(max(ws.increment, ws.size), ws.k)
    while running(ws):
        while True:
            _step_of_either_version(ws, size, size)
            if improved(ws):
                break
            restore_best(ws)
            if size == ws.k:
                break
            size = min(size + ws.increment, ws.k)


@kernel
def fbp(ws: Workspace) -> None:
    """Iterate SP (version 2: STP), adding n_candidates columns and keeping `increment` more."""
    while running(ws):
        _step_of_either_version(ws, ws.n_candidates, min(ws.size + ws.increment, ws.k))
