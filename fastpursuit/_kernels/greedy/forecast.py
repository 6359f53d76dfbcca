"""A forecast of the columns that greedy growth will choose, made in single precision.

Growth is bound by the bytes that it reads, and this reads half as many. Nothing here is trusted:
`certificate` proves how much of it is right.
"""

import numpy as np

from ..._jit.annotations import Array, Matrix, Precision, single_precision
from ..._jit.compiler import vectorised_kernel
from ..part import Part
from ..primitives.singles import single_rounding
from ..primitives.vectors import add_rows, clear
from ..workspace import Workspace
from .correlation import correlate_block
from .growth import Growth

_LEAST_PIVOT = 0.01  # of a column's energy; single precision says little past a smaller one


class Forecast(Part):
    """Growth in single precision, whatever that of the solve."""

    growth: Growth
    signals: Matrix  # a block of y
    rounding: float  # of one operation

    @classmethod
    def precision_within(cls, precision: Precision) -> Precision:
        """Return the single precision of the solve's kind."""
        return single_precision(precision)

    def __init__(
        self, ws: Workspace, block: int, adjoint: Array, gram: Array, by_gain: bool
    ) -> None:
        super().__init__(adjoint.dtype)
        self.rounding = single_rounding(self.dtype)
        self.allocate_rows("signals", block, ws.m)
        self.growth = growth = Growth(self.dtype, ws.n, ws.capacity, block)
        growth.adjoint, growth.longest = adjoint, ws.matrix.column_norm.max()
        growth.exact_gram = ws.gram.entries.view(np.float64)
        growth.gram, growth.by_gain, growth.least_pivot = gram, by_gain, _LEAST_PIVOT
        growth.allocate("rivals", 4 + 2 * ws.capacity, 2)
        growth.allocate("spreads cleared", ws.capacity)
        # These are the certificate's bounds for an x whose 1-norm grows as it usually does, and
        # for a factor that is off by no more than its own equations are.
        size = np.arange(ws.capacity)
        n_roundings = ws.m + 8 + size + (size + 16) * (3 + 0.2 * size)
        growth.slope_errors = 1.1 * self.rounding * growth.longest * n_roundings
        growth.factor_errors = 2 * self.rounding * (size + 4.0)


@vectorised_kernel
def estimate_correlations(ws: Workspace, y: Matrix, in_block: bool) -> None:
    """Set the forecast's first gradients ≈ Bᴴy, for each row of `y`."""
    forecast, m, count = ws.forecast, ws.m, y.shape[0]
    signals, out = forecast.signals, forecast.growth.gradients
    for signal in range(count):
        source, target = y[signal], signals[signal]
        for i in range(m):
            target[i] = source[i]
    if in_block:
        correlate_block(forecast.growth.adjoint, signals[:count], out)
    else:
        clear(out[0], out.shape[1])
        add_rows(forecast.growth.adjoint, ws.matrix.identity[:m], signals[0], out[0], out.shape[1])
