"""Skipping the greedy steps that a forecast provably got right.

The forecast's columns are factored at full precision. Comparing the two factors gives a worst-case
bound, to first order, on the error of the forecast's gradient at each step. A step is proved if
that is under half the margin, and the column beats its listed rivals when they are scored exactly.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.lanes import squared
from ..._jit.struct import has
from ..fit.least_squares import reduce_signal, solve_factored
from ..iterate.point import gradient_entry, gradient_slack, residual
from ..primitives.singles import SINGLE_ROUNDING
from ..qr.appending import append_from_gram
from ..qr.factor import truncate
from ..run.stopping import record
from ..workspace import Workspace
from .forecast import forecast_columns, margin


@kernel
def _fit_first(ws: Workspace, size: int) -> float:
    """Set x to the fit on the first members, no fewer than last time, and return ‖x‖₁."""
    factor, iterate = ws.factor, ws.iterate
    members, support, mass = factor.members, iterate.support, 0.0
    if size > iterate.size:
        for i in range(iterate.size, size):
            support[i] = members[i]
        iterate.size = factor.rank = factor.n_reduced = size
        solve_factored(ws)
    for i in range(size):
        mass += abs(iterate.x[0, support[i]])
    return mass


@inline
def _largest_provable_mass(ws: Workspace, size: int, factor_gap: float, step_gap: float) -> float:
    """Return the ‖x‖₁ up to which the forecast's gradient is within half the margin.

    Its error is the rounding of Bᴴy and of the updates, the gap in Qᴴy, and ‖x‖₁ times what each
    row Bᴴq leaves of its equation: the rounding of the sweep, and the gap in that column of R.
    """
    norm = ws.forecast.longest
    fixed = 1.05 * SINGLE_ROUNDING * (ws.m + size + 4) * ws.signals.norm + math.sqrt(step_gap)
    per_mass = 1.05 * SINGLE_ROUNDING * (size + 4) * norm + math.sqrt(factor_gap)
    # The forecast rounds its bar too.
    return (0.5 * margin(ws, size) / norm - fixed - SINGLE_ROUNDING * ws.signals.norm) / per_mass


@kernel
def _beats_rival(ws: Workspace, size: int, rival: int) -> bool:
    """Return whether the next member's gradient is the larger, by more than a tie."""
    _fit_first(ws, size)
    own = abs(ws.factor.reduced[0, size]) / ws.factor.inverse_diagonal[size]
    other = gradient_entry(ws, ws.forecast.rivals[rival, 1:])
    return abs(other) < own * (1 - 2 * gradient_slack(ws))


@kernel
def _prove(ws: Workspace, count: int) -> int:
    """Return how many of the factored members are proved. All but the last are recorded."""
    factor, signals, forecast = ws.factor, ws.signals, ws.forecast
    triangle, reduced, spreads, rivals = (
        factor.triangle,
        factor.reduced[0],
        forecast.spreads,
        forecast.rivals,
    )
    unexplained = cancelled = squared(signals.norm)
    mass = factor_gap = step_gap = 0.0
    rival = 0
    for size in range(count):
        allowed = _largest_provable_mass(ws, size, factor_gap, step_gap)
        if not mass <= allowed:
            mass = _fit_first(ws, size)
            if not mass <= allowed:
                return size
        while rival < forecast.n_rivals and rivals[rival, 0] == size:
            if not _beats_rival(ws, size, rival):
                return size
            rival += 1
        if size > 0:
            if unexplained > squared(signals.threshold) + ws.gram_floor * cancelled:
                record(ws, math.sqrt(unexplained))
            else:
                _fit_first(ws, size)
                residual(ws)
                if not ws.iterate.residual_norm > max(
                    signals.threshold, math.sqrt(ws.eps) * signals.norm
                ):
                    return size
                record(ws, ws.iterate.residual_norm)
        # spreads[i] bounds the 1-norm of column i of R⁻¹, by which x moves in step i.
        guess, inverse = forecast.factor[size], factor.inverse_diagonal[size]
        step = reduced[size].real
        gap, spread = squared(1 / (1.0 * guess[size]) - triangle[size, size]), 1.0
        for i in range(size):
            gap += squared(guess[i] - triangle[i, size])
            spread += abs(triangle[i, size].real) * spreads[i]
        spreads[size] = spread * inverse
        mass += abs(step) * spread * inverse
        factor_gap = max(factor_gap, gap)
        step_gap += squared(guess[size + 1] - step)
        unexplained -= squared(step)
        cancelled += squared(step * inverse * ws.matrix.column_norm[factor.members[size]])
    return count


@kernel
def _skip(ws: Workspace) -> bool:
    factor = ws.factor
    count = forecast_columns(ws)
    if count == 0 or not append_from_gram(factor, count):
        return False
    reduce_signal(ws, 0)
    proved = _prove(ws, count)
    factor.rank = count
    truncate(factor, proved)
    _fit_first(ws, proved)
    return proved > 0


@inline
def skip_ahead(ws: Workspace) -> bool:
    """At the start of a run, take every step that can be proved, and return whether any was."""
    return ws.progress.n_iter == 0 and has(ws.forecast) and not ws.rules.has_callback and _skip(ws)
