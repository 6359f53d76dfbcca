"""What `whiten=True` runs in place of a pursuit."""

from .._jit.compiler import kernel
from .._kernels.run.best import restore_best
from .._kernels.run.stopping import must_stop, running
from .._kernels.stages.whitening import Whitening, can_whiten, run_whitened
from .._kernels.workspace import Workspace

_WORTHWHILE = 0.9  # a run that leaves more than this share of the residual is the last


@kernel
def whitened(ws: Workspace, whitening: Whitening) -> None:
    """Iterate the method's own recurrence on whitened rows.

    A better x calls for more damping, so the run is taken up again for as long as that helps.
    """
    if not (running(ws) and can_whiten(ws, whitening)):
        return
    while True:
        last_norm = ws.best.norm
        run_whitened(ws, whitening)
        if must_stop(ws) or ws.rules.stops_at_k or not ws.best.norm < _WORTHWHILE * last_norm:
            return
        if not ws.iterate.at_best:
            restore_best(ws)
