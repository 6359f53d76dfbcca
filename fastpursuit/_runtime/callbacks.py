"""The Python side of a workspace: the methods that kernels call back, by name."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from .._arguments.arrays import as_array
from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._kernels.workspace import Workspace
from .._prepared.column_norms import estimate_norms, typical_norm
from .._prepared.repeats import repeated_columns
from .numerics import given_scale
from .progress_bar import ProgressBar


class Callbacks:
    """Owns a workspace, and does for its kernels whatever needs Python."""

    def __init__(self, ws: Workspace, matrix: SensingMatrix, settings: Settings) -> None:
        self.ws, self.matrix, self.settings = ws, matrix, settings
        self.cancelled, self._n_products = False, 0
        self.progress_bar: ProgressBar | None = None
        self._operator_norm: Array | float | None = None
        self.state: Any = None  # the recurrence's MethodState
        ws.callbacks = ws.matrix.callbacks = id(self)
        matrix.bind(ws.matrix)

    def poll(self) -> None:
        """Let Python run its signal handlers, and stop if another thread has asked for that."""
        if self.cancelled:
            raise CancelledError
        if self.progress_bar:
            self.progress_bar.show()

    def _apply_operator(self, name: str, vector: Array, out: Array) -> None:
        assert isinstance(self.matrix, Operator)
        self._n_products += 1
        if self.progress_bar:
            self.progress_bar.n_products += 1
        self.poll()
        self.matrix.product(name, vector, out)

    def count_products(self) -> int:
        """Return how often this workspace has applied the operator or its adjoint."""
        return self._n_products

    def matvec(self) -> None:
        """Apply the operator."""
        self._apply_operator("matvec", self.ws.matrix.column_scratch, self.ws.matrix.row_scratch)

    def rmatvec(self) -> None:
        """Apply the operator's adjoint."""
        self._apply_operator("rmatvec", self.ws.matrix.row_scratch, self.ws.matrix.column_scratch)

    def measure_operator(self) -> None:
        """Set an operator's column scales and norms, which are estimated unless they were given."""
        assert isinstance(self.matrix, Operator)
        B = self.ws.matrix
        share = np.sqrt(max(B.n_observed, 1) / B.m)
        if self.settings.column_norms is not None:
            B.column_scale[:] = given_scale(self.settings.column_norms) / share
            B.column_norm[:] = B.column_scale > 0
            return
        if self._operator_norm is None:
            # Unequal scales would spoil the orthonormal rows that spare vamp a copy of A.
            by_column = B.normalize and self.settings.method.name != "vamp"
            estimate = estimate_norms if by_column else typical_norm
            self._operator_norm = estimate(self.matrix, B.dtype)
        norm = share * self._operator_norm
        B.column_scale[:], B.column_norm[:] = (1 / norm, 1) if B.normalize else (1, norm)

    def drop_repeated_columns(self) -> None:
        """Zero the norm of each column that is parallel to an earlier one."""
        assert not isinstance(self.matrix, Operator)
        B, array = self.ws.matrix, self.matrix.array
        weights, norms = B.row_weight, B.column_norm
        repeats = repeated_columns(array, weights, norms, either_sign=not self.ws.positive)
        if partition := self.settings.partition:
            # A column may stand in several groups, and an included one always stays.
            repeats = repeats[np.append(partition.sizes, 0)[partition.group_of[repeats]] == 1]
        norms[repeats] = 0

    def reject_matrix(self) -> None:
        """Raise the error for a matrix that is not finite."""
        self.matrix.reject()

    def penalty_gradient(self) -> None:
        """Replace the coefficients in the penalty's slope by the caller's J′ of them."""
        function: Callable[..., Any] | None = self.settings.tuning.penalty_gradient
        assert function is not None
        out = self.state.slope
        slope = as_array("the result of penalty_gradient", function(out.copy()))
        if slope.shape != out.shape or not np.can_cast(slope.dtype, out.dtype, "same_kind"):
            raise ValueError(
                f"penalty_gradient must return an array like its argument, {out.dtype} of shape "
                f"{out.shape}, not {slope.dtype} of shape {slope.shape}"
            )
        if not np.isfinite(slope).all():
            raise ValueError("penalty_gradient returned NaN or infinity; smooth it near zero")
        out[:] = slope
