"""Turning what callers pass as arrays into what kernels read."""

import functools
import sys
from typing import Any, NoReturn

import numpy as np

from .._jit.annotations import Array, Precision


def is_sparse(value: Any) -> bool:
    """Return whether a value is a SciPy sparse array, without importing SciPy to find out."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


def check_dtype(name: str, dtype: Precision) -> None:
    """Refuse elements that are not numbers, or that double precision would round."""
    if dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {dtype}; convert it to float first")
    if dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise TypeError(f"{name} is {dtype}, beyond double precision; convert it with astype")


def _unboxed(objects: Array, given: Any) -> Array:
    """Return the numbers in a table of mixed or nullable columns, with NaN for its gaps."""
    gap = getattr(sys.modules.get("pandas"), "NA", None)
    fill = np.frompyfunc(lambda entry: np.nan if entry is None or entry is gap else entry, 1, 1)
    array = np.array(fill(objects).tolist())
    # Boxing widens single precision, which a nullable column's own type still tells.
    kinds = getattr(given, "dtypes", ()) if objects.ndim == 2 else [getattr(given, "dtype", None)]
    is_single = {str(kind).lower() for kind in kinds} == {"float32"}
    return array.astype(np.float32) if is_single else array


def as_array(name: str, value: Any) -> Array:
    """Return a numeric array, with no copy where `value` already is one."""
    given = value
    if type(value) is not np.ndarray:
        if isinstance(value, np.ndarray) and np.ma.is_masked(value):
            raise ValueError(f"{name} has masked entries; fill them, or give y.data, mask=~y.mask")
        try:
            value = np.asarray(value.toarray() if is_sparse(value) else value)
        except ValueError as error:
            raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if value.dtype == object and value.ndim > 0:
        value = _unboxed(value, given)
    check_dtype(name, value.dtype)
    return value


@functools.cache
def precision_of(*dtypes: Precision) -> Precision:
    """Return the precision in which arrays of these types are solved."""
    common = np.result_type(*dtypes)
    return np.dtype(np.float64) if common.kind in "biu" else np.promote_types(common, np.float32)


def cast(array: Array, precision: Precision) -> Array:
    """Return an aligned array of the given precision, with no copy where it already is one."""
    return array if array.dtype == precision and array.flags.aligned else array.astype(precision)


def as_signals(y: Any, m: int) -> Array:
    """Return y, of shape (m,) or (m, n_signals)."""
    y = as_array("y", y)
    if y.ndim not in (1, 2) or y.shape[0] != m:
        hint = "; pass its transpose" if y.ndim == 2 and y.shape[1] == m else ""
        raise ValueError(
            f"y must have shape ({m},) or ({m}, n_signals), as A has {m} rows, not {y.shape}{hint}"
        )
    return y


def reject_non_finite(name: str, array: Array, where: Any = True, note: str = "") -> NoReturn:
    """Raise the error for an array that holds a NaN or an infinity."""
    places = np.argwhere(~np.isfinite(array) & where)
    if len(places) == 0:
        raise ValueError(f"{name} is too large for its norms to be finite; rescale it")
    index = ", ".join(map(str, places[0]))
    raise ValueError(
        f"{name} must be finite, but {note}{name}[{index}] is {array[tuple(places[0])]}; "
        "remove or replace NaN and infinity" + (", or leave them out by mask=" * (name == "y"))
    )


def as_start(x0: Any, n: int, y: Array, precision: Precision) -> Array:
    """Return x0 with a column per signal of y. One vector may serve a whole batch."""
    x0 = as_array("x0", x0)
    shape = (n, *y.shape[1:])
    if x0.shape != shape and x0.shape != (n,):
        raise ValueError(f"x0 must have shape {shape}, as A has {n} columns, not {x0.shape}")
    if x0.dtype.kind == "c" and precision.kind != "c":
        raise TypeError(f"x0 is {x0.dtype} but A and y are real; pass its real part")
    return x0 if x0.shape == shape else np.broadcast_to(x0[:, None], shape)


def as_mask(mask: Any, y: Array) -> Array:
    """Return a boolean array shaped like y."""
    mask = as_array("mask", mask)
    if mask.dtype != bool:
        raise TypeError(f"mask must be boolean, true where y is observed, not {mask.dtype}")
    if mask.shape != y.shape:
        raise ValueError(f"mask must have the shape of y, {y.shape}, not {mask.shape}")
    return mask


def as_column_values(name: str, value: Any, n: int) -> Array:
    """Return n finite numbers that are not negative, from as many or from a scalar."""
    array = as_array(name, value)
    if array.dtype.kind == "c" or array.shape not in ((), (n,)):
        raise ValueError(
            f"{name} must be a real number or one for each of the {n} columns, "
            f"not {array.dtype} of shape {array.shape}"
        )
    values = np.full(n, array, np.float64)
    valid = np.isfinite(values) & (values >= 0)
    if not valid.all():
        raise ValueError(f"{name} must be finite and not negative, but holds {values[~valid][0]}")
    return values
