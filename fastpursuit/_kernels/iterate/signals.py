"""The measurements y, which are scaled by a power of two that brings their norm near 1."""

import math

from ..._jit.annotations import Doubles, Indices, InputMask, InputMatrix, Matrix, Vector
from ..._jit.compiler import kernel, strict_kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..matrix.products import adjoint_on
from ..matrix.scaled import ScaledMatrix
from ..part import Part


class Signals(Part):
    """The signals of a solve, a row each, and their correlations Bᴴy."""

    y: Matrix
    scale: float
    norm: float
    threshold: float  # the residual norm that ends the run
    correlation: Matrix
    correlated: bool  # all of it is known, and not just the entries that are stamped
    stamps: Indices  # by column; equal to n_runs where the correlation is known
    n_runs: int

    # The memory of y and of the correlation, with room for a block of a batch.
    y_block: Matrix
    correlation_block: Matrix
    block_scale: Doubles
    block_norm: Doubles

    no_mask: InputMask  # always empty
    missing: Indices
    products: Vector

    def __init__(self, B: ScaledMatrix, capacity: int, n_rows: int, n_correlated: int) -> None:
        super().__init__(B.dtype)
        self.allocate_rows("y_block", n_rows, B.m)
        self.allocate_rows("correlation_block", n_correlated, B.n)
        self.allocate("block_scale block_norm", n_rows)
        self.allocate("stamps", B.n)
        self.allocate("missing products", capacity + 1)


@kernel
def correlate_columns(signals: Signals, B: ScaledMatrix, columns: Indices) -> None:
    """Make sure that these entries of Bᴴy are known. A run on estimates needs few of them."""
    stamps, missing, count = signals.stamps, signals.missing, 0
    for c in range(0 if signals.correlated else columns.shape[0]):
        missing[count] = columns[c]
        count += stamps[columns[c]] != signals.n_runs
    if count:
        products, correlation = signals.products, signals.correlation[0]
        adjoint_on(B, missing[:count], signals.y[0], products)
        for c in range(count):
            correlation[missing[c]], stamps[missing[c]] = products[c], signals.n_runs


@strict_kernel
def _scale_extreme(B: ScaledMatrix, y: Matrix) -> tuple[float, float]:
    """Scale as `load_signals` does, where the squares overflow or vanish."""
    peak = 0.0
    for signal in range(y.shape[0]):
        for i in range(B.m):
            entry = y[signal, i]
            if entry - entry != 0:
                return 0.0, 0.0
            peak = max(peak, abs(entry.real), abs(entry.imag))
    scale = math.ldexp(1.0, max(-1000, min(1000, -math.frexp(peak)[1])))
    energy = 0.0
    for signal in range(y.shape[0]):
        for i in range(B.m):
            y[signal, i] *= scale
            energy += squared(y[signal, i])
    return scale, math.sqrt(energy)


@kernel
def _hide_unobserved(B: ScaledMatrix, observed: InputMask, y: Matrix) -> None:
    count = 0
    for i in range(B.m):
        B.row_weight[i] = observed[0, i]
        count += observed[0, i]
        if not observed[0, i]:
            y[0, i] = 0
    B.n_observed, B.weighted, B.measured = count, True, False


@vectorised_kernel
def load_signals(
    B: ScaledMatrix, signals: InputMatrix, observed: InputMask, y: Matrix
) -> tuple[float, float]:
    """Copy signals to `y`, times a power of two that brings their joint norm near 1.

    Returns that scale and the new norm. The scale is 0 if an observed entry is not finite.
    """
    m = B.m
    for signal in range(signals.shape[0]):
        for i in range(m):
            y[signal, i] = signals[signal, i]
    if observed.shape[0] > 0:
        _hide_unobserved(B, observed, y)
    energy = 0.0
    for signal in range(y.shape[0]):
        for i in range(m):
            energy += squared(y[signal, i])
    if not 1e-280 < energy < 1e280:
        return _scale_extreme(B, y)
    norm = math.sqrt(energy)
    if 1 / 256 < norm < 256:
        return 1.0, norm
    scale = math.ldexp(1.0, -math.frexp(norm)[1])
    for signal in range(y.shape[0]):
        for i in range(m):
            y[signal, i] *= scale
    return scale, norm * scale
