"""Engines: each runs one thread's solves on one workspace, and collects their answers."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arguments.arrays import cast
from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._kernels.drivers import solves as driver
from .._kernels.run.status import Status
from .._kernels.workspace import Workspace
from .._prepared.rotation import LazyRotation, require_room, reserved_bytes
from .._results import Answers, BatchResult, Result, make_result
from .callbacks import Host
from .whitened import make_partner

_STATUSES = tuple(Status)
_NO_MASK = np.empty((0, 0), bool)
_NO_MATRIX = Dense(np.empty((0, 0)))


class Request(NamedTuple):
    """Checked inputs of a solve. The arrays have one column per signal, or are all vectors."""

    y: Array
    x0: Array | None = None
    mask: Array | None = None
    callback: Callable[[Any], Any] | None = None

    def columns(self, which: slice) -> "Request":
        """Return the request for some of the signals."""
        y, x0, mask, callback = self
        return Request(
            y[:, which],
            None if x0 is None else x0[:, which],
            None if mask is None else mask[:, which],
            callback,
        )


class NonFiniteSignalError(Exception):
    """Raised with the position of a signal whose y or x0 is not finite."""


class Engine(Host):
    """Runs a compiled method."""

    def __init__(
        self, ws: Workspace, matrix: SensingMatrix, settings: Settings, rotation: LazyRotation
    ) -> None:
        super().__init__(ws, matrix, settings)
        self._rotation = rotation
        self.partner: Host | None = None
        self._n, self._stages = ws.n, settings.stages
        self._nothing = np.empty((0, 0), ws.dtype)
        self._callback: Callable[[Any], Any] | None = None
        self._is_joint = False
        self._solve_single: Callable[..., Any] | None = None
        self._n_reserved = 0
        self._reserve(1)
        ws.allocate("history", 256)
        ws.keeps_history = True

    def _reserve(self, n_solves: int) -> None:
        """Make room for this many answers."""
        if n_solves > self._n_reserved:
            ws, size = self.ws, n_solves * max(self.settings.k, 1)
            self._support = ws.out_support = np.empty(size, np.int64)
            self._coef = ws.out_coef = np.empty(size * ws.n_signals, ws.dtype)
            self._n_reserved = n_solves

    def make_partner(self) -> None:
        """Add the workspace that solves on whitened rows, if they fit in memory."""
        if reserved_bytes(self.matrix, self.settings, self.ws.dtype):
            self.partner = make_partner(self, self._rotation.get(self))
        self.ws.partner_refused = self.partner is None

    def reject_whitening(self) -> None:
        """Raise the error for whitened rows that are needed but do not fit."""
        require_room(self.matrix, self.settings, self.ws.dtype)

    def _rows(self, array: Array | None) -> Array:
        """Return an input with a row per signal, in the workspace's precision."""
        if array is None:
            return self._nothing
        array = cast(array, self.ws.dtype)
        return array[None] if array.ndim == 1 else array.T

    def _use_callback(self, callback: Callable[[Any], Any] | None) -> None:
        if callback is not self._callback:
            self._callback, self.ws.has_callback = callback, callback is not None

    def solve(self, request: Request, new_matrix: Array | None = None) -> Any:
        """Solve for a vector y, or jointly for the columns of a matrix."""
        y, x0, mask, callback = request
        self._use_callback(callback)
        self._is_joint = y.ndim == 2
        if self._solve_single is None:
            self._solve_single = driver.solve_single.entry(self.ws.dtype)
        size, n_iter, status, stage, norm = self._solve_single(
            self.ws,
            self._nothing if new_matrix is None else new_matrix,
            self._rows(y),
            self._rows(x0),
            _NO_MASK if mask is None else mask[None],
        )
        if size < 0:
            raise NonFiniteSignalError(0)
        if self._is_joint:
            return self._joint_result()
        support, coef = self._support[:size].copy(), self._coef[:size].copy()
        history = self.ws.history[:n_iter].copy()
        return make_result(
            self._n, support, coef, norm, history, _STATUSES[status], self._stages[stage]
        )

    @cached_property
    def kept_bytes(self) -> float:
        """The cost of keeping the engine for `solve_on`."""
        return self.ws.nbytes - self.ws.matrix.nbytes

    def solve_on(self, matrix: Dense, request: Request) -> Result:
        """Solve on another matrix of the same shape and order, and keep no hold on it."""
        if self.matrix is not _NO_MATRIX:
            self.ws.matrix = self._nothing
        self.matrix = matrix
        result = self.solve(request, matrix.storage)
        self.matrix = _NO_MATRIX
        if self.partner is not None:
            self.partner, self.ws.partner, self._rotation = None, 0, LazyRotation()
        self._use_callback(None)
        return result

    def solve_each(self, request: Request) -> Answers:
        """Solve for each column of y on its own."""
        y, x0, mask, callback = request
        ws, count = self.ws, y.shape[1]
        self._use_callback(callback)
        self._reserve(count)
        counts, norms = np.empty((count, 4), np.int64), np.empty(count)
        observed = _NO_MASK if mask is None else mask.T
        solve_batch = driver.solve_batch.entry(ws.dtype)
        failed = solve_batch(ws, self._rows(y), self._rows(x0), observed, counts, norms)
        if failed >= 0:
            raise NonFiniteSignalError(failed)
        support, coef = self._support[: ws.out_start].copy(), self._coef[: ws.out_start].copy()
        return Answers(counts, norms, support, coef, ws.history[: ws.history_start].copy())

    def _joint_result(self) -> BatchResult:
        ws = self.ws
        size, count = ws.out_size, ws.n_signals
        # Kernels keep the residuals up to date only where there are several.
        norms = np.linalg.norm(ws.residual, axis=1) if count > 1 else [ws.residual_norm]
        answers = Answers(
            np.tile([size, ws.n_iter, ws.status, ws.stage], (count, 1)),
            np.array(norms, np.float64) / ws.y_scale,
            np.tile(self._support[:size], count),
            self._coef[: size * count].reshape(size, count).T.flatten(),
            np.tile(ws.history[: ws.n_iter], count),
        )
        return BatchResult(self._n, answers, self._stages)

    def _current_result(self) -> Result:
        ws = self.ws
        entries = slice(ws.out_start, ws.out_start + ws.out_size)
        history = ws.history[ws.history_start : ws.history_start + ws.n_iter].copy()
        support, coef = self._support[entries].copy(), self._coef[entries].copy()
        status, method = _STATUSES[ws.status], self._stages[ws.stage]
        return make_result(self._n, support, coef, float(history[-1]), history, status, method)

    def report(self) -> bool:
        """Show the current iterate to the callback, and return whether to stop."""
        assert self._callback is not None
        return bool(
            self._callback(self._joint_result() if self._is_joint else self._current_result())
        )


class PythonEngine:
    """Runs a method that is not compiled, in the same way."""

    kept_bytes = float("inf")  # it has no workspace, so it is never kept

    def __init__(self, solve: Callable[[Array], Result]) -> None:
        self._solve = solve
        self.cancelled = False

    def solve(self, request: Request) -> Result:
        """Solve for a vector y."""
        if not np.isfinite(request.y).all():
            raise NonFiniteSignalError(0)
        return self._solve(request.y)

    def solve_each(self, request: Request) -> Answers:
        """Solve for each column of y on its own."""
        for index in np.flatnonzero(~np.isfinite(request.y).all(axis=0))[:1]:
            raise NonFiniteSignalError(int(index))
        results = list(map(self._solve, request.y.T))
        return Answers.of(results, (results[0].method,))
