"""The stopping rules, which every recurrence consults between iterations."""

import math

import numpy as np

from ..._jit.compiler import call_address, inline, kernel
from ..._jit.lanes import squared
from ..._jit.struct import call_python
from ..fit.least_squares import polish
from ..iterate.point import residual
from ..primitives.interrupts import allow_interrupt
from ..workspace import Workspace
from .best import remember_best
from .export import export, require_range
from .status import CALLBACK, DIVERGED, FIXED_POINT, MAX_ITER, RUNNING, STALLED, TOLERANCE

N_FINGERPRINTS = 32  # the longest cycle that is noticed; a power of two
_GROWTH_LIMIT = 1e6


@kernel
def residual_norm(ws: Workspace) -> float:
    """Return ‖y − Bx‖."""
    if ws.residual_norm < 0:
        residual(ws)
        # A fit from R alone can miss the tolerance through its own rounding.
        if ws.projected and ws.threshold < ws.residual_norm < math.sqrt(ws.eps) * ws.y_norm:
            polish(ws)
            residual(ws)
    return ws.residual_norm


@kernel
def improved(ws: Workspace) -> bool:
    """Return whether x beats the best recorded iterate by more than rounding."""
    return residual_norm(ws) < ws.best_norm * (1 - 10 * ws.eps / ws.gram_floor)


@inline
def _period(ws: Workspace) -> int:
    """Note the support, and return how many iterations ago it last stood, or 0."""
    support, ring, count = ws.support, ws.fingerprints, ws.n_fingerprints
    digest = np.uint64(ws.size)
    for i in range(ws.size):
        mixed = np.uint64(support[i] + 1) * np.uint64(0x9E3779B97F4A7C15)
        digest += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    fingerprint = np.int64(digest)
    period = 0
    for age in range(1, 1 + (count if count < N_FINGERPRINTS else N_FINGERPRINTS)):
        if ring[(count - age) & (N_FINGERPRINTS - 1)] == fingerprint:
            period = age
            break
    ring[count & (N_FINGERPRINTS - 1)] = fingerprint
    ws.n_fingerprints = count + 1
    return period


@kernel
def _has_settled(ws: Workspace) -> bool:
    """Note x, and return whether its last move was negligible beside the residual."""
    support, x, previous, norm = ws.support, ws.x[0], ws.previous_coef, ws.column_norm
    change = 0.0
    for i in range(ws.size):
        j = support[i]
        change += squared((x[j] - previous[j]) * norm[j])
        previous[j] = x[j]
    return change <= ws.eps * (squared(ws.residual_norm) + 4 * ws.eps * squared(ws.y_norm))


@inline
def _verdict(ws: Workspace, norm: float) -> int:
    """Return the first rule that x meets."""
    if norm <= ws.threshold:
        return TOLERANCE
    if not norm < ws.divergence_bound:
        return DIVERGED
    if ws.k == 0 or (ws.stops_at_k and ws.size >= ws.k):
        return FIXED_POINT
    # A least-squares iterate is a function of its support, so a repeat repeats for ever.
    if ws.projected != ws.was_projected:
        ws.n_fingerprints, ws.was_projected = 0, ws.projected
    period = _period(ws)
    if ws.projected:
        if period:
            return FIXED_POINT if period == 1 else STALLED
    elif _has_settled(ws) and period == 1:
        return FIXED_POINT
    return STALLED if ws.n_idle >= ws.patience else RUNNING


@inline
def record(ws: Workspace, norm: float) -> None:
    """Count an iterate, and add its residual norm to the history."""
    ws.n_iter += 1
    if ws.n_iter == 0:
        ws.divergence_bound = _GROWTH_LIMIT * (norm + ws.y_norm)
    elif ws.keeps_history:
        place = ws.history_start + ws.n_iter - 1
        if place >= ws.history.shape[0]:
            call_python(ws.host, "grow_history")
        ws.history[place] = norm / ws.y_scale if norm == norm else math.inf
    allow_interrupt(ws)


@kernel
def running(ws: Workspace) -> bool:
    """Record and judge the iterate, and return whether to go on. Call it first of all."""
    norm = ws.residual_norm if ws.residual_norm >= 0 else residual_norm(ws)
    record(ws, norm)
    is_lowest = ws.n_iter == 0 or norm < ws.lowest_norm
    ws.lowest_norm = norm if is_lowest else ws.lowest_norm
    ws.n_idle = 0 if is_lowest or norm < ws.best_norm else ws.n_idle + 1
    if norm <= ws.best_norm:
        remember_best(ws)
        ws.best_iter = ws.n_iter
    status = _verdict(ws, norm)
    if ws.loose and (status == FIXED_POINT or status == STALLED) and ws.projected:  # noqa: SIM109
        # The support has settled under loose inner solves. Confirm it under exact ones.
        ws.loose, ws.n_fingerprints, ws.n_idle = False, 0, 0
        if not ws.stops_at_k and ws.k > 0:
            status = RUNNING
    if status == RUNNING and ws.n_iter >= ws.max_iter:
        status = MAX_ITER
    if ws.has_callback and ws.n_iter > 0 and status != DIVERGED:
        ws.status = CALLBACK if status == RUNNING else status
        if ws.n_signals > 1:
            residual(ws)  # a joint result gives each signal's own norm
        export(ws)
        require_range(ws)
        if call_python(ws.host, "report"):
            status, ws.halted = ws.status, True
    ws.status = status
    if ws.observer:
        call_address(ws.observer, ws)
    return ws.status == RUNNING
