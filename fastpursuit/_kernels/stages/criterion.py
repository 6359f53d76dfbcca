"""Choosing the number of nonzeros, when the caller has not."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.lanes import is_complex, squared
from ..fit.projection import project
from ..interrupts import allow_interrupt
from ..part import Part
from ..run.best import remember_best, restore_best
from ..run.stopping import residual_norm
from ..select.identification import support_with_top
from ..select.selection import top
from ..workspace import Workspace
from .allowance import Allowance, is_spent


class Criterion(Part):
    """What the choice of size must know of the rows."""

    n_rows: int  # those that carry information
    out_of_reach: float  # the energy of y on rows that no column touches


@inline
def has_goal(ws: Workspace) -> bool:
    """Return whether the caller has said how large a residual may be."""
    return ws.rules.atol > 0 or ws.rules.tol > ws.exact_tol


@kernel
def information(ws: Workspace, criterion: Criterion) -> float:
    """Return an extended information criterion of the fit x, less that of x = 0.

    It is twice the nats that describe y: a variance for the s fitted directions, one for the
    other m − s, and the choice of s columns out of n. No choice of units changes it.
    """
    m, n, size, total = criterion.n_rows, ws.n, ws.iterate.size, squared(ws.signals.norm)
    if size == 0:
        return 0.0
    choice = math.lgamma(n + 1.0) - math.lgamma(size + 1.0) - math.lgamma(n - size + 1.0)
    # The size itself must be named too, or all n columns would come free.
    penalty = 2 * (choice + math.log(size))
    if size >= m:
        return penalty
    unreached = criterion.out_of_reach
    left = max(squared(residual_norm(ws)) - unreached, ws.exact_tol * unreached)
    left = max(left / max(total - unreached, ws.eps * total), squared(ws.exact_tol))
    noise = min(1.0, left * m / (m - size))
    signal = (m - (m - size) * noise) / size
    parts = ws.n_signals * (2 if is_complex(ws.iterate.x) else 1)
    return parts * ((m - size) * math.log(noise) + size * math.log(signal)) + penalty


@kernel
def size_score(ws: Workspace, criterion: Criterion) -> float:
    """Return what the choice of size minimises: with a goal, the sparsest fit within it wins."""
    if not has_goal(ws):
        return information(ws, criterion)
    norm = residual_norm(ws)
    return (ws.iterate.size if norm <= ws.signals.threshold else ws.k + 2) + norm / (
        2 * ws.signals.norm
    )


@kernel
def settle_size(ws: Workspace, criterion: Criterion, allowance: Allowance) -> None:
    """Drop the weakest columns or add the strongest, in ever smaller groups, while that pays."""
    iterate = ws.iterate
    score, step = size_score(ws, criterion), 1 + iterate.size // 4
    remember_best(ws)
    while step > 0 and not is_spent(ws, allowance):
        size, last_score = iterate.size, score
        for change in (-min(step, size), min(step, ws.k - size)):
            if change < 0:
                project(ws, top(ws, iterate.x, size + change))
            elif change > 0:
                project(ws, support_with_top(ws, change))
            allow_interrupt(ws)
            residual_norm(ws)
            if iterate.size != size and size_score(ws, criterion) < score:
                score = size_score(ws, criterion)
                remember_best(ws)
                break
            restore_best(ws)
        if score == last_score:
            step //= 2
