"""Greedy growth with one pass over the columns for each step, on rows of the Gram matrix.

With Bᴴq kept for each column q of Q, a new column of R is read off those rows, the gradient changes
by one multiple of the newest, and each column's energy outside the span falls by its square. One
sweep does all of that and finds the highest score, so x is not needed until the end.

Growth stops short at anything that needs care, such as a small pivot, and leaves it to the plain
steps. It knows nothing of the workspace, so that it can also run in a lower precision.
"""

from typing import Annotated, TypeAlias

from ..._jit.annotations import (
    Array,
    ArraySpec,
    Doubles,
    IndexMatrix,
    Indices,
    Matrix,
    Precision,
    Reals,
    Vector,
)
from ..._jit.compiler import inline
from ..part import Part, staggered
from ..primitives.singles import tiled
from ..qr.factor import Factor
from .observed import ObservedRows

DoubleMatrix: TypeAlias = Annotated[Array, ArraySpec("float64", 2)]


# Real dictionaries often pass the usual floor of single precision. Down to half its digits,
# refinement makes up for what R alone loses.
_LEAST_SINGLE_PIVOT = 2.0**-11.5


class Growth(Part):
    """The state of growth. A tile is four SIMD values, and rows are padded to whole tiles.

    Real arrays have an entry for each part of a number, so two for a complex one.
    """

    adjoint: Matrix  # the conjugate of B, by rows, if there is such a copy
    gram: Matrix
    longest: float  # column norm
    observed: ObservedRows  # under a mask, this stands in for the Gram matrix
    by_gain: bool  # scores are those of OLS, and the columns have unit norm
    n_signals: int  # that share the support
    least_pivot: float  # squared, relative to its column

    gradients: Matrix  # for a block of signals
    rows: Vector  # Bᴴq for each column of Q: a tile of every row, then the next tile of every row
    outside: Reals  # each column's energy outside the span
    peaks: Reals  # the highest score in each lane of each tile
    overlap: Vector
    steps: Vector

    # The factor of the chosen columns.
    members: Indices
    triangle: Matrix  # R, above its diagonal
    inverse_diagonal: Reals
    reduced: Matrix  # Qᴴy, for each signal

    # A forecast lists the columns that its rounding cannot tell from the one that it takes.
    rivals: IndexMatrix  # a step and a column in each row; no rows unless this is a forecast
    n_rivals: int
    slope_errors: Doubles  # assumed of g at each step, relative to ‖y‖
    factor_errors: Doubles  # assumed of each column of R and of its equation, together
    spreads: Doubles  # a bound on the 1-norm of each column of R⁻¹
    exact_gram: DoubleMatrix  # as reals; the entries that its proof will need are prefetched
    cleared: Doubles  # at each step, a bound on the true score of every other column

    def __init__(
        self, precision: Precision, n: int, k: int, n_rows: int, factor: Factor | None = None
    ) -> None:
        """Make room for the gradients of `n_rows` signals, and fill `factor` if there is one."""
        super().__init__(precision)
        self.n_signals, self.longest = len(factor.reduced) if factor else 1, 1.0
        self.least_pivot = min(self.gram_floor, _LEAST_SINGLE_PIVOT)
        length, n_parts = tiled(n, precision), 1 + (precision.kind == "c")
        self.allocate("gradients", n_rows, length)
        self.allocate("rows", k * length)
        self.allocate("outside peaks", n_parts * length)
        self.allocate("overlap", k)
        self.allocate("steps", self.n_signals)
        if factor:
            self.members, self.triangle = factor.members, factor.triangle
            self.inverse_diagonal, self.reduced = factor.inverse_diagonal, factor.reduced
        else:
            self.allocate("members inverse_diagonal", k)
            self.allocate("triangle", k, staggered(k, precision))
            self.allocate("reduced", 1, k)


@inline
def least_outside(part: Part) -> float:
    """Return the least energy that a score is divided by, lest it magnify the rounding of g."""
    return part.eps**0.75
