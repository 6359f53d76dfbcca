"""What is known of a signal's coefficients: their basis, their bands and their neighbours."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._jit.annotations import Array
from . import scalars as check
from .arrays import as_array, check_dtype, is_sparse

# Single-precision transforms pass, and a basis that is off by a thousandth does no harm.
_ORTHONORMAL = 1e-3


@dataclass(frozen=True, eq=False)
class Layout:
    """Which coefficients are likely to be of similar size."""

    bands: Array | None = None  # labels from 0 up
    sides: tuple[int, ...] | None = None  # of the grid on which they have neighbours
    smooth_across_bands: bool = False  # otherwise a neighbour in another band does not count
    period: int = 1  # shifts of the signal by less than this give other, equally good bases

    @property
    def is_blank(self) -> bool:
        """Whether nothing is known."""
        return self.bands is None and self.sides is None


def as_labels(name: str, labels: Any, n: int) -> Array:
    """Return n labels of any hashable kind as integers from 0 up, in order of first appearance."""
    if isinstance(labels, str | bytes) or not hasattr(labels, "__len__"):
        raise TypeError(f"{name} must hold a label for each of the {n} columns, not {labels!r}")
    values = labels.ravel().tolist() if isinstance(labels, np.ndarray) else list(labels)
    if len(values) != n:
        raise ValueError(f"{name} must have a label for each of the {n} columns, not {len(values)}")
    codes: dict[Any, int] = {}
    try:
        numbered = np.array([codes.setdefault(value, len(codes)) for value in values], np.int64)
    except TypeError as error:
        raise TypeError(f"{name} must hold hashable labels, such as integers: {error}") from None
    if any(isinstance(label, float) and math.isnan(label) for label in codes):
        raise ValueError(f"{name} holds NaN; give every column a label")
    return numbered


def as_grid(grid: Any, n: int) -> tuple[int, ...]:
    """Return the sides of a grid of n points."""
    given = grid if np.ndim(grid) == 1 else (grid,)
    sides = tuple(check.integer("each side of grid", side, 1) for side in given)
    if not sides or math.prod(sides) != n:
        raise ValueError(
            f"grid must be a shape with {n} entries, as A has {n} columns, not {sides}"
        )
    return sides


def as_basis(basis: Any, n: int) -> Any:
    """Return an orthonormal basis as a SciPy operator."""
    from scipy.sparse.linalg import LinearOperator, aslinearoperator

    if not (is_sparse(basis) or hasattr(basis, "matvec")):
        basis = as_array("basis", basis)
    elif not is_sparse(basis) and not all(hasattr(basis, a) for a in ("shape", "dtype", "rmatvec")):
        raise TypeError("basis as an operator needs shape, dtype, matvec and rmatvec")
    if tuple(basis.shape) != (n, n):
        raise ValueError(f"basis must have shape {(n, n)}, as A has {n} columns, not {basis.shape}")
    check_dtype("basis", np.dtype(basis.dtype))
    operator = basis if isinstance(basis, LinearOperator) else aslinearoperator(basis)
    probe = np.random.default_rng(0).standard_normal(n)
    try:
        signal = operator.matvec(probe.copy())
        errors = (
            np.linalg.norm(operator.rmatvec(signal) - probe),
            np.linalg.norm(signal) - np.linalg.norm(probe),
        )
    except NotImplementedError as error:
        raise TypeError("basis has no adjoint: give the operator an rmatvec") from error
    if not np.abs(errors).max() <= _ORTHONORMAL * np.linalg.norm(probe):
        raise ValueError(
            "basis must be finite and orthonormal; for any other dictionary D, "
            "estimate the coefficients from A @ D"
        )
    return operator


def layout_of(basis: Any, bands: Any, grid: Any, n: int) -> Layout:
    """Return what the caller told of the coefficients, and otherwise what the basis knows."""
    known = getattr(basis, "coefficient_layout", None)
    layout = known() if known else Layout()
    if bands is not None:
        layout = replace(layout, bands=as_labels("bands", bands, n), smooth_across_bands=False)
    if grid is not None and (sides := as_grid(grid, n)) != layout.sides:
        layout = replace(layout, sides=sides, period=1)
    return layout
