"""Greedy growth: orthogonal matching pursuit and orthogonal least squares."""

from .._jit.compiler import kernel
from .._kernels.fit.projection import project_with
from .._kernels.greedy.head_start import skip_ahead
from .._kernels.greedy.step import best_addition
from .._kernels.run.stopping import running
from .._kernels.select.identification import top_of_gradient
from .._kernels.workspace import Workspace


@kernel
def _grow(ws: Workspace, by_gain: bool) -> None:
    """Iterate x = LS(S ∪ {j}), where j lowers the residual most, or has the largest gradient."""
    while running(ws):
        if not skip_ahead(ws):
            project_with(ws, best_addition(ws) if by_gain else top_of_gradient(ws, 1))


@kernel
def omp(ws: Workspace) -> None:
    """Iterate x = LS(S ∪ top(g, 1))."""
    _grow(ws, False)


@kernel
def ols(ws: Workspace) -> None:
    """Iterate x = LS(S ∪ top(g / d, 1)), where d is each column's distance from the span of S."""
    _grow(ws, True)
