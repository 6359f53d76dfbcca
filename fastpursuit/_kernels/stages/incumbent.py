"""The incumbent: the best answer that the stages of a solve have given so far."""

import math

from ..._jit.annotations import Indices, Matrix
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..fit.projection import project
from ..iterate.point import gradient, residual
from ..part import Part
from ..primitives.vectors import copy, dot
from ..run.best import remember_best
from ..run.status import CALLBACK, FIXED_POINT, MAX_ITER, STALLED, TOLERANCE
from ..run.stopping import residual_norm
from ..workspace import Workspace
from .criterion import Criterion, has_goal

NO_SCORE = 1e300
_AGREEMENT = 0.87  # the least cosine between the residuals of two answers that agree
_WHITENESS = 0.6  # the least ‖Bᴴr‖² of a white r, as a share of what is expected


class Incumbent(Part):
    """The support of a fit, with its score and where it came from."""

    support: Indices
    size: int
    score: float
    stage: int
    status: int
    residual: Matrix
    criterion: Criterion

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("support", ws.capacity)
        self.allocate_rows("residual", ws.n_signals, ws.m)
        self.criterion = Criterion(ws.dtype)


@kernel
def residual_score(ws: Workspace, optimism: float) -> float:
    """Return log‖r‖, plus how much of its fall is put down to fitted noise, for a given k."""
    norm = residual_norm(ws)
    return -NO_SCORE if norm <= ws.signals.threshold else math.log(norm) + optimism


@kernel
def challenge(ws: Workspace, incumbent: Incumbent, score: float) -> None:
    """Make the fit x the incumbent, if its score is the lowest yet by more than rounding."""
    iterate = ws.iterate
    if score < incumbent.score - ws.eps / ws.gram_floor:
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
def end_on_incumbent(ws: Workspace, incumbent: Incumbent) -> None:
    """Make the incumbent the run's answer, and say what ended the run."""
    rules, progress = ws.rules, ws.progress
    ws.iterate.loose, ws.best.iteration = False, 0
    restore_incumbent(ws, incumbent)
    progress.stage, progress.status = incumbent.stage, incumbent.status
    if ws.iterate.residual_norm <= ws.signals.threshold:
        progress.status = TOLERANCE
    elif progress.halted or progress.n_iter >= rules.max_iter:
        progress.status = CALLBACK if progress.halted else MAX_ITER
    elif rules.chooses_size:
        progress.status = STALLED if has_goal(ws) else FIXED_POINT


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
    return slope * incumbent.criterion.n_rows * ws.n >= _WHITENESS * energy * frobenius * (
        ws.n - ws.iterate.size
    )
