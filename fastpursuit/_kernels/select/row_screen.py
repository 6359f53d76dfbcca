"""Choosing one column of a sparse B without a product, and with no change to the answer.

A greedy step changes the residual on few rows, and by much on fewer still. So Bᴴr is kept for an
anchor that follows r only in the rows that have moved far. What the other rows could add is
bounded, and the columns within twice that bound of the best are scored exactly.
"""

import math
from typing import Any

import numpy as np

from ..._jit.annotations import Indices, Reals, ShortIndices, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import (
    conj,
    energies,
    exceeding,
    is_complex,
    largest,
    load,
    lowest_bit,
    maximum,
    squared,
    store,
    total,
    viewed_as,
    width,
    zeros,
)
from ..iterate.point import gradient, gradient_slack, residual
from ..matrix.products import adjoint_on
from ..matrix.scaled import ScaledMatrix
from ..part import Part
from ..primitives.singles import tiled
from ..primitives.thresholding import select_largest
from ..primitives.vectors import copy
from ..workspace import Workspace

# The share of the last peak that the anchor's lag may be worth. More would mean fewer rows to add,
# but more columns to score; at a tenth, both are a few dozen.
_LAG = 0.1


class RowScreen(Part):
    """A by compressed rows, and the estimate of g that they keep up."""

    values: Vector
    columns: ShortIndices
    starts: Indices
    fullest: float  # the most entries in any column

    anchor: Vector  # a residual
    gradient: Vector  # of the anchor
    run: int  # to which the anchor belongs
    longest: float  # column norm
    peak: float  # the largest entry of g at the last step
    n_updates: int  # since the gradient was exact

    peaks: Reals  # of each SIMD lane of each tile
    held: Vector
    contenders: Indices
    slopes: Vector

    def __init__(self, ws: Workspace, by_rows: Any, fullest: int) -> None:
        super().__init__(ws.dtype)
        self.values, self.fullest, self.run = np.ascontiguousarray(by_rows.data), fullest, -1
        self.columns = np.ascontiguousarray(by_rows.indices, np.int32).view(np.uint32)
        self.starts = np.ascontiguousarray(by_rows.indptr, np.int64)
        self.allocate("anchor", tiled(ws.m))
        self.allocate("gradient peaks", tiled(ws.n))
        self.allocate("held", ws.capacity + 1)
        # Beyond a sixteenth of the columns, a product is about as quick.
        self.allocate("contenders slopes", 8 + ws.n // 16)


@vectorised_kernel
def _drop_anchor(ws: Workspace) -> None:
    screen, norm, longest = ws.row_screen, ws.matrix.column_norm, 0.0
    copy(gradient(ws)[0], screen.gradient, ws.n)
    copy(residual(ws)[0], screen.anchor, ws.m)
    for j in range(ws.n):
        longest = norm[j] if norm[j] > longest else longest
    screen.run, screen.n_updates, screen.longest = ws.signals.n_runs, 0, longest


@inline
def _add_row(screen: RowScreen, B: ScaledMatrix, i: int, move: complex) -> None:
    values, columns, scale, g = screen.values, screen.columns, B.column_scale, screen.gradient
    weight = move * B.row_weight[i]
    for entry in range(screen.starts[i], screen.starts[i + 1]):
        j = columns[np.uint64(entry)]
        g[j] += conj(values[np.uint64(entry)]) * weight * scale[j]


@vectorised_kernel
def _follow(screen: RowScreen, B: ScaledMatrix, r: Vector, lag: float) -> float:
    """Move the anchor to r wherever it is further than `lag`, and return the distance left."""
    anchor, lane, n_parts, left = screen.anchor, width(r), 1 + is_complex(r), zeros(screen.peaks)
    for first in range(0, B.m, lane):
        stop = first + lane  # both are padded with zeros
        gaps = energies(load(r, first, stop) - load(anchor, first, stop))
        bits = exceeding(gaps, lag * lag)
        if bits != 0:
            while bits != 0:
                i = first + lowest_bit(bits) // n_parts
                for _ in range(n_parts):
                    bits &= bits - 1
                _add_row(screen, B, i, r[i] - anchor[i])
                anchor[i] = r[i]
            gaps = energies(load(r, first, stop) - load(anchor, first, stop))
        left += gaps
    screen.n_updates += 1
    return math.sqrt(total(left) / n_parts)


@inline
def _scores(screen: RowScreen, j: int, positive: bool) -> Any:
    g, parts = screen.gradient, screen.peaks
    slopes = load(g, j, j + width(g))
    if positive:
        slopes = viewed_as(g, maximum(zeros(parts), viewed_as(parts, slopes)))
    return energies(slopes)


@vectorised_kernel
def _list_contenders(screen: RowScreen, margin: float, positive: bool) -> int:
    """List the columns within `margin` of the highest estimate, or return -1 if too many are."""
    g, tile_peaks, contenders, count = screen.gradient, screen.peaks, screen.contenders, 0
    lane, parts, n_parts, peaks = width(g), width(tile_peaks), 1 + is_complex(g), zeros(tile_peaks)
    n_tiles = g.shape[0] // (4 * lane)
    for tile in range(n_tiles):
        scores = zeros(tile_peaks)
        for i in range(4 * tile, 4 * tile + 4):
            scores = maximum(scores, _scores(screen, i * lane, positive))
        store(tile_peaks, tile * parts, tile * parts + parts, scores)
        peaks = maximum(peaks, scores)
    screen.peak = math.sqrt(largest(peaks))
    if not margin < screen.peak < math.inf:
        return -1
    bar = squared(screen.peak * (1 - 4e-6) - margin)  # the factor covers ties
    for tile in range(n_tiles):
        if exceeding(load(tile_peaks, tile * parts, tile * parts + parts), bar) == 0:
            continue
        for i in range(4 * tile, 4 * tile + 4):
            bits = exceeding(_scores(screen, i * lane, positive), bar)
            while bits != 0:
                if count == contenders.shape[0]:
                    return -1
                contenders[count] = i * lane + lowest_bit(bits) // n_parts
                count += 1
                for _ in range(n_parts):
                    bits &= bits - 1
    return count


@kernel
def _find_contenders(ws: Workspace, lag: float) -> int:
    """Let the anchor lag by this much in each row, and list the columns that may be the best."""
    screen, iterate = ws.row_screen, ws.iterate
    distance = _follow(screen, ws.matrix, residual(ws)[0], lag)
    rounding = 4 * ws.eps * (screen.fullest + 4) * screen.n_updates * ws.signals.norm
    error = screen.longest * (min(distance, lag * math.sqrt(screen.fullest)) + rounding)
    g, support, held = screen.gradient, iterate.support, screen.held
    for i in range(iterate.size):
        held[i], g[support[i]] = g[support[i]], 0
    count = _list_contenders(screen, 2 * error, ws.positive)
    for i in range(iterate.size):
        g[support[i]] = held[i]
    return count


@kernel
def strongest_by_rows(ws: Workspace) -> int:
    """Return top(g, 1) outside the support, on which x is a fit, or -1 if only a product tells."""
    screen, selection = ws.row_screen, ws.selection
    if screen.run != ws.signals.n_runs:
        _drop_anchor(ws)
        screen.peak = 0.0
    count = _find_contenders(ws, _LAG * screen.peak / (screen.longest * math.sqrt(screen.fullest)))
    if count < 0:
        count = _find_contenders(ws, 0.0)
    if count <= 0:
        _drop_anchor(ws)
        return -1
    keys, slopes = selection.keys[:count], screen.slopes
    adjoint_on(ws.matrix, screen.contenders[:count], residual(ws)[0], slopes)
    for c in range(count):
        keys[c] = slopes[c].real if ws.positive else math.sqrt(squared(slopes[c]))
    if select_largest(keys, 1, gradient_slack(ws), selection.chosen) == 0:
        return -1
    return screen.contenders[selection.chosen[0]]
