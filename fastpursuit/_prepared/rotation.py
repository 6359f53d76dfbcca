"""The rotation that makes the rows of a matrix orthogonal, and whether there is room for it."""

import os
import threading
from typing import Any, NamedTuple

import numpy as np

from .._arguments.matrices import Dense, Operator, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.matrix.scaled import ScaledMatrix
from .strips import strips

# What `recover` takes on unasked: some seconds of arithmetic, and no large dense copy of a matrix
# that was given in a leaner form.
_MOST_UNASKED_WORK = 4 * 10**10
_MOST_UNASKED_ENTRIES = 2**22
_LARGEST_UNASKED_ORDER = 2000  # an eigendecomposition takes a second here, and is deaf to Ctrl-C
_STRIP = 1024  # columns or rows per product: the unit of scratch memory, and of waiting for Ctrl-C


class Rotation(NamedTuple):
    """B Bᴴ = U diag(spectrum) Uᴴ, less the directions in which B vanishes."""

    vectors: Array  # the columns of U, as rows
    spectrum: Array
    matrix: Dense  # UᴴB


def _needed_bytes(matrix: SensingMatrix, precision: Precision) -> int:
    m, n = matrix.shape
    return min(m, n) * (m + n) * precision.itemsize


def reserved_bytes(matrix: SensingMatrix, settings: Settings, precision: Precision) -> int:
    """Return the part of the memory budget that the rotation takes, or 0 if there is to be none."""
    if not (settings.whiten or settings.method.whitened_algorithm):
        return 0
    if settings.method.stages:
        m, n = matrix.shape
        is_too_large = (
            min(m, n) > _LARGEST_UNASKED_ORDER
            or m * n * min(m, n) > _MOST_UNASKED_WORK
            or (m * n > _MOST_UNASKED_ENTRIES and not isinstance(matrix, Dense))
        )
        if is_too_large or settings.tuning.fields["effort"] < 2:
            return 0
    needed = _needed_bytes(matrix, precision)
    return needed if needed <= settings.memory_budget else 0


def require_room(matrix: SensingMatrix, settings: Settings, precision: Precision) -> None:
    """Refuse a solve that cannot do without the rotation, if that does not fit."""
    needed = _needed_bytes(matrix, precision)
    if needed > settings.memory_budget:
        raise ValueError(
            f"{'whiten=True' if settings.whiten else settings.method.name} needs {needed} bytes "
            f"for a rotated copy of A, but memory_budget is {settings.memory_budget}; "
            "raise it, or use recover"
        )


def entries_of(matrix: SensingMatrix, precision: Precision) -> Any:
    """Return the matrix as a dense or sparse array, from as few products as an operator allows."""
    if not isinstance(matrix, Operator):
        return matrix.array
    is_wide = matrix.shape[0] <= matrix.shape[1]
    lines = np.empty(sorted(matrix.shape), precision)
    for i, line in enumerate(lines):
        unit = np.eye(1, len(lines), i, dtype=precision)[0]
        matrix.product("rmatvec" if is_wide else "matvec", unit, line)
    return lines.conj() if is_wide else lines.T


def _principal_axes(products: Array, precision: Precision) -> tuple[Array, Array]:
    """Return the eigenvalues and eigenvectors of BBᴴ or BᴴB, less those that are rounding error."""
    spectrum, vectors = np.linalg.eigh(products)
    floor = max(1e-14, 100 * float(np.finfo(precision).eps) ** 2)
    # A matrix of zeros keeps one direction, as a workspace needs a row.
    first = min(np.count_nonzero(spectrum <= floor * spectrum[-1]), len(spectrum) - 1)
    return spectrum[first:], vectors[:, first:]


def rotate(entries: Any, scale: Array) -> Rotation:
    """Return the rotation of B = entries·diag(scale), computed in double precision."""
    (m, n), precision = entries.shape, entries.dtype
    double, whole = np.result_type(precision, np.float64), slice(None)

    def block(rows: slice, columns: slice) -> Array:
        part = entries[rows, columns]
        part = part if isinstance(part, np.ndarray) else part.toarray()
        return np.multiply(part, scale[columns], dtype=double)

    if m > n:
        products = sum(b.conj().T @ b for b in (block(rows, whole) for rows in strips(m, _STRIP)))
        spectrum, right = _principal_axes(np.asarray(products), precision)
        right /= np.sqrt(spectrum) if spectrum[0] > 0 else 1
        vectors = np.empty((len(spectrum), m), precision)
        transposed = np.zeros((n, len(spectrum)), double)
        for rows in strips(m, _STRIP):
            b = block(rows, whole)
            vectors[:, rows] = (b @ right).T
            transposed += b.T @ vectors[:, rows].conj().T
        return Rotation(vectors, spectrum, Dense(transposed.astype(precision).T))
    products = sum(b @ b.conj().T for b in (block(whole, columns) for columns in strips(n, _STRIP)))
    spectrum, left = _principal_axes(np.asarray(products), precision)
    transposed = np.empty((n, len(spectrum)), precision)
    for columns in strips(n, _STRIP):
        transposed[columns] = block(whole, columns).T @ left.conj()
    return Rotation(np.ascontiguousarray(left.T, precision), spectrum, Dense(transposed.T))


class LazyRotation:
    """One matrix's rotation, made by the first solve that needs it and shared with the rest."""

    def __init__(self) -> None:
        self._rotation: Rotation | None = None
        # A lock for each process, as a fork may copy one that is held.
        self._locks: dict[int, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyRotation, ()

    def get(self, matrix: SensingMatrix, B: ScaledMatrix) -> Rotation:
        """Return the rotation of the matrix, under the column scales of B."""
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            if self._rotation is None:
                self._rotation = rotate(entries_of(matrix, B.dtype), B.column_scale)
            return self._rotation
