"""Solving from inside your own `numba.njit` and `prange` code."""

from typing import Any

import numba
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload

from ._jit.annotations import Array
from ._jit.capsule import exclusive, precision_of_capsule
from ._kernels.drivers import in_place
from ._kernels.run.export import OUT_OF_RANGE
from ._kernels.run.status import Status

__all__ = ["solve"]

_solve_in_place = exclusive(in_place.solve_in_place)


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
    try:
        kinds = [numba.typeof(value) for value in (workspace, y, x)]
    except ValueError:
        kinds = [None] * 3
    if complaint := _type_complaint(*kinds):
        raise TypeError(complaint)
    return Status(_solve_from_python(workspace, y, x, bool(warm)))


def _type_complaint(workspace: Any, y: Any, x: Any) -> str:
    """Return what is wrong with the arguments' Numba types, if anything."""
    precision = precision_of_capsule(workspace)
    if precision is None:
        return "nopython.solve takes a workspace from Solver.workspace(), then arrays y and x"
    for name, kind in (("y", y), ("x", x)):
        is_vector = isinstance(kind, types.Array) and kind.ndim == 1 and kind.aligned
        if not is_vector or kind.dtype != numba.from_dtype(precision):
            return f"{name} must be a 1-D {precision} array, like the workspace, not {kind}"
    return "" if x.mutable else "x must be writable, as it receives the solution"


@overload(solve)
def _compile_solve(workspace: Any, y: Any, x: Any, warm: Any) -> Any:
    if complaint := _type_complaint(workspace, y, x):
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


@numba.njit(nogil=True)
def _solve_from_python(workspace: Array, y: Array, x: Array, warm: bool) -> int:
    return solve(workspace, y, x, warm)
