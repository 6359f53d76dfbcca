"""The incumbent: the best answer that the stages of a solve have given so far."""

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..fit.projection import project
from ..iterate.point import gradient, residual
from ..part import Part
from ..primitives.vectors import copy, dot
from ..run.best import remember_best
from ..run.stopping import residual_norm
from ..workspace import Workspace

_AGREEMENT = 0.87  # the least cosine between the residuals of two answers that agree
_WHITENESS = 0.6


class Incumbent(Part):
    """The support of a fit, with its score and where it came from."""

    support: Indices
    size: int
    score: float
    stage: int
    status: int
    residual: Matrix

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("support", ws.capacity)
        self.allocate_rows("residual", ws.n_signals, ws.m)


@kernel
def challenge(ws: Workspace, incumbent: Incumbent, score: float) -> None:
    """Make the fit x the incumbent, if its score is the lowest yet."""
    iterate = ws.iterate
    if score < incumbent.score:
        incumbent.size, incumbent.score = iterate.size, score
        incumbent.stage, incumbent.status = ws.progress.stage, ws.progress.status
        for i in range(iterate.size):
            incumbent.support[i] = iterate.support[i]
        for signal in range(ws.n_signals):
            copy(residual(ws)[signal], incumbent.residual[signal], ws.m)


@kernel
def restore_incumbent(ws: Workspace, incumbent: Incumbent) -> None:
    """Set x to the incumbent, and record it as the best iterate."""
    project(ws, incumbent.support[: incumbent.size])
    residual_norm(ws)
    remember_best(ws)


@kernel
def leaves_same_noise(ws: Workspace, incumbent: Incumbent) -> bool:
    """Return whether x and the incumbent, found independently, leave the same white residual.

    Two failed searches fail differently, so what both leave is in the data. The exception is an
    ill-conditioned B, whose weak directions defeat both; but a residual there is not white.
    """
    overlap = energy = incumbent_energy = slope = frobenius = 0.0
    for signal in range(ws.n_signals):
        left, other = residual(ws)[signal], incumbent.residual[signal]
        overlap += dot(left, other, ws.m).real
        energy += dot(left, left, ws.m).real
        incumbent_energy += dot(other, other, ws.m).real
    if not (overlap > 0 and squared(overlap) > squared(_AGREEMENT) * energy * incumbent_energy):
        return False
    for signal in range(ws.n_signals):
        g = gradient(ws)[signal]
        slope += dot(g, g, ws.n).real
    for j in range(ws.n):
        frobenius += squared(ws.matrix.column_norm[j])
    return slope * ws.matrix.n_observed * ws.n >= _WHITENESS * energy * frobenius * (
        ws.n - ws.iterate.size
    )
