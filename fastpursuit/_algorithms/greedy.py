"""Orthogonal matching pursuit."""

from .._jit.compiler import kernel
from .._kernels.certificate import skip_ahead
from .._kernels.identification import top_of_gradient
from .._kernels.projection import project_with
from .._kernels.stopping import running
from .._kernels.workspace import Workspace


@kernel
def omp(ws: Workspace) -> None:
    """Iterate x = LS(S ∪ top(g, 1))."""
    while running(ws):
        if not skip_ahead(ws):
            project_with(ws, top_of_gradient(ws, 1))
