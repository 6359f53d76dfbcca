"""Orthogonal matching pursuit."""

from .._jit.compiler import kernel
from .._kernels.fit.projection import project_with
from .._kernels.greedy.certificate import skip_ahead
from .._kernels.run.stopping import running
from .._kernels.select.identification import top_of_gradient
from .._kernels.workspace import Workspace


@kernel
def omp(ws: Workspace) -> None:
    """Iterate x = LS(S ∪ top(g, 1))."""
    while running(ws):
        if not skip_ahead(ws):
            project_with(ws, top_of_gradient(ws, 1))
