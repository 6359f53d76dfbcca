"""Measuring whether the columns that matter to y are more alike than random columns would be."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.lanes import squared
from ..part import Part
from ..select.selection import top
from ..subsets.gram_rows import GramRows, fetch_rows, forget_rows, gram_row
from ..workspace import Workspace

_N_SAMPLED = 8  # columns, each set against all the others: two passes over A
_FALSE_ALARMS = 1e-4  # the share of random matrices that may pass for correlated
_STANDARD_ERRORS = 8  # well beyond that share, as the products are not quite independent


class Correlation(Part):
    """The squared cosines between a sample of the columns and all the others."""

    peak: float
    mean: float
    count: int
    rows: GramRows

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.rows = GramRows(ws, _N_SAMPLED, _N_SAMPLED // 2)


@kernel
def measure_correlation(ws: Workspace, correlation: Correlation) -> None:
    """Set the columns of the largest entries of x against all the others."""
    norm, rows = ws.matrix.column_norm, correlation.rows
    sample = top(ws, ws.iterate.x, min(_N_SAMPLED, ws.iterate.size))[-_N_SAMPLED:]
    forget_rows(rows)
    fetch_rows(ws, rows, sample)
    peak, total, count = 0.0, 0.0, 0
    for i in sample:
        row = gram_row(ws, rows, i)
        for j in range(ws.n):
            if j != i and norm[j] > 0 and norm[i] > 0:
                cosine = squared(row[j] / (norm[i] * norm[j]))
                peak, total, count = max(peak, cosine), total + cosine, count + 1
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
    """Return whether two columns are closer than chance allows, or share most of their energy."""
    return correlation.peak > min(_chance_peak(correlation, n_rows), 0.5)


@inline
def has_twins(correlation: Correlation, n_rows: int) -> bool:
    """Return whether two columns are closer than chance allows, and share most of their energy."""
    return correlation.peak > max(_chance_peak(correlation, n_rows), 0.5)


@kernel
def has_favoured_directions(correlation: Correlation, n_rows: int) -> bool:
    """Return whether the mean squared cosine exceeds 1/m, its value where the rows are white."""
    return correlation.mean * n_rows > 1 + _STANDARD_ERRORS * math.sqrt(2 / correlation.count)
