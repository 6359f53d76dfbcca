"""`recover`: ever stronger stages, for as long as the residual is unexplained."""

import math

from .._jit.compiler import kernel
from .._jit.struct import has
from .._kernels.fit.least_squares import polish
from .._kernels.fit.projection import project
from .._kernels.iterate.point import current_support, keep
from .._kernels.run.best import restore_best
from .._kernels.run.status import CALLBACK, FIXED_POINT, MAX_ITER, STALLED, TOLERANCE
from .._kernels.run.stopping import must_stop, residual_norm, running
from .._kernels.stages.criterion import has_goal, information, settle_size, size_score
from .._kernels.stages.incumbent import Incumbent, challenge, leaves_same_noise, restore_incumbent
from .._kernels.stages.prior import GAUSSIAN, MIXED, TWO_LEVEL
from .._kernels.stages.whitening import Whitening, can_whiten, run_whitened
from .._kernels.workspace import MethodState, Workspace
from .message_passing import MessagePassing, n_spare, pass_messages, passes_directly
from .subspace import stp_step
from .thresholding_pursuit import pursue

STAGE_NAMES = ("htp", "stp", "vamp", "whitened stp", "vamp", "vamp")
HTP, STP, VAMP, WHITENED_STP, GAUSSIAN_VAMP, TWO_LEVEL_VAMP = range(len(STAGE_NAMES))
MOST_EFFORT = 3
_STP_STEP = 2.5
# A wider search lowers the residual by fitting noise, the more so the larger k/m. Scores are
# log‖r‖ plus k/m times these, by stage.
_HANDICAPS = (0.0, 1.0, -1.5, 1.0, 1.0, 1.0)
# Times that of a pursuit, by the shape of the prior, as the residual of VAMP falls late.
_VAMP_PATIENCE = (3, 12, 3)
_MOST_AGREEMENTS = 3
_LOOKAHEAD, _LEAST_HORIZON = 8, 256
_CROWDED = 0.8  # with this many columns per measurement, an exact fit may be an accident


class Cascade(MethodState):
    """What the stages of `recover` share."""

    effort: int
    stage_size: int
    start_norm: float
    incumbent: Incumbent
    passing: MessagePassing
    whitening: Whitening

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the parts."""
        self.incumbent, self.passing = Incumbent(ws), MessagePassing(ws, memory_budget)
        self.whitening = self.passing.whitening


@kernel
def _iterate(ws: Workspace, cascade: Cascade, stage: int, size: int) -> None:
    """Run a later stage's recurrence, on either workspace."""
    if stage == VAMP or stage >= GAUSSIAN_VAMP:
        shape = MIXED if stage == VAMP else GAUSSIAN if stage == GAUSSIAN_VAMP else TWO_LEVEL
        pass_messages(ws, cascade.passing, size, shape, _VAMP_PATIENCE[shape])
        return
    # A fresh search that keeps finding the incumbent's residual is only reshuffling noise.
    is_second_opinion, n_agreed = stage == STP and ws.iterate.size == 0, 0
    stp_step(ws, n_spare(ws, size), size, _STP_STEP)
    while running(ws):
        n_agreed += is_second_opinion and leaves_same_noise(ws, cascade.incumbent)
        if n_agreed == _MOST_AGREEMENTS:
            ws.progress.status = STALLED
            return
        stp_step(ws, n_spare(ws, size), size, _STP_STEP)


@kernel
def whitened_stage(ws: Workspace, cascade: Cascade) -> None:
    """Run the current stage, on the workspace whose rows are whitened."""
    if running(ws):
        _iterate(ws, cascade, cascade.whitening.outer.progress.stage, cascade.stage_size)


@kernel
def _is_conclusive(ws: Workspace) -> bool:
    """Return whether x meets the tolerance, with too few columns for a sparser fit to be likely."""
    iterate = ws.iterate
    if not residual_norm(ws) <= ws.signals.threshold:
        return False
    if not ws.rules.chooses_size or iterate.size == 0:
        return True
    if iterate.residual_norm <= ws.exact_tol * ws.signals.norm:
        return iterate.size < _CROWDED * ws.matrix.n_observed
    return 2 * iterate.size * math.log(ws.n / iterate.size) <= ws.matrix.n_observed


@kernel
def _judge(ws: Workspace, cascade: Cascade, is_independent: bool) -> bool:
    """Enter the stage's answer x against the incumbent, and return whether the search is over."""
    iterate, rules, progress = ws.iterate, ws.rules, ws.progress
    iterate.loose = False
    if not iterate.projected:
        project(ws, current_support(ws))
    polish(ws)
    if rules.chooses_size:
        settle_size(ws)
        score = size_score(ws)
    elif residual_norm(ws) <= ws.signals.threshold:
        score = -1e300
    elif progress.stage != HTP and not iterate.residual_norm <= cascade.start_norm:
        score = 1e300
    else:
        handicap = _HANDICAPS[progress.stage] * ws.k / max(ws.matrix.n_observed, 1)
        score = math.log(iterate.residual_norm) + handicap
    # Two failed searches that were pruned to a few columns agree too, as both leave most of y.
    is_telling = is_independent and not (
        rules.chooses_size and 2 * iterate.residual_norm > ws.signals.norm
    )
    is_explained = is_telling and leaves_same_noise(ws, cascade.incumbent) and information(ws) < 0
    challenge(ws, cascade.incumbent, score)
    return (
        is_explained or _is_conclusive(ws) or progress.halted or progress.n_iter >= rules.max_iter
    )


@kernel
def _run_stage(ws: Workspace, cascade: Cascade, stage: int, whitens: bool, is_warm: bool) -> bool:
    """Run a later stage from x or from zero, and return whether the search is over."""
    iterate, progress, best = ws.iterate, ws.progress, ws.best
    if not is_warm:
        keep(ws, iterate.x, iterate.support[:0])
    progress.stage, progress.status = stage, FIXED_POINT
    progress.n_fingerprints = progress.n_idle = best.size = 0
    best.norm, best.projected = ws.signals.norm, True
    if whitens:
        run_whitened(ws, cascade.whitening)
    else:
        iterate.loose = has(ws.cg) and ws.inner_tol > ws.exact_tol and not ws.positive
        _iterate(ws, cascade, stage, cascade.stage_size)
    # VAMP's last fit is on its likeliest columns, and any smaller residual was luck.
    if stage == VAMP:
        cascade.stage_size = max(iterate.size, 1) if ws.rules.chooses_size else ws.k
    elif not iterate.at_best:
        restore_best(ws)
    return _judge(ws, cascade, not is_warm and stage <= VAMP)


@kernel
def _escalate(ws: Workspace, cascade: Cascade) -> None:
    """Run the stages after the first, as far as the effort and the memory allow."""
    if cascade.effort < 1 or _run_stage(ws, cascade, STP, False, False) or cascade.effort < 2:
        return
    is_direct = passes_directly(ws, cascade.passing)
    whitens = not is_direct and can_whiten(ws, cascade.whitening)
    passes = (is_direct or whitens) and ws.n_signals == 1
    pursuit = WHITENED_STP if whitens else STP
    if passes and (
        _run_stage(ws, cascade, VAMP, whitens, False)
        or _run_stage(ws, cascade, pursuit, whitens, True)
    ):
        return
    if passes and cascade.effort < 3:
        return
    if whitens and _run_stage(ws, cascade, WHITENED_STP, True, False):
        return
    for stage in range(GAUSSIAN_VAMP, TWO_LEVEL_VAMP + 1 if passes else 0):
        if _run_stage(ws, cascade, stage, whitens, False) or (
            cascade.incumbent.stage == stage and _run_stage(ws, cascade, pursuit, whitens, True)
        ):
            return


@kernel
def _grow(ws: Workspace, cascade: Cascade) -> None:
    """Take STP's step at ever larger sizes, and end on the fit that scores best."""
    iterate, progress = ws.iterate, ws.progress
    progress.stage = STP
    most = cap = max(1, min(ws.k, ws.matrix.n_observed // 2))
    if 0 < iterate.size < _CROWDED * ws.matrix.n_observed and not must_stop(ws):
        # The start's own support competes too, as it may be larger than any tried here.
        project(ws, current_support(ws))
        running(ws)
        challenge(ws, cascade.incumbent, size_score(ws))
    size = min(max(iterate.size, 1), most)
    while not must_stop(ws):
        stp_step(ws, n_spare(ws, size), size, _STP_STEP)
        progress.n_fingerprints = progress.n_idle = 0
        running(ws)
        score = size_score(ws)
        if score < cascade.incumbent.score:
            # Once a fit explains most of y, large problems look only so far beyond it.
            is_telling = 2 * iterate.residual_norm < ws.signals.norm
            most = min(cap, max(_LOOKAHEAD * size, _LEAST_HORIZON)) if is_telling else cap
        challenge(ws, cascade.incumbent, score)
        if size == most:
            break
        size = min(size + 1 + size // 5, most)
    if cascade.incumbent.score < 1e300:
        restore_incumbent(ws, cascade.incumbent)
    # Loose inner solves may have flattered or wronged it, so it is scored afresh.
    cascade.incumbent.score = 1e300
    cascade.stage_size = min(max(5 * iterate.size // 4, most // 2, 1), most)


@kernel
def _choose(ws: Workspace, cascade: Cascade) -> None:
    """Escalate from the first stage's answer, and end on the incumbent."""
    iterate, rules, progress = ws.iterate, ws.rules, ws.progress
    cascade.incumbent.score, cascade.stage_size = 1e300, ws.k
    if rules.chooses_size:
        _grow(ws, cascade)
    elif not iterate.at_best:
        restore_best(ws)
    if not _judge(ws, cascade, False):
        _escalate(ws, cascade)
    was_cut_short = progress.n_iter >= rules.max_iter and progress.status != FIXED_POINT
    iterate.loose, ws.best.iteration = False, 0
    restore_incumbent(ws, cascade.incumbent)
    progress.stage, progress.status = cascade.incumbent.stage, cascade.incumbent.status
    if iterate.residual_norm <= ws.signals.threshold:
        progress.status = TOLERANCE
    elif progress.halted or was_cut_short:
        progress.status = CALLBACK if progress.halted else MAX_ITER
    elif rules.chooses_size:
        progress.status = STALLED if has_goal(ws) else FIXED_POINT


@kernel
def recover(ws: Workspace, cascade: Cascade) -> None:
    """Run HTP, and the later stages only if it misses the tolerance."""
    is_running = running(ws)
    cascade.start_norm = ws.best.norm
    if ws.rules.chooses_size:
        if is_running or ws.iterate.size > 0:
            _choose(ws, cascade)
    elif is_running:
        pursue(ws, 1.0, ws.k)
        while running(ws):
            pursue(ws, 1.0, ws.k)
        if cascade.effort > 0 and not must_stop(ws):
            _choose(ws, cascade)
