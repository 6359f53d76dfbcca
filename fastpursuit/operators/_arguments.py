"""Checks of the arguments that the operator factories share."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._jit.annotations import PRECISIONS

FLOAT_TYPES = tuple(map(str, sorted(PRECISIONS, key=lambda precision: precision.num)))
COMPLEX_TYPES = tuple(name for name in FLOAT_TYPES if name.startswith("complex"))


def positive_integer(name: str, value: Any) -> int:
    """Return `value` as an int of at least 1."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if value < 1:
        raise ValueError(f"{name} must be at least 1, got {value}")
    return int(value)


def grid_shape(n: Any) -> tuple[int, ...]:
    """Return a length, or the sides of an array of any number of dimensions, as a tuple."""
    if np.ndim(n) != 1:
        return (positive_integer("n", n),)
    if len(n) == 0:
        raise ValueError("n must be a length or a shape with at least one side, got ()")
    return tuple(positive_integer("each side of n", side) for side in n)


def signal_shape(shape: Any) -> tuple[int, ...]:
    """Return a length or a (height, width) pair as a tuple."""
    sides = tuple(shape) if np.ndim(shape) == 1 else (shape,)
    if len(sides) not in (1, 2):
        raise ValueError(f"shape must be a length or a (height, width) pair, got {shape!r}")
    return tuple(positive_integer("each side of shape", side) for side in sides)


def operator_dtype(dtype: DTypeLike, allowed: tuple[str, ...] = FLOAT_TYPES) -> np.dtype:
    """Return `dtype`, which must be one of `allowed`, in native byte order."""
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = repr(dtype)
    if name not in allowed:
        raise TypeError(f"dtype must be one of {', '.join(allowed)}, got {name}")
    return np.dtype(name)


def row_indices(rows: ArrayLike, sides: tuple[int, ...]) -> np.ndarray:
    """Return a private copy of distinct flat indices into a grid, given as such or as a mask."""
    indices, n = np.asarray(rows), math.prod(sides)
    if indices.dtype == bool and indices.shape == sides:
        indices = indices.ravel()
    if indices.ndim != 1:
        if len(sides) == 1:
            raise ValueError(f"rows must be one-dimensional, got shape {indices.shape}")
        raise ValueError(
            f"rows must be a boolean mask of shape {sides}, or indices into its ravel(), "
            f"got {indices.dtype} of shape {indices.shape}; for a mask of 0 and 1 use astype(bool)"
        )
    if indices.dtype == bool:
        if indices.size != n:
            raise ValueError(f"rows as a mask must have length n={n}, got {indices.size}")
        indices = np.flatnonzero(indices)
    if indices.size == 0:
        raise ValueError("rows selects nothing; keep at least one row")
    if indices.dtype.kind not in "iu":
        raise TypeError(f"rows must hold integers or booleans, got {indices.dtype}")
    outside = indices[(indices < 0) | (indices >= n)]
    if outside.size:
        raise ValueError(f"rows must lie between 0 and n - 1 = {n - 1}, got {outside[0]}")
    values, counts = np.unique(indices, return_counts=True)
    if values.size < indices.size:
        raise ValueError(
            f"rows must be distinct, got {values[counts > 1][0]} more than once; "
            "draw them with replace=False"
        )
    return indices.astype(np.intp)
