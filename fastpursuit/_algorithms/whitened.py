"""What `whiten=True` runs in place of a pursuit."""

from .._jit.compiler import kernel
from .._kernels.stopping import running
from .._kernels.whitening import has_partner, run_whitened
from .._kernels.workspace import Workspace


@kernel
def whitened(ws: Workspace) -> None:
    """Iterate the method's own recurrence on whitened rows."""
    if running(ws) and has_partner(ws):
        run_whitened(ws)
