"""The arguments of a call on a stack of matrices, each with its own signal."""

from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._jit.annotations import Array
from .arrays import as_array, is_sparse, reject_non_finite
from .calls import check_call
from .matrices import Dense
from .requests import Request
from .settings import Settings


class Stack(NamedTuple):
    """Matrices of shape (count, m, n), as they were given, and a column of the request for each."""

    matrices: Array
    request: Request
    first: int = 0  # the place of the first matrix in the caller's stack

    def part(self, which: slice) -> "Stack":
        """Return some of the matrices, with their signals."""
        return Stack(self.matrices[which], self.request.columns(which), which.start)


def is_stack(A: Any) -> bool:
    """Return whether A is an array of three dimensions, or a sequence of matrices."""
    if isinstance(A, list | tuple):
        first = A[0] if A else None
        is_nested = isinstance(first, list | tuple) and len(first) > 0
        return np.iterable(first[0]) if is_nested else len(getattr(first, "shape", ())) == 2  # type: ignore[index]
    return getattr(A, "ndim", 2) == 3


def _as_columns(name: str, value: Any, shape: tuple[int, int], A: Array) -> Array:
    """Return an array that was given with a row for each matrix, as a batch has it."""
    array = as_array(name, value)
    if array.shape != shape:
        hint = "; pass its transpose" * (array.shape == shape[::-1])
        raise ValueError(
            f"{name} must have shape {shape}, a row for each matrix of the stack A of shape "
            f"{A.shape}, not {array.shape}{hint}"
        )
    return array.T


def check_stack(
    name: str, A: Any, y: Any, k: Any, options: Mapping[str, Any]
) -> tuple[Dense, Settings, Stack]:
    """Check a call of the named method. The matrix returned is a sample, as kernels read it."""
    for item in A if isinstance(A, list | tuple) else (A,):
        if is_sparse(item) or hasattr(item, "matvec"):
            raise TypeError(
                "a stack of sparse matrices or operators is not supported; solve them one by one"
            )
    A = as_array("A", A)
    if A.ndim != 3 or 0 in A.shape[1:]:
        raise ValueError(f"a stack A must have shape (count, m, n) with m, n > 0, not {A.shape}")
    count, m, n = A.shape
    options = dict(options)
    joint = options.get("joint")
    if not (joint is None or (isinstance(joint, bool | np.bool_) and not joint)):
        raise ValueError("joint with a stack of matrices is not supported; use one of them")
    signals = _as_columns("y", y, (count, m), A)
    if options.get("mask") is not None:
        options["mask"] = _as_columns("mask", options["mask"], (count, m), A)
    if options.get("x0") is not None:
        x0 = as_array("x0", options["x0"])
        options["x0"] = x0 if x0.shape == (n,) else _as_columns("x0", x0, (count, n), A)
    sample = A[0] if count else np.zeros((m, n), A.dtype)
    matrix, settings, request = check_call(name, sample, signals, k, options)
    assert isinstance(matrix, Dense)
    return matrix, settings, Stack(A, request)


def reject_member(stack: Stack, index: int) -> NoReturn:
    """Raise the error that says which entry of one matrix, or of its y or x0, is not finite."""
    request, matrix = stack.request, stack.matrices[index]
    note = f"for matrix {index} of the stack, "
    observed = True if request.mask is None else request.mask[:, index]
    try:
        if not np.isfinite(request.y[:, index]).all(where=observed):
            reject_non_finite(f"y[{index}]", request.y[:, index], observed, note)
        if request.x0 is not None and not np.isfinite(request.x0[:, index]).all():
            reject_non_finite(f"x0[{index}]", request.x0[:, index], note=note)
        reject_non_finite(f"A[{index}]", matrix, note=note)
    except ValueError as explained:
        # NumPy's own way to name an entry.
        raise ValueError(str(explained).replace("][", ", ")) from None
