"""Choosing the number of nonzeros, when the caller has not."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.lanes import is_complex, squared
from ..._jit.struct import has
from ..fit.projection import project
from ..interrupts import allow_interrupt
from ..part import Part
from ..run.best import remember_best, restore_best
from ..run.stopping import residual_norm
from ..select.group_selection import n_added_directions
from ..select.identification import support_with_top
from ..select.selection import top
from ..select.structure import n_choices, n_chosen, norm_to_explain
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

    With a structure, y is what the included columns leave, and the choice is among groups.
    """
    m, n, count, total = criterion.n_rows, n_choices(ws), n_chosen(ws), squared(norm_to_explain(ws))
    size = count
    if has(ws.structure):
        m, size = m - ws.structure.base_size, n_added_directions(ws)
    if size == 0 or count == 0:
        return 0.0
    choice = math.lgamma(n + 1.0) - math.lgamma(count + 1.0) - math.lgamma(n - count + 1.0)
    # The size itself must be named too, or all n columns would come free.
    penalty = 2 * (choice + math.log(count))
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
    return (ws.iterate.size if norm <= ws.signals.threshold else ws.capacity + 2) + norm / (
        2 * ws.signals.norm
    )


@kernel
def settle_size(ws: Workspace, criterion: Criterion, allowance: Allowance) -> None:
    """Drop the weakest columns or add the strongest, in ever smaller groups, while that pays."""
    iterate = ws.iterate
    score, step = size_score(ws, criterion), 1 + n_chosen(ws) // 4
    remember_best(ws)
    while step > 0 and not is_spent(ws, allowance):
        size, last_score = n_chosen(ws), score
        for change in (-min(step, size), min(step, ws.k - size)):
            if change < 0:
                project(ws, top(ws, iterate.x, size + change))
            elif change > 0:
                project(ws, support_with_top(ws, change))
            allow_interrupt(ws)
            residual_norm(ws)
            if n_chosen(ws) != size and size_score(ws, criterion) < score:
                score = size_score(ws, criterion)
                remember_best(ws)
                break
            restore_best(ws)
        if score == last_score:
            step //= 2
