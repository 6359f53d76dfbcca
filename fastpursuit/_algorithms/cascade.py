"""`recover`: ever stronger stages, for as long as the residual is unexplained."""

import math

from .._jit.compiler import kernel
from .._kernels.fit.least_squares import polish
from .._kernels.fit.projection import project
from .._kernels.iterate.point import keep
from .._kernels.run.best import restore_best
from .._kernels.run.status import CALLBACK, FIXED_POINT, MAX_ITER, STALLED, TOLERANCE
from .._kernels.run.stopping import residual_norm, running
from .._kernels.stages.criterion import has_goal, information, settle_size, size_score
from .._kernels.stages.incumbent import challenge, leaves_same_noise, restore_champion
from .._kernels.stages.prior import GAUSSIAN, MIXED, TWO_LEVEL
from .._kernels.stages.whitening import has_partner, must_stop, partner, run_whitened
from .._kernels.workspace import Workspace
from .message_passing import n_spare, pass_messages, passes_directly
from .subspace import stp_step
from .thresholding_pursuit import pursue

STAGE_NAMES = ("htp", "stp", "vamp", "whitened stp", "vamp", "vamp")
HTP, STP, VAMP, WHITENED_STP, GAUSSIAN_VAMP, TWO_LEVEL_VAMP = range(len(STAGE_NAMES))
MOST_EFFORT = 3
# A wider search lowers the residual by fitting noise, the more so the larger k/m. Scores are
# log‖r‖ plus k/m times these, by stage.
_HANDICAPS = (0.0, 1.0, -1.5, 1.0, 1.0, 1.0)
# Times that of a pursuit, by the shape of the prior, as the residual of VAMP falls late.
_VAMP_PATIENCE = (3, 12, 3)
_MOST_AGREEMENTS = 3
_LOOKAHEAD, _LEAST_HORIZON = 8, 256
_CROWDED = 0.8  # with this many columns per measurement, an exact fit may be an accident


@kernel
def _iterate(ws: Workspace, stage: int, size: int) -> None:
    """Run a later stage's recurrence, on either workspace."""
    if stage == VAMP or stage >= GAUSSIAN_VAMP:
        shape = MIXED if stage == VAMP else GAUSSIAN if stage == GAUSSIAN_VAMP else TWO_LEVEL
        pass_messages(ws, size, shape, _VAMP_PATIENCE[shape])
        return
    # A fresh search that keeps finding the champion's residual is only reshuffling noise.
    is_second_opinion, n_agreed = stage == STP and ws.size == 0, 0
    stp_step(ws, n_spare(ws, size), size)
    while running(ws):
        n_agreed += is_second_opinion and leaves_same_noise(ws)
        if n_agreed == _MOST_AGREEMENTS:
            ws.status = STALLED
            return
        stp_step(ws, n_spare(ws, size), size)


@kernel
def whitened_stage(ws: Workspace) -> None:
    """Run the current stage, on the workspace whose rows are whitened."""
    if running(ws):
        _iterate(ws, partner(ws).stage, partner(ws).stage_size)


@kernel
def _is_conclusive(ws: Workspace) -> bool:
    """Return whether x meets the tolerance, with too few columns for a sparser fit to be likely."""
    if not residual_norm(ws) <= ws.threshold:
        return False
    if not ws.chooses_size or ws.size == 0:
        return True
    if ws.residual_norm <= ws.exact_tol * ws.y_norm:
        return ws.size < _CROWDED * ws.n_observed
    return 2 * ws.size * math.log(ws.n / ws.size) <= ws.n_observed


@kernel
def _judge(ws: Workspace, is_independent: bool) -> bool:
    """Enter the stage's answer x against the champion, and return whether the search is over."""
    ws.loose = False
    if not ws.projected:
        project(ws, ws.support[: ws.size])
    polish(ws)
    if ws.chooses_size:
        settle_size(ws)
        score = size_score(ws)
    elif residual_norm(ws) <= ws.threshold:
        score = -1e300
    elif ws.stage != HTP and not ws.residual_norm <= ws.start_norm:
        score = 1e300
    else:
        handicap = _HANDICAPS[ws.stage] * ws.k / max(ws.n_observed, 1)
        score = math.log(ws.residual_norm) + handicap
    # Two failed searches that were pruned to a few columns agree too, as both leave most of y.
    is_telling = is_independent and not (ws.chooses_size and 2 * ws.residual_norm > ws.y_norm)
    is_explained = is_telling and leaves_same_noise(ws) and information(ws) < 0
    challenge(ws, score)
    return is_explained or _is_conclusive(ws) or ws.halted or ws.n_iter >= ws.max_iter


@kernel
def _run_stage(ws: Workspace, stage: int, on_partner: bool, is_warm: bool) -> bool:
    """Run a later stage from x or from zero, and return whether the search is over."""
    if not is_warm:
        keep(ws, ws.x, ws.support[:0])
    ws.stage, ws.status = stage, FIXED_POINT
    ws.n_fingerprints = ws.n_idle = ws.best_size = 0
    ws.best_norm, ws.best_projected = ws.y_norm, True
    if on_partner:
        run_whitened(ws)
    else:
        ws.loose = ws.iterative and ws.inner_tol > ws.exact_tol and not ws.positive
        _iterate(ws, stage, ws.stage_size)
    # VAMP's last fit is on its likeliest columns, and any smaller residual was luck.
    if stage == VAMP:
        ws.stage_size = max(ws.size, 1) if ws.chooses_size else ws.k
    elif not ws.at_best:
        restore_best(ws)
    return _judge(ws, not is_warm and stage <= VAMP)


@kernel
def _escalate(ws: Workspace) -> None:
    """Run the stages after the first, as far as the effort and the memory allow."""
    if ws.effort < 1 or _run_stage(ws, STP, False, False) or ws.effort < 2:
        return
    is_direct = passes_directly(ws)
    on_partner = not is_direct and has_partner(ws)
    passes = (is_direct or on_partner) and ws.n_signals == 1
    pursuit = WHITENED_STP if on_partner else STP
    if passes and (
        _run_stage(ws, VAMP, on_partner, False) or _run_stage(ws, pursuit, on_partner, True)
    ):
        return
    if passes and ws.effort < 3:
        return
    if on_partner and _run_stage(ws, WHITENED_STP, True, False):
        return
    for stage in range(GAUSSIAN_VAMP, TWO_LEVEL_VAMP + 1 if passes else 0):
        if _run_stage(ws, stage, on_partner, False) or (
            ws.champion_stage == stage and _run_stage(ws, pursuit, on_partner, True)
        ):
            return


@kernel
def _grow(ws: Workspace) -> None:
    """Take STP's step at ever larger sizes, and end on the fit that scores best."""
    ws.stage = STP
    most = cap = max(1, min(ws.k, ws.n_observed // 2))
    if 0 < ws.size < _CROWDED * ws.n_observed and not must_stop(ws):
        # The start's own support competes too, as it may be larger than any tried here.
        project(ws, ws.support[: ws.size])
        running(ws)
        challenge(ws, size_score(ws))
    size = min(max(ws.size, 1), most)
    while not must_stop(ws):
        stp_step(ws, n_spare(ws, size), size)
        ws.n_fingerprints = ws.n_idle = 0
        running(ws)
        score = size_score(ws)
        if score < ws.champion_score:
            # Once a fit explains most of y, large problems look only so far beyond it.
            is_telling = 2 * ws.residual_norm < ws.y_norm
            most = min(cap, max(_LOOKAHEAD * size, _LEAST_HORIZON)) if is_telling else cap
        challenge(ws, score)
        if size == most:
            break
        size = min(size + 1 + size // 5, most)
    if ws.champion_score < 1e300:
        restore_champion(ws)
    # Loose inner solves may have flattered or wronged it, so it is scored afresh.
    ws.champion_score = 1e300
    ws.stage_size = min(max(5 * ws.size // 4, most // 2, 1), most)


@kernel
def _choose(ws: Workspace) -> None:
    """Escalate from the first stage's answer, and end on the champion."""
    ws.champion_score, ws.stage_size = 1e300, ws.k
    if ws.chooses_size:
        _grow(ws)
    elif not ws.at_best:
        restore_best(ws)
    if not _judge(ws, False):
        _escalate(ws)
    was_cut_short = ws.n_iter >= ws.max_iter and ws.status != FIXED_POINT
    ws.loose, ws.best_iter = False, 0
    restore_champion(ws)
    ws.stage, ws.status = ws.champion_stage, ws.champion_status
    if ws.residual_norm <= ws.threshold:
        ws.status = TOLERANCE
    elif ws.halted or was_cut_short:
        ws.status = CALLBACK if ws.halted else MAX_ITER
    elif ws.chooses_size:
        ws.status = STALLED if has_goal(ws) else FIXED_POINT


@kernel
def recover(ws: Workspace) -> None:
    """Run HTP, and the later stages only if it misses the tolerance."""
    is_running = running(ws)
    ws.start_norm = ws.best_norm
    if ws.chooses_size:
        if is_running or ws.size > 0:
            _choose(ws)
    elif is_running:
        pursue(ws, 1.0, ws.k)
        while running(ws):
            pursue(ws, 1.0, ws.k)
        if ws.effort > 0 and not must_stop(ws):
            _choose(ws)
