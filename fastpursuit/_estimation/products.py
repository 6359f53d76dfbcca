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


def apply_basis(function: Any, values: Array, is_complex: bool) -> Array:
    """Apply a basis or its adjoint. Many real operators drop an imaginary part without a word."""
    if values.dtype.kind != "c" or is_complex:
        return np.asarray(function(values))
    return np.asarray(function(values.real)) + 1j * np.asarray(function(values.imag))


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
        self.shift = np.zeros(len(self._sides), int)

    def _roll(self, signal: Array, shift: Array) -> Array:
        if not shift.any():
            return signal
        return np.roll(signal.reshape(self._sides), shift, range(len(shift))).ravel()

    def _transform(self, name: str, values: Array) -> Array:
        if self._basis is None:
            return values
        result = apply_basis(getattr(self._basis, name), values, self._basis.dtype.kind == "c")
        return result.astype(self.dtype, copy=False)

    def synthesise(self, coefficients: Array) -> Array:
        """Return the signal that has these coefficients."""
        return self._roll(self._transform("matvec", coefficients), self.shift)

    def analyse(self, signal: Array) -> Array:
        """Return the coefficients of a signal."""
        return self._transform("rmatvec", self._roll(signal, -self.shift))

    def matvec(self, coefficients: Array) -> Array:
        """Return the measurements of the signal that has these coefficients."""
        return multiply(self._matrix, self.synthesise(coefficients))

    def rmatvec(self, r: Array) -> Array:
        """Apply the adjoint."""
        return self.analyse(_adjoint(self._matrix, r))
