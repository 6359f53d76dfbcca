"""The stopping rules, which every recurrence consults between iterations."""

import math

from ..._jit.annotations import Indices, Vector
from ..._jit.compiler import call_address, inline, kernel
from ..._jit.lanes import squared
from ..._jit.struct import call_python
from ..fit.least_squares import polish
from ..interrupts import allow_interrupt
from ..iterate.point import current_support, residual
from ..part import Part
from ..primitives.hashing import scrambled
from ..select.structure import n_chosen
from ..workspace import Workspace
from .best import remember_best
from .export import export, require_range
from .status import CALLBACK, DIVERGED, FIXED_POINT, MAX_ITER, RUNNING, STALLED, TOLERANCE

_N_FINGERPRINTS = 32  # the longest cycle that is noticed; a power of two
_GROWTH_LIMIT = 1e6


class Rules(Part):
    """The caller's options on when to stop."""

    tol: float
    atol: float
    max_iter: int
    patience: int
    stops_at_k: bool  # the run is complete once the support has k columns
    chooses_size: bool  # k is only a cap
    has_callback: bool


class Progress(Part):
    """The run so far."""

    n_iter: int
    n_idle: int  # iterations since the residual last fell
    status: int
    halted: bool  # the callback has asked to stop
    stage: int  # which of a method's stages produced the answer
    divergence_bound: float
    lowest_norm: float  # unlike the best iterate, this leaves out x = 0 unless the run began there
    fingerprints: Indices  # of the latest supports, as a ring
    n_fingerprints: int
    was_projected: bool
    previous_coef: Vector
    observer: int  # address of a kernel that is shown each iterate, or 0
    observer_state: int  # address of its second argument

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("fingerprints", _N_FINGERPRINTS)
        self.allocate("previous_coef", ws.n)


@kernel
def residual_norm(ws: Workspace) -> float:
    """Return ‖y − Bx‖."""
    iterate = ws.iterate
    if iterate.residual_norm < 0:
        residual(ws)
        # A fit from R alone can miss the tolerance through its own rounding.
        if (
            iterate.projected
            and ws.signals.threshold < iterate.residual_norm < math.sqrt(ws.eps) * ws.signals.norm
        ):
            polish(ws)
            residual(ws)
    return iterate.residual_norm


@kernel
def improved(ws: Workspace) -> bool:
    """Return whether x beats the best recorded iterate by more than rounding."""
    return residual_norm(ws) < ws.best.norm * (1 - 10 * ws.eps / ws.gram_floor)


@inline
def _period(progress: Progress, support: Indices) -> int:
    """Note the support, and return how many iterations ago it last stood, or 0."""
    ring, count = progress.fingerprints, progress.n_fingerprints
    fingerprint = support.shape[0]
    for i in range(support.shape[0]):
        fingerprint += scrambled(support[i])
    period = 0
    for age in range(1, 1 + (count if count < _N_FINGERPRINTS else _N_FINGERPRINTS)):
        if ring[(count - age) & (_N_FINGERPRINTS - 1)] == fingerprint:
            period = age
            break
    ring[count & (_N_FINGERPRINTS - 1)] = fingerprint
    progress.n_fingerprints = count + 1
    return period


@kernel
def _has_settled(ws: Workspace) -> bool:
    """Note x, and return whether its last move was negligible beside the residual."""
    iterate = ws.iterate
    support, x = iterate.support, iterate.x[0]
    previous, norm = ws.progress.previous_coef, ws.matrix.column_norm
    change = 0.0
    for i in range(iterate.size):
        j = support[i]
        change += squared((x[j] - previous[j]) * norm[j])
        previous[j] = x[j]
    return change <= ws.eps * (
        squared(iterate.residual_norm) + 4 * ws.eps * squared(ws.signals.norm)
    )


@inline
def _verdict(ws: Workspace, norm: float) -> int:
    """Return the first rule that x meets."""
    iterate, progress = ws.iterate, ws.progress
    if norm <= ws.signals.threshold:
        return TOLERANCE
    if not norm < progress.divergence_bound:
        return DIVERGED
    if ws.k == 0 or (ws.rules.stops_at_k and n_chosen(ws) >= ws.k):
        return FIXED_POINT
    # A least-squares iterate is a function of its support, so a repeat repeats for ever.
    if iterate.projected != progress.was_projected:
        progress.n_fingerprints, progress.was_projected = 0, iterate.projected
    period = _period(progress, current_support(ws))
    if iterate.projected:
        if period:
            return FIXED_POINT if period == 1 else STALLED
    elif _has_settled(ws) and period == 1:
        return FIXED_POINT
    return STALLED if progress.n_idle >= ws.rules.patience else RUNNING


@inline
def record(ws: Workspace, norm: float) -> None:
    """Count an iterate, and add its residual norm to the history."""
    progress, output = ws.progress, ws.output
    progress.n_iter += 1
    if progress.n_iter == 0:
        progress.divergence_bound = _GROWTH_LIMIT * (norm + ws.signals.norm)
    elif output.keeps_history:
        place = output.history_start + progress.n_iter - 1
        if place >= output.history.shape[0]:
            call_python(output.itself, "grow_history")
        output.history[place] = norm / ws.signals.scale if norm == norm else math.inf
    allow_interrupt(ws)


@inline
def _apply_callers_rules(ws: Workspace, status: int) -> bool:
    """Set the status, after `max_iter` and the callback have had their say."""
    rules, progress = ws.rules, ws.progress
    if status == RUNNING and progress.n_iter >= rules.max_iter:
        status = MAX_ITER
    if rules.has_callback and progress.n_iter > 0 and status != DIVERGED:
        progress.status = CALLBACK if status == RUNNING else status
        if ws.n_signals > 1:
            residual(ws)  # a joint result gives each signal's own norm
        export(ws)
        require_range(ws.output)
        if call_python(ws.callbacks, "report"):
            status, progress.halted = progress.status, True
    progress.status = status
    if progress.observer:
        call_address(progress.observer, ws, progress.observer_state)
    return progress.status == RUNNING


@kernel
def running(ws: Workspace) -> bool:
    """Record and judge the iterate, and return whether to go on. Call it first of all."""
    iterate, rules, progress, best = ws.iterate, ws.rules, ws.progress, ws.best
    norm = iterate.residual_norm if iterate.residual_norm >= 0 else residual_norm(ws)
    record(ws, norm)
    is_lowest = progress.n_iter == 0 or norm < progress.lowest_norm
    progress.lowest_norm = norm if is_lowest else progress.lowest_norm
    progress.n_idle = 0 if is_lowest or norm < best.norm else progress.n_idle + 1
    if norm <= best.norm:
        remember_best(ws)
        best.iteration = progress.n_iter
    status = _verdict(ws, norm)
    has_settled = FIXED_POINT <= status <= STALLED
    if iterate.loose and has_settled and iterate.projected:
        # The support has settled under loose inner solves. Confirm it under exact ones.
        iterate.loose, progress.n_fingerprints, progress.n_idle = False, 0, 0
        if not rules.stops_at_k and ws.k > 0:
            status = RUNNING
    return _apply_callers_rules(ws, status)


@kernel
def proceeding(ws: Workspace, status: int) -> bool:
    """Do as `running`, for a recurrence that judges x itself and whose answer is its last."""
    record(ws, residual_norm(ws))
    ws.iterate.at_best = True
    return _apply_callers_rules(ws, status)


@kernel
def must_stop(ws: Workspace) -> bool:
    """Return whether the last iterate met a rule that ends every stage, not just its own."""
    progress = ws.progress
    return progress.status == TOLERANCE or progress.halted or progress.n_iter >= ws.rules.max_iter
