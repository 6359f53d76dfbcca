"""Starting a greedy run with the steps that growth, or a proved forecast of it, has taken."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.lanes import squared
from ..._jit.struct import has
from ..fit.least_squares import solve_factored
from ..iterate.point import gradient, residual
from ..iterate.signals import correlate_columns
from ..primitives.vectors import copy
from ..run.stopping import record
from ..workspace import Workspace
from .certificate import prove
from .forecast import estimate_correlations
from .growing import forecast_growth, grow


@kernel
def _follow_forecast(ws: Workspace, limit: int) -> int:
    """Fill the factor's arrays from the forecast, and return how many members are proved.

    Where exact growth is at hand, that is the quicker way to go on from a proof that fails.
    """
    factor, signals = ws.factor, ws.signals
    estimate_correlations(ws, signals.y, False)
    count = forecast_growth(ws.forecast.growth, 0, limit, signals.norm, signals.threshold)
    members = ws.forecast.growth.members
    correlate_columns(signals, ws.matrix, members[:count])
    for i in range(count):
        factor.reduced[0, i] = signals.correlation[0, members[i]]
    proved = prove(ws, signals.y[0], count, signals.norm)
    return 0 if proved < count and has(ws.growth) else proved


@kernel
def _follow_growth(ws: Workspace, limit: int) -> int:
    """Fill the factor's arrays by growth, and return how many members there are."""
    factor, signals = ws.factor, ws.signals
    copy(gradient(ws)[0], ws.growth.gradients[0], ws.n)
    count = grow(ws.growth, 0, limit, signals.norm, signals.threshold)
    for i in range(count):
        factor.triangle[i, i] = 1 / factor.inverse_diagonal[i]
    return count


@kernel
def _fit_first(ws: Workspace, size: int) -> None:
    """Set x to the fit on the first members, no fewer than last time."""
    factor, iterate = ws.factor, ws.iterate
    if size > iterate.size:
        for i in range(iterate.size, size):
            iterate.support[i], factor.position[factor.members[i]] = factor.members[i], i
        iterate.size = factor.rank = factor.n_reduced = size
        solve_factored(ws)


@kernel
def _count_steps(ws: Workspace, count: int) -> int:
    """Return how many of the factored members a run would take. All but the last are recorded."""
    factor, signals = ws.factor, ws.signals
    unexplained = cancelled = squared(signals.norm)
    for size in range(count):
        gain = squared(factor.inverse_diagonal[size] * ws.matrix.column_norm[factor.members[size]])
        if not gain * factor.pivot_floor < 1:
            return size
        if size > 0:
            if unexplained > squared(signals.threshold) + ws.gram_floor * cancelled:
                record(ws, math.sqrt(unexplained))
            else:
                _fit_first(ws, size)
                residual(ws)
                norm = ws.iterate.residual_norm
                if not norm > max(signals.threshold, math.sqrt(ws.eps) * signals.norm):
                    return size
                record(ws, norm)
        unexplained -= squared(factor.reduced[0, size])
        cancelled += squared(factor.reduced[0, size]) * gain
    return count


@kernel
def _skip(ws: Workspace) -> bool:
    limit = min(ws.k, ws.rules.max_iter)
    count = _follow_forecast(ws, limit) if has(ws.forecast) else 0
    if count == 0 and has(ws.growth):
        count = _follow_growth(ws, limit)
    count = _count_steps(ws, count)
    _fit_first(ws, count)
    if has(ws.distances):
        ws.distances.version = -1  # they are those of an earlier run
    return count > 0


@inline
def skip_ahead(ws: Workspace) -> bool:
    """At the start of a run, take every step that growth can, and return whether there was any."""
    can_grow = has(ws.forecast) or (
        has(ws.growth) and ws.n_signals == 1 and not has(ws.growth.observed)
    )
    return ws.progress.n_iter == 0 and can_grow and not ws.rules.has_callback and _skip(ws)
