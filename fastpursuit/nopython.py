"""Solving from inside your own `numba.njit` and `prange` code."""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError, TypingError
from numba.extending import overload

from ._jit.annotations import Array, Precision
from ._jit.capsule import exclusive, precision_of_capsule
from ._kernels.drivers import in_place
from ._kernels.run.export import OUT_OF_RANGE
from ._kernels.run.status import Status

__all__ = ["set_matrix", "solve"]

_solve_in_place = exclusive(in_place.solve_in_place)
_replace_matrix = exclusive(in_place.replace_matrix)


def solve(workspace: Array, y: Array, x: Array, warm: bool) -> int:
    """Solve for y and write the solution to x, allocating nothing.

    Parameters
    ----------
    workspace : ndarray
        From `Solver.workspace`. Each thread needs its own.
    y : ndarray of shape (m,)
        The measurements, of the workspace's dtype.
    x : ndarray of shape (n,)
        Receives the solution. It has the same dtype.
    warm : bool
        Whether to start from x, and reuse the last factorisation. OMP has no starting point.

    Returns
    -------
    int
        The value of a `Status`, with which it compares equal.

    Raises
    ------
    ValueError
        If a length is wrong, or y or a warm x is not finite. x is then left as it was.

    Notes
    -----
    Numba does not carry exceptions out of a `prange` body reliably. There, fill an array of
    statuses that starts at -1, and check it afterwards.
    """
    if complaint := _solve_complaint(*_types_of(workspace, y, x)):
        raise TypeError(complaint)
    return Status(_solve_from_python(workspace, y, x, bool(warm)))


def set_matrix(workspace: Array, A: Array) -> None:
    """Make a workspace solve on a new matrix from now on, allocating nothing.

    The workspace copies A into memory of its own, so the caller may overwrite A at once. Nothing
    that was prepared for an earlier matrix is used again. The solver and its other workspaces
    keep their matrices.

    Parameters
    ----------
    workspace : ndarray
        From `Solver.workspace`, of a solver whose matrix is dense.
    A : ndarray of shape (m, n)
        A matrix of the solver's shape and the workspace's dtype, with any strides.

    Raises
    ------
    ValueError
        If the shape is wrong, or A is not finite. The workspace then keeps the matrix it had.
    """
    if complaint := _matrix_complaint(*_types_of(workspace, A)):
        raise TypeError(complaint)
    _set_matrix_from_python(workspace, A)


def _types_of(*values: Any) -> list[Any]:
    kinds = []
    for value in values:
        try:
            kinds.append(numba.typeof(value) if isinstance(value, np.ndarray) else type(value))
        except (ValueError, NumbaError):
            kinds.append(value.dtype)
    return kinds


def _array_complaint(name: str, kind: Any, ndim: int, precision: Precision) -> str:
    """Return what is wrong with an array's Numba type, if anything."""
    is_array = isinstance(kind, types.Array) and kind.ndim == ndim and kind.aligned
    if is_array and kind.dtype == numba.from_dtype(precision):
        return ""
    return f"{name} must be a {ndim}-D {precision} array, like the workspace, not {kind}"


def _solve_complaint(workspace: Any, y: Any, x: Any) -> str:
    precision = precision_of_capsule(workspace)
    if precision is None:
        return "nopython.solve takes a workspace from Solver.workspace(), then arrays y and x"
    return (
        _array_complaint("y", y, 1, precision)
        or _array_complaint("x", x, 1, precision)
        or ("" if x.mutable else "x must be writable, as it receives the solution")
    )


def _matrix_complaint(workspace: Any, A: Any) -> str:
    precision = precision_of_capsule(workspace)
    if precision is None:
        return "nopython.set_matrix takes a workspace from Solver.workspace(), then an array A"
    return _array_complaint("A", A, 2, precision)


@overload(solve)
def _compile_solve(workspace: Any, y: Any, x: Any, warm: Any) -> Any:
    if complaint := _solve_complaint(workspace, y, x):
        raise TypingError(complaint)

    def checked_solve(workspace: Any, y: Any, x: Any, warm: Any) -> Any:
        status = _solve_in_place(workspace, (y, x, warm))
        if status == in_place.WRONG_Y_LENGTH:
            raise ValueError("y must have length m, an entry for each row of A")
        if status == in_place.WRONG_X_LENGTH:
            raise ValueError("x must have length n, an entry for each column of A")
        if status == in_place.START_REFUSED:
            raise ValueError("warm=True is not supported by a method with no starting point")
        if status == in_place.NOT_FINITE:
            raise ValueError("y, and x if warm, must be finite; remove NaN and infinity")
        if status == in_place.UNREPRESENTABLE:
            raise OverflowError(OUT_OF_RANGE)
        return status

    return checked_solve


@overload(set_matrix)
def _compile_set_matrix(workspace: Any, A: Any) -> Any:
    if complaint := _matrix_complaint(workspace, A):
        raise TypingError(complaint)

    def checked_set_matrix(workspace: Any, A: Any) -> Any:
        refusal = _replace_matrix(workspace, (A,))
        if refusal == in_place.NOT_DENSE:
            raise ValueError("set_matrix is not supported for a Solver whose matrix is sparse")
        if refusal == in_place.WRONG_SHAPE:
            raise ValueError("A must have shape (m, n), like the matrix of the Solver")
        if refusal == in_place.NOT_FINITE:
            raise ValueError("A must be finite; remove or replace NaN and infinity")

    return checked_set_matrix


@numba.njit(nogil=True)
def _set_matrix_from_python(workspace: Array, A: Array) -> None:
    set_matrix(workspace, A)


@numba.njit(nogil=True)
def _solve_from_python(workspace: Array, y: Array, x: Array, warm: bool) -> int:
    return solve(workspace, y, x, warm)
