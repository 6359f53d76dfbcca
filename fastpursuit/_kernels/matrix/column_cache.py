"""Keeping copies of the columns in use from one iteration to the next, and their products."""

from ..._jit.annotations import Indices
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import conj, has_wide_registers, load, total, width, zeros
from ..primitives.marks import mark
from ..primitives.team import in_tiles
from ..primitives.vectors import copy, dot_rows, rescale
from .columns import gather
from .dense import inner_products
from .scaled import ColumnCache, ScaledMatrix
from .sparse import dot_columns

_STRIP = 48  # rows per matrix product, so that little of the upper triangle is computed
_FEWEST_FOR_GEMM = 4
# Entries. BLAS would split a smaller product among its threads, which can stall for milliseconds.
_LARGEST_WITHOUT_BLAS = 2**19


@kernel
def empty_cache(cache: ColumnCache) -> None:
    """Forget every column."""
    slot, owners = cache.slot, cache.owners
    for i in range(cache.size):
        slot[owners[i]] = -1
    cache.size = cache.n_paired = 0


@kernel
def _evict_all_but(cache: ColumnCache, columns: Indices, m: int) -> None:
    """Drop the other columns, filling each hole from the end so that few columns move."""
    stamp, marks = mark(cache.marks, columns), cache.marks.stamps
    slot, owners, gram = cache.slot, cache.owners, cache.products
    size, paired = cache.size, cache.n_paired
    for hole in range(size - 1, -1, -1):
        if marks[owners[hole]] == stamp:
            continue
        slot[owners[hole]] = -1
        size -= 1
        if hole < size:
            owners[hole] = owners[size]
            slot[owners[hole]] = hole
            copy(cache.columns[size], cache.columns[hole], m)
            if size < paired:
                copy(gram[size], gram[hole], size + 1)
                for i in range(size):
                    gram[i, hole] = gram[i, size]
            elif hole < paired:
                paired = hole
        paired = paired if paired < size else size
    cache.size, cache.n_paired = size, paired


@kernel
def admit(B: ScaledMatrix, columns: Indices) -> Indices:
    """Bring columns into the cache, and return their slots."""
    cache = B.cache
    slot, owners, slots, count = cache.slot, cache.owners, cache.found, columns.shape[0]
    missing, has_copies = 0, cache.columns.shape[1] > 0
    for c in range(count):
        missing += slot[columns[c]] < 0
    if cache.size + missing > cache.columns.shape[0]:
        _evict_all_but(cache, columns, B.m * has_copies)
    first = size = cache.size
    for c in range(count):
        j = columns[c]
        if slot[j] < 0:
            slot[j], owners[size] = size, j
            size += 1
        slots[c] = slot[j]
    cache.size = size
    if missing and has_copies:
        gather(B, owners[first:size], cache.columns[first:size])
    return slots[:count]


@vectorised_kernel
def _pair_in_registers(cache: ColumnCache, first: int, stop: int, m: int) -> None:
    """Fill these rows of `cache.products` up to column `stop`, four rows at a time.

    Each column is read once for all four. `dot_rows` would read it for each, and a one-shot `sp`
    at 500×1000 would take 1.7 times as long.
    """
    copies, gram, last = cache.columns, cache.products, stop - 1
    # Eight sums would spill out of AVX2's registers. The compiler drops the four that go unused.
    two_columns = has_wide_registers()
    # A short last group repeats its final row.
    pa, pb, pc, pd = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    a, b, c, d = copies[pa], copies[pb], copies[pc], copies[pd]
    for qs in range(0, stop, 1 + two_columns):
        qt = min(qs + 1, last)
        s, t = copies[qs], copies[qt]
        sa = sb = sc = sd = ta = tb = tc = td = zeros(copies)
        for i in range(0, m, width(copies)):
            end = i + width(copies)  # the rows are padded with zeros
            u, v = conj(load(s, i, end)), conj(load(t, i, end))
            w = load(a, i, end)
            sa, ta = sa + u * w, ta + v * w
            w = load(b, i, end)
            sb, tb = sb + u * w, tb + v * w
            w = load(c, i, end)
            sc, tc = sc + u * w, tc + v * w
            w = load(d, i, end)
            sd, td = sd + u * w, td + v * w
        gram[pa, qs], gram[pb, qs] = total(sa), total(sb)
        gram[pc, qs], gram[pd, qs] = total(sc), total(sd)
        if two_columns:
            gram[pa, qt], gram[pb, qt] = total(ta), total(tb)
            gram[pc, qt], gram[pd, qt] = total(tc), total(td)


@kernel
def _pair_rows(start: int, end: int, B: ScaledMatrix, is_small: bool) -> None:
    """Fill a range of the rows that are not yet paired, and their mirror image."""
    cache = B.cache
    copies, gram, size = cache.columns, cache.products, cache.n_paired + end
    strip = 4 if is_small else _STRIP
    for first in range(cache.n_paired + start, size, strip):
        stop = first + strip if first + strip < size else size
        if is_small and stop - first > 1:
            _pair_in_registers(cache, first, stop, B.m)
        elif stop - first >= _FEWEST_FOR_GEMM:
            inner_products(copies[first:stop], copies[:stop], B.m, gram[first:stop])
        else:
            for i in range(first, stop):
                dot_rows(copies, B.identity[:stop], copies[i], gram[i], B.m)
        for old in range(first):
            for new in range(first, stop):
                gram[old, new] = conj(gram[new, old])


@kernel
def _pair_sparse(B: ScaledMatrix) -> None:
    """Pair each new column with the others through their stored entries alone."""
    cache, spread = B.cache, B.one_column[0]
    gram, owners, scale = cache.products, cache.owners, B.column_scale
    for new in range(cache.n_paired, cache.size):
        gather(B, owners[new : new + 1], B.one_column)
        if B.weighted:
            rescale(spread, B.row_weight, False)
        dot_columns(B, owners[: new + 1], spread, gram[new])
        for old in range(new + 1):
            gram[new, old] *= scale[owners[old]]
            gram[old, new] = conj(gram[new, old])


@inline
def pair(B: ScaledMatrix) -> None:
    """Complete the inner products among the cached columns."""
    cache = B.cache
    n_new, cost = cache.size - cache.n_paired, cache.size * B.m
    is_small = cost <= _LARGEST_WITHOUT_BLAS
    # BLAS has threads of its own, so its work counts for nothing here.
    if cache.columns.shape[1] == 0:
        _pair_sparse(B)
    else:
        in_tiles(B.team, _pair_rows, (B, is_small), n_new, is_small * cost // 4, 4)
    cache.n_paired = cache.size
