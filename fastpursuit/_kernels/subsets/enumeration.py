"""Exhaustive search, for problems with few enough subsets."""

import math

from ..._jit.annotations import Doubles, Indices
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..fit.projection import project
from ..interrupts import allow_interrupt
from ..part import Part
from ..run.best import remember_best, restore_best
from ..run.stopping import residual_norm
from ..select.structure import columns_of
from ..workspace import Workspace
from .exchanges import fits_better
from .gains import gains
from .gram_rows import ROWS_PER_PRODUCT, fetch_rows
from .spans import N_RESERVED, NOISE_FLOOR, ROOT, Spans, add, branch, columns_with, groups_of

MOST_SUBSETS = 100_000
DEEPEST = 10  # C(20, 10) is more than that, so at most nine groups are chosen, or left out


class Enumeration(Part):
    """The way from the root to the current set."""

    next_group: Indices  # by depth
    inflation: Doubles  # by depth: the trace of the inverse of the normalised Gram matrix
    kept: Indices

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("next_group inflation", DEEPEST + 1)
        self.allocate("kept", ws.capacity + 1)


@kernel
def n_subsets(n: int, size: int) -> float:
    """Return C(n, size), or some number above MOST_SUBSETS if it is."""
    count = 1.0
    for i in range(min(size, n - size)):
        count = min(count * (n - i) / (i + 1), 1e12)
    return count


@kernel
def _inflation_added(spans: Spans, span: int, first: int) -> float:
    """Return the energy of the columns of R⁻¹ from `first` on, were the span's columns unit."""
    rows, pivots, weights, inflation = spans.rows[span], spans.pivots[span], spans.weights, 0.0
    for last in range(first, spans.rank[span]):
        for i in range(last, -1, -1):
            row, weights[i] = spans.directions[rows[i]], i == last
            for later in range(i + 1, last + 1):
                weights[i] -= row[pivots[later]] * weights[later]
            weights[i] /= row[pivots[i]]
            inflation += squared(weights[i]) * spans.column_energy[pivots[i]]
    return inflation


@kernel
def _try_completions(ws: Workspace, spans: Spans, span: int, first: int, inflation: float) -> None:
    """Fit each completion of a span by one group, unless it is worse beyond any rounding."""
    gain, outside, energy = gains(ws, spans, span, False), spans.outside[span], spans.column_energy
    # The inflation bounds the condition number, and so the error of an estimated ‖r‖².
    error = NOISE_FLOOR * ws.eps * squared(ws.signals.norm) * max(inflation, 1.0)
    goal = max(ws.signals.threshold, ws.exact_tol * ws.signals.norm)
    for group in range(first, gain.shape[0]):
        excess = spans.energy[span] - gain[group] - squared(ws.best.norm)
        column = spans.structure.group_columns[spans.structure.group_starts[group]]
        # A group's least pivot is not at hand, so it is taken to be a small one.
        pivot = ws.gram_floor if spans.widest > 1 else outside[column] / energy[column]
        is_worse = (excess > 0 and excess * pivot > error) or pivot != pivot  # a zero column
        if not is_worse and ws.best.norm > goal:
            project(ws, columns_with(spans, groups_of(spans, span), group))
            if fits_better(ws):
                remember_best(ws)


@kernel
def _choose_in_all_ways(ws: Workspace, spans: Spans, path: Enumeration, size: int) -> None:
    """Visit the sets in lexicographic order. The span at depth d > 0 is N_RESERVED + d."""
    n_groups, next_group, inflation = spans.gains.shape[0], path.next_group, path.inflation
    depth, next_group[0], inflation[0] = 0, 0, _inflation_added(spans, ROOT, 0)
    while depth >= 0:
        span, group = N_RESERVED + depth if depth else ROOT, next_group[depth]
        if depth == size - 1:
            _try_completions(ws, spans, span, group, inflation[depth])
        if depth == size - 1 or group > n_groups - size + depth:
            depth -= 1
            continue
        if depth == 0 and group % ROWS_PER_PRODUCT == 0:
            ahead = spans.structure.group_columns[spans.structure.group_starts[group] :]
            fetch_rows(ws, spans.gram, ahead[:ROWS_PER_PRODUCT])
        child, rank = N_RESERVED + depth + 1, spans.rank[span]
        branch(ws, spans, span, child, rank)
        add(ws, spans, child, group)
        is_whole = spans.rank[child] > rank or columns_of(spans.structure, group).shape[0] > 1
        added = _inflation_added(spans, child, rank) if is_whole else math.inf
        inflation[depth + 1] = inflation[depth] + added
        next_group[depth] = next_group[depth + 1] = group + 1
        depth += 1


@kernel
def _omit_in_all_ways(ws: Workspace, spans: Spans, path: Enumeration, size: int) -> None:
    """Leave groups out, by branch and bound: no set fits better than one that contains it."""
    n_groups, omitted, kept = spans.gains.shape[0], path.next_group, path.kept
    depth, omitted[0] = 0, -1
    while depth >= 0:
        omitted[depth] += 1
        if omitted[depth] > size + depth:
            depth -= 1
            continue
        count = 0
        for group in range(n_groups):
            if group - count <= depth and group == omitted[group - count]:
                continue
            kept[count] = group
            count += 1
        project(ws, columns_with(spans, kept[:count], -1))
        allow_interrupt(ws)
        if not fits_better(ws):
            continue
        if count == size:
            remember_best(ws)
        else:
            omitted[depth + 1] = omitted[depth]
            depth += 1


@kernel
def enumerate_subsets(ws: Workspace, spans: Spans, path: Enumeration, size: int) -> None:
    """Replace the fit x by the best one on `size` groups. A good x saves most of the work."""
    n_groups = spans.gains.shape[0]
    residual_norm(ws)
    remember_best(ws)
    if 0 < 2 * size <= n_groups:
        _choose_in_all_ways(ws, spans, path, size)
    elif 0 < size < n_groups:
        _omit_in_all_ways(ws, spans, path, size)
    if not ws.iterate.at_best:
        restore_best(ws)
