"""The operator that wraps a fast transform and its adjoint."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from .._arguments.layout import Layout

ColumnMap = Callable[[np.ndarray], np.ndarray]


def over_sides(
    transform: Callable, sides: tuple[int, ...], columns: np.ndarray, overwrite: bool = False
) -> np.ndarray:
    """Apply one of SciPy's n-dimensional transforms to each column, as an array of this shape."""
    grids = columns.reshape(sides + columns.shape[1:])
    axes = range(len(sides))
    return transform(grids, axes=axes, norm="ortho", overwrite_x=overwrite).reshape(columns.shape)


class Transform(LinearOperator):
    """An operator made of two functions that act along the first axis of an array.

    A block of columns goes through the transform in one call. `recipe` is the public call that
    makes the operator, which is all that a pickle of it holds. A basis has a
    `coefficient_layout`, which returns the bands and neighbours of its coefficients.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        dtype: np.dtype,
        forward: ColumnMap,
        backward: ColumnMap,
        recipe: Callable[[], LinearOperator],
        coefficient_layout: Callable[[], Layout] | None = None,
    ) -> None:
        super().__init__(dtype, shape)
        self._forward = forward
        self._backward = backward
        self._recipe = recipe
        self.coefficient_layout = coefficient_layout

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe, ()

    def _promote(self, columns: np.ndarray) -> np.ndarray:
        """Give `columns` the type that a product with an explicit matrix would have."""
        if issparse(columns):
            columns = columns.toarray()  # type: ignore[attr-defined]
        return np.asarray(columns, dtype=np.result_type(self.dtype, columns.dtype))

    def _matmat(self, columns: np.ndarray) -> np.ndarray:
        return self._forward(self._promote(columns))

    def _rmatmat(self, columns: np.ndarray) -> np.ndarray:
        return self._backward(self._promote(columns))

    _matvec = _matmat
    _rmatvec = _rmatmat
