"""How far each group of columns would lower a span's squared residual."""

import math

from ..._jit.annotations import Doubles, Vector
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import conj, squared
from ..._jit.struct import has
from ..interrupts import count_work
from ..matrix.columns import gather
from ..matrix.products import adjoint_on
from ..primitives.vectors import add_rows, clear
from ..select.structure import columns_of
from ..workspace import Workspace
from .spans import NOISE_FLOOR, OWN, ROOT, Spans, groups_of, is_independent


@kernel
def measure_groups(ws: Workspace, spans: Spans) -> None:
    """Take the inner products within each group."""
    B, columns = ws.matrix, spans.structure.group_columns
    for place in range(columns.shape[0] if spans.widest > 1 else 0):
        first = spans.structure.group_starts[spans.structure.group_of[columns[place]]]
        gather(B, columns[place : place + 1], B.one_column)
        adjoint_on(B, columns[first : place + 1], B.one_column[0], spans.within[place])


@kernel
def _group_gain(ws: Workspace, spans: Spans, span: int, group: int) -> float:
    """Return one group's gain, from a Cholesky factor of its part outside the span."""
    columns, block, rows = columns_of(spans.structure, group), spans.block, spans.rows[span]
    count, first, gain = columns.shape[0], spans.structure.group_starts[group], 0.0
    # The rows after the group's are the signals', which come out as their shares of each direction.
    for a in range(count):
        for b in range(a + 1):
            block[a, b] = spans.within[first + a, b]
        for signal in range(ws.n_signals):
            block[count + signal, a] = spans.slopes[span * ws.n_signals + signal, columns[a]]
    for i in range(spans.rank[span]):
        row = spans.directions[rows[i]]
        for a in range(count):
            for b in range(a + 1):
                block[a, b] -= conj(row[columns[a]]) * row[columns[b]]
    for b in range(count):
        if not is_independent(spans, block[b, b].real, columns[b]):
            continue
        inverse = 1 / math.sqrt(block[b, b].real)
        for a in range(b + 1, count + ws.n_signals):
            block[a, b] *= inverse
            gain += squared(block[a, b]) if a >= count else 0.0
            for c in range(b + 1, min(a + 1, count)):
                block[a, c] -= block[a, b] * conj(block[c, b])
    return gain


@vectorised_kernel
def _column_gains(ws: Workspace, spans: Spans, span: int, needs_sign: bool) -> None:
    n, outside, energy = ws.n, spans.outside[span], spans.column_energy
    keys = ws.selection.keys if has(ws.structure) else spans.gains
    slopes = spans.slopes[span * ws.n_signals]
    for j in range(n):
        keys[j] = 0.0 if needs_sign and slopes[j].real < 0 else squared(slopes[j])
    for signal in range(1, ws.n_signals):
        slopes = spans.slopes[span * ws.n_signals + signal]
        for j in range(n):
            keys[j] += squared(slopes[j])
    for j in range(n):
        gain = keys[j] / outside[j]
        keys[j] = gain if outside[j] > NOISE_FLOOR * ws.eps * energy[j] else 0.0
    for group in range(spans.gains.shape[0] if has(ws.structure) else 0):
        spans.gains[group] = keys[spans.structure.group_columns[group]]


@kernel
def gains(ws: Workspace, spans: Spans, span: int, needs_sign: bool) -> Doubles:
    """Return each group's gain, until the next call. It is 0 for those in the span.

    With `needs_sign`, so is that of a single column whose coefficient would be negative.
    """
    if spans.widest == 1:
        _column_gains(ws, spans, span, needs_sign)
    else:
        for group in range(spans.gains.shape[0]):
            spans.gains[group] = _group_gain(ws, spans, span, group)
    for group in groups_of(spans, span):
        spans.gains[group] = 0.0
    return spans.gains


@kernel
def _sole_direction(ws: Workspace, spans: Spans, place: int) -> Vector:
    """Return the row of the direction that the own span has from one of its pivots alone."""
    rows, pivots, rank = spans.rows[OWN], spans.pivots[OWN], spans.rank[OWN]
    directions, weights, energy = spans.directions, spans.weights, 1.0
    weights[0] = 1
    for i in range(place + 1, rank):
        weights[i - place] = 0
        for other in range(place, i):
            weights[i - place] -= weights[other - place] * directions[rows[other], pivots[i]]
        weights[i - place] /= directions[rows[i], pivots[i]]
        energy += squared(weights[i - place])
    for i in range(rank - place):
        weights[i] /= math.sqrt(energy)
    row = directions[rows[rank]]
    clear(row, ws.n + 1)
    add_rows(directions, rows[place:rank], weights, row, ws.n + 1)
    return row


@vectorised_kernel
def has_rival(ws: Workspace, spans: Spans, place: int) -> bool:
    """Return whether the own span's group at this place may have a better replacement.

    For single columns this is far quicker than taking it out, and the answer is mostly no.
    """
    place += spans.rank[ROOT]
    is_plain = spans.widest == 1 and spans.rank[OWN] == spans.rank[ROOT] + spans.size[OWN]
    if ws.n_signals > 1 or not is_plain:
        return True
    row, slopes, outside = _sole_direction(ws, spans, place), spans.slopes[OWN], spans.outside[OWN]
    share, row[spans.pivots[OWN, place]] = conj(row[ws.n]), 0
    loss, n_rivals = squared(share), 0
    for j in range(ws.n):
        freed = outside[j] + squared(row[j])
        is_better = squared(slopes[j] + share * row[j]) > loss * freed
        n_rivals += is_better & is_independent(spans, freed, j)
    count_work(ws, (spans.rank[OWN] + 4) * ws.n)
    return n_rivals > 0
