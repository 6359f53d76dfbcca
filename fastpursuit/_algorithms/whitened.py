"""What `whiten=True` runs in place of a pursuit."""

from .._jit.compiler import kernel
from .._kernels.run.best import restore_best
from .._kernels.run.stopping import running
from .._kernels.stages.whitening import has_partner, must_stop, run_whitened
from .._kernels.workspace import Workspace

_WORTHWHILE = 0.9  # a run that leaves more than this share of the residual is the last


@kernel
def whitened(ws: Workspace) -> None:
    """Iterate the method's own recurrence on whitened rows.

    A better x calls for more damping, so the run is taken up again for as long as that helps.
    """
    if not (running(ws) and has_partner(ws)):
        return
    while True:
        last_norm = ws.best_norm
        run_whitened(ws)
        if must_stop(ws) or ws.stops_at_k or not ws.best_norm < _WORTHWHILE * last_norm:
            return
        if not ws.at_best:
            restore_best(ws)
