"""Measuring whether the columns that matter to y are more alike than random columns would be."""

import math

from ..._jit.annotations import Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..matrix.columns import gather
from ..part import Part
from ..primitives.thresholding import bracket_cut
from ..primitives.vectors import dot
from ..select.selection import top
from ..subsets.gram_rows import GramRows, fetch_rows, forget_rows, gram_row
from ..workspace import Workspace

_N_SAMPLED = 8  # columns, each set against all the others: two passes over A
# Runs of adjacent columns across the matrix, for a correlated part that the sample misses.
_N_RUNS, _RUN = 5, 4
_FALSE_ALARMS = 1e-4  # the share of random matrices that may pass for correlated
_STANDARD_ERRORS = 8  # well beyond that share, as the products are not quite independent
# Times 1/m. Chance all but never gives a mean this large over four pairs. A subsampled transform's
# adjacent pairs are all alike, so they count as one, and fewer than 1% of those get there.
_ADJACENT_EXCESS, _FEWEST_ADJACENT = 7, 4


class Correlation(Part):
    """The squared cosines between a sample of the columns and all the others."""

    peak: float
    mean: float
    count: int
    rows: GramRows
    adjacent: float  # the mean for adjacent columns: at the sample, or across the matrix if more

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.rows = GramRows(ws, _N_SAMPLED, _N_SAMPLED // 2)


@kernel
def _across_matrix(ws: Workspace, rows: GramRows) -> float:
    """Return the mean squared cosine of adjacent columns, in evenly spaced runs."""
    run, n_runs, total = rows.probes[:_RUN], min(_N_RUNS, ws.n // _RUN), 0.0
    for i in range(n_runs):
        first = i * (ws.n - _RUN) // max(n_runs - 1, 1)
        gather(ws.matrix, ws.matrix.identity[first : first + _RUN], run)
        for j in range(1, _RUN):
            left, right = run[j - 1], run[j]
            energies = 1.0 * dot(left, left, ws.m).real * dot(right, right, ws.m).real
            total += squared(dot(left, right, ws.m)) / energies if energies > 0 else 0.0
    return total / max(n_runs * (_RUN - 1), _FEWEST_ADJACENT)


@vectorised_kernel
def _squared_cosines(ws: Workspace, row: Vector, column: int) -> tuple[float, int]:
    """Put a column's squared cosines with the others in the keys; return their sum and number."""
    norm, cosines, total, count = ws.matrix.column_norm, ws.selection.keys, 0.0, 0
    own_norm = norm[column]
    for j in range(ws.n):
        is_pair = (j != column) & (norm[j] > 0) & (own_norm > 0)
        cosine = squared(row[j] * (1 / (own_norm * norm[j])))
        cosines[j] = cosine if is_pair else 0.0
        total, count = total + cosines[j], count + is_pair
    return total, count


@kernel
def measure_correlation(ws: Workspace, correlation: Correlation) -> None:
    """Set the columns of the largest entries of x against all the others."""
    norm, rows, cosines = ws.matrix.column_norm, correlation.rows, ws.selection.keys
    sample = top(ws, ws.iterate.x, min(_N_SAMPLED, ws.iterate.size))[-_N_SAMPLED:]
    forget_rows(rows)
    fetch_rows(ws, rows, sample)
    peak, total, count, adjacent, n_adjacent = 0.0, 0.0, 0, 0.0, 0
    for i in sample:
        row_total, row_count = _squared_cosines(ws, gram_row(ws, rows, i), i)
        peak, total, count = (
            max(peak, bracket_cut(cosines, 1, 0.0)[1]),
            total + row_total,
            count + row_count,
        )
        for j in (i - 1, i + 1):
            if 0 <= j < ws.n and norm[j] > 0 and norm[i] > 0:
                adjacent, n_adjacent = adjacent + cosines[j], n_adjacent + 1
    correlation.adjacent = max(
        adjacent / max(n_adjacent, _FEWEST_ADJACENT), _across_matrix(ws, rows)
    )
    correlation.peak, correlation.mean = peak, total / max(count, 1)
    correlation.count = max(count, 1)


@kernel
def _chance_peak(correlation: Correlation, n_rows: int) -> float:
    """Return the squared cosine that random columns all but never reach.

    Between random directions, one exceeds t with a chance of about (1 − t)^((m − 1)/2).
    """
    return 1 - (_FALSE_ALARMS / correlation.count) ** (2 / max(n_rows - 1, 1))


@inline
def has_neighbours(correlation: Correlation, n_rows: int) -> bool:
    """Return whether two columns are closer than chance allows, or share most of their energy.

    Like columns mostly stand side by side, where a weak likeness is not lost among all the pairs.
    """
    is_ordered = correlation.adjacent * n_rows > _ADJACENT_EXCESS
    return is_ordered or correlation.peak > min(_chance_peak(correlation, n_rows), 0.5)


@inline
def has_twins(correlation: Correlation, n_rows: int) -> bool:
    """Return whether two columns are closer than chance allows, and share most of their energy."""
    return correlation.peak > max(_chance_peak(correlation, n_rows), 0.5)


@kernel
def has_favoured_directions(correlation: Correlation, n_rows: int) -> bool:
    """Return whether the mean squared cosine exceeds 1/m, its value where the rows are white."""
    return correlation.mean * n_rows > 1 + _STANDARD_ERRORS * math.sqrt(2 / correlation.count)
