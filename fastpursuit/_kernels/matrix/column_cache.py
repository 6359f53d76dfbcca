"""The panel: contiguous copies of the columns in use, kept from one iteration to the next."""

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import conj, load, total, width, zeros
from ..primitives.vectors import copy, dot_rows
from ..select.selection import mark
from ..workspace import Workspace
from .columns import gather
from .dense import inner_products

_STRIP = 48  # rows per matrix product, so that little of the upper triangle is computed
_FEWEST_FOR_GEMM = 4
# Entries. BLAS would split a smaller product among its threads, which can stall for milliseconds.
_LARGEST_IN_CACHE = 2**19


@kernel
def empty_panel(ws: Workspace) -> None:
    """Forget every column."""
    slot, owners = ws.panel_slot, ws.panel_columns
    for i in range(ws.panel_size):
        slot[owners[i]] = -1
    ws.panel_size = ws.panel_paired = 0


@kernel
def _evict_all_but(ws: Workspace, columns: Indices) -> None:
    """Drop the other columns, filling each hole from the end so that few columns move."""
    stamp, marks = mark(ws, columns), ws.marks
    slot, owners, gram = ws.panel_slot, ws.panel_columns, ws.gram
    size, paired = ws.panel_size, ws.panel_paired
    for hole in range(size - 1, -1, -1):
        if marks[owners[hole]] == stamp:
            continue
        slot[owners[hole]] = -1
        size -= 1
        if hole < size:
            owners[hole] = owners[size]
            slot[owners[hole]] = hole
            copy(ws.panel[size], ws.panel[hole], ws.m)
            if size < paired:
                copy(gram[size], gram[hole], size + 1)
                for i in range(size):
                    gram[i, hole] = gram[i, size]
            elif hole < paired:
                paired = hole
        paired = paired if paired < size else size
    ws.panel_size, ws.panel_paired = size, paired


@kernel
def admit(ws: Workspace, columns: Indices) -> Indices:
    """Bring columns into the panel, and return their slots."""
    slot, owners, slots, count = ws.panel_slot, ws.panel_columns, ws.product_rows, columns.shape[0]
    missing = 0
    for c in range(count):
        missing += slot[columns[c]] < 0
    if ws.panel_size + missing > owners.shape[0]:
        _evict_all_but(ws, columns)
    first = size = ws.panel_size
    for c in range(count):
        j = columns[c]
        if slot[j] < 0:
            slot[j], owners[size] = size, j
            size += 1
        slots[c] = slot[j]
    ws.panel_size = size
    if missing:
        gather(ws, owners[first:size], ws.panel[first:size])
    return slots[:count]


@vectorised_kernel
def _pair_in_cache(ws: Workspace, first: int, stop: int) -> None:
    """Fill these rows of `ws.gram` up to column `stop`, four by two entries at a time."""
    m, panel, gram, last = ws.m, ws.panel, ws.gram, stop - 1
    # A short last group repeats its final row.
    pa, pb, pc, pd = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    a, b, c, d = panel[pa], panel[pb], panel[pc], panel[pd]
    for qs in range(0, stop, 2):
        qt = min(qs + 1, last)
        s, t = panel[qs], panel[qt]
        sa = sb = sc = sd = ta = tb = tc = td = zeros(panel)
        for i in range(0, m, width(panel)):
            end = i + width(panel)  # the rows are padded with zeros
            u, v = conj(load(s, i, end)), conj(load(t, i, end))
            w = load(a, i, end)
            sa, ta = sa + u * w, ta + v * w
            w = load(b, i, end)
            sb, tb = sb + u * w, tb + v * w
            w = load(c, i, end)
            sc, tc = sc + u * w, tc + v * w
            w = load(d, i, end)
            sd, td = sd + u * w, td + v * w
        for p, with_s, with_t in ((pa, sa, ta), (pb, sb, tb), (pc, sc, tc), (pd, sd, td)):
            gram[p, qs], gram[p, qt] = total(with_s), total(with_t)


@kernel
def pair(ws: Workspace) -> None:
    """Complete the inner products among the panel's columns."""
    panel, gram, size = ws.panel, ws.gram, ws.panel_size
    is_small = size * ws.m <= _LARGEST_IN_CACHE
    strip = 4 if is_small else _STRIP
    for first in range(ws.panel_paired, size, strip):
        stop = first + strip if first + strip < size else size
        if is_small and stop - first > 1:
            _pair_in_cache(ws, first, stop)
        elif stop - first >= _FEWEST_FOR_GEMM:
            inner_products(panel[first:stop], panel[:stop], ws.m, gram[first:stop])
        else:
            for i in range(first, stop):
                dot_rows(panel, ws.identity[:stop], panel[i], gram[i], ws.m)
        for old in range(first):
            for new in range(first, stop):
                gram[old, new] = conj(gram[new, old])
    ws.panel_paired = size
