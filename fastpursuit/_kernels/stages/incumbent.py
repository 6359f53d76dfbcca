"""The champion: the best answer that the stages of a solve have given so far."""

from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..fit.projection import project
from ..iterate.point import gradient, residual
from ..primitives.vectors import copy, dot
from ..run.best import remember_best
from ..run.stopping import residual_norm
from ..workspace import Workspace

_AGREEMENT = 0.87  # the least cosine between the residuals of two answers that agree
_WHITENESS = 0.6


@kernel
def challenge(ws: Workspace, score: float) -> None:
    """Make the fit x the champion, if its score is the lowest yet."""
    if score < ws.champion_score:
        ws.champion_size, ws.champion_score = ws.size, score
        ws.champion_stage, ws.champion_status = ws.stage, ws.status
        for i in range(ws.size):
            ws.champion[i] = ws.support[i]
        for signal in range(ws.n_signals):
            copy(residual(ws)[signal], ws.champion_residual[signal], ws.m)


@kernel
def restore_champion(ws: Workspace) -> None:
    """Set x to the champion, and record it as the best iterate."""
    project(ws, ws.champion[: ws.champion_size])
    residual_norm(ws)
    remember_best(ws)


@kernel
def leaves_same_noise(ws: Workspace) -> bool:
    """Return whether x and the champion, found independently, leave the same white residual.

    Two failed searches fail differently, so what both leave is in the data. The exception is an
    ill-conditioned B, whose weak directions defeat both; but a residual there is not white.
    """
    overlap = energy = champion_energy = slope = frobenius = 0.0
    for signal in range(ws.n_signals):
        left, other = residual(ws)[signal], ws.champion_residual[signal]
        overlap += dot(left, other, ws.m).real
        energy += dot(left, left, ws.m).real
        champion_energy += dot(other, other, ws.m).real
    if not (overlap > 0 and squared(overlap) > squared(_AGREEMENT) * energy * champion_energy):
        return False
    for signal in range(ws.n_signals):
        g = gradient(ws)[signal]
        slope += dot(g, g, ws.n).real
    for j in range(ws.n):
        frobenius += squared(ws.column_norm[j])
    return slope * ws.n_observed * ws.n >= _WHITENESS * energy * frobenius * (ws.n - ws.size)
