"""The matrix that acts on coefficients: A times the basis, on the observed rows."""

from typing import Any

import numpy as np

from .._arguments.layout import Layout
from .._arguments.matrices import Dense, Operator, SensingMatrix, Sparse
from .._jit.annotations import Array, Precision


def multiply(matrix: SensingMatrix, x: Array) -> Array:
    """Return Ax."""
    if not isinstance(matrix, Operator):
        return matrix.array @ x
    out = np.empty(matrix.shape[0], x.dtype)
    matrix.product("matvec", x, out)
    return out


def _adjoint(matrix: SensingMatrix, r: Array) -> Array:
    if not isinstance(matrix, Operator):
        return (r.conj() @ matrix.array).conj()
    out = np.empty(matrix.shape[1], r.dtype)
    matrix.product("rmatvec", r, out)
    return out


class _Rows:
    """Some rows of an operator."""

    def __init__(self, matrix: Operator, observed: Array, precision: Precision) -> None:
        self._matrix, self._observed = matrix, observed
        self.shape, self.dtype = (np.count_nonzero(observed), matrix.shape[1]), precision

    def matvec(self, x: Array) -> Array:
        return multiply(self._matrix, x)[self._observed]

    def rmatvec(self, r: Array) -> Array:
        filled = np.zeros(len(self._observed), r.dtype)
        filled[self._observed] = r
        return _adjoint(self._matrix, filled)


def observed_rows(matrix: SensingMatrix, observed: Array, precision: Precision) -> SensingMatrix:
    """Return the rows that a mask keeps."""
    if isinstance(matrix, Operator):
        return Operator(_Rows(matrix, observed, precision))
    kept = matrix.array[np.flatnonzero(observed)]
    return Dense(kept) if isinstance(matrix, Dense) else Sparse(kept).snapshot(precision)


class InBasis:
    """A times a basis that may be shifted, as an operator."""

    def __init__(self, matrix: SensingMatrix, basis: Any, layout: Layout, dtype: Precision) -> None:
        self._matrix, self._basis, self._sides = matrix, basis, layout.sides or ()
        self.shape, self.dtype = matrix.shape, dtype
        # Many real operators drop an imaginary part without a word. The ready-made bases do not.
        self._takes_complex = getattr(basis, "coefficient_layout", None) is not None
        self._period = layout.period
        self.shift_to(0)

    def shift_to(self, count: int) -> None:
        """Take one of a series of shifts, which begins with none and covers the period evenly."""
        axes = np.arange(len(self._sides) if self._period > 1 else 0)
        # The even part follows irrational steps, and the odd part counts in binary.
        fractions = count * np.sqrt(axes + 2) % 1
        self.shift = 2 * (self._period // 2 * fractions).astype(int) + (count >> axes) % 2

    def _roll(self, signals: Array, shift: Array) -> Array:
        if not shift.any():
            return signals
        grids = signals.reshape(self._sides + signals.shape[1:])
        return np.roll(grids, shift, range(len(shift))).reshape(signals.shape)

    def _transform(self, name: str, values: Array) -> Array:
        if self._basis is None:
            return values
        apply = getattr(self._basis, name + ("vec" if values.ndim == 1 else "mat"))
        if values.dtype.kind == "c" and self._basis.dtype.kind != "c" and not self._takes_complex:
            return (apply(values.real) + 1j * apply(values.imag)).astype(self.dtype, copy=False)
        return np.asarray(apply(values), self.dtype)

    def synthesise(self, coefficients: Array) -> Array:
        """Return the signal that has these coefficients."""
        return self._roll(self._transform("mat", coefficients), self.shift)

    def analyse(self, signal: Array) -> Array:
        """Return the coefficients of a signal, or of each column."""
        return self._transform("rmat", self._roll(signal, -self.shift))

    def matvec(self, coefficients: Array) -> Array:
        """Return the measurements of the signal that has these coefficients."""
        return multiply(self._matrix, self.synthesise(coefficients))

    def rmatvec(self, r: Array) -> Array:
        """Apply the adjoint."""
        return self.analyse(_adjoint(self._matrix, r))
