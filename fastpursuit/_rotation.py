"""The rotation that makes the rows of a matrix orthogonal, and whether there is room for it."""

import os
import threading
from typing import Any, NamedTuple

import numpy as np

from ._host import Host
from ._jit.annotations import Array, Precision
from ._matrices import Dense, Operator, SensingMatrix, Sparse
from ._settings import Settings

# What `recover` takes on unasked: some seconds of arithmetic, and no large dense copy of a matrix
# that was given in a leaner form.
_MOST_UNASKED_WORK = 4 * 10**10
_MOST_UNASKED_ENTRIES = 2**22
_STRIP = 1024  # columns per product: the unit of scratch memory, and of waiting for Ctrl-C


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
    if not (settings.whiten or settings.method.partner_algorithm):
        return 0
    if settings.method.stages:
        m, n = matrix.shape
        is_too_large = m * n * min(m, n) > _MOST_UNASKED_WORK or (
            m * n > _MOST_UNASKED_ENTRIES and not isinstance(matrix, Dense)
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


def _entries(matrix: SensingMatrix, precision: Precision) -> Array:
    """Return the matrix as an array, from as few products as an operator allows."""
    if isinstance(matrix, Sparse):
        return matrix.array.toarray()
    if not isinstance(matrix, Operator):
        return matrix.array
    is_wide = matrix.shape[0] <= matrix.shape[1]
    lines = np.empty(sorted(matrix.shape), precision)
    for i, line in enumerate(lines):
        unit = np.eye(1, len(lines), i, dtype=precision)[0]
        matrix.product("rmatvec" if is_wide else "matvec", unit, line)
    return lines.conj() if is_wide else lines.T


def rotate(entries: Array, scale: Array) -> Rotation:
    """Return the rotation of B = entries·diag(scale), computed in double precision."""
    (m, n), precision = entries.shape, entries.dtype
    double = np.result_type(precision, np.float64)
    strips = [slice(first, first + _STRIP) for first in range(0, n, _STRIP)]

    def columns(strip: slice) -> Array:
        return np.multiply(entries[:, strip], scale[strip], dtype=double)

    if m > n:
        vectors, singular, _ = np.linalg.svd(columns(slice(None)), full_matrices=False)
        spectrum = singular**2
    else:
        row_products = sum(block @ block.conj().T for block in map(columns, strips))
        spectrum, vectors = np.linalg.eigh(row_products)
    # Weaker directions are rounding error, of the products above or of the entries themselves.
    floor = max(1e-14, 100 * float(np.finfo(precision).eps) ** 2)
    kept = spectrum >= floor * spectrum.max()
    vectors = vectors[:, kept]
    rotated = np.empty((n, vectors.shape[1]), precision)
    for strip in strips:
        rotated[strip] = columns(strip).T @ vectors.conj()
    return Rotation(np.ascontiguousarray(vectors.T, precision), spectrum[kept], Dense(rotated.T))


class LazyRotation:
    """One matrix's rotation, made by the first solve that needs it and shared with the rest."""

    def __init__(self) -> None:
        self._rotation: Rotation | None = None
        # A lock for each process, as a fork may copy one that is held.
        self._locks: dict[int, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return LazyRotation, ()

    def get(self, host: Host) -> Rotation:
        """Return the rotation of the host's matrix, under its column scales."""
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            if self._rotation is None:
                entries = _entries(host.matrix, host.ws.dtype)
                self._rotation = rotate(entries, host.ws.column_scale)
            return self._rotation
