"""Runners: each runs one thread's solves on one workspace, and collects their answers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._algorithms.message_passing import vamp
from .._algorithms.whitened import whitened
from .._arguments.arrays import cast
from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.requests import NonFiniteSignalError, Request
from .._arguments.settings import Settings
from .._jit.annotations import Array
from .._jit.forks import cached_property
from .._kernels.drivers import solves
from .._kernels.run.status import Status
from .._kernels.stages.linear_estimate import has_orthonormal_rows
from .._kernels.stages.whitening import Whitening
from .._kernels.workspace import Workspace
from .._prepared.rotation import LazyRotation, require_room, reserved_bytes
from .._results import Answers, BatchResult, Result, make_result
from .allocation import build_state, install
from .callbacks import Callbacks
from .helpers import Helpers
from .progress_bar import ProgressBar
from .whitened import build_inner

_STATUSES = tuple(Status)
_NO_MASK = np.empty((0, 0), bool)
_NO_MATRIX = Dense(np.empty((0, 0)))


class Runner(Callbacks):
    """Runs a compiled method."""

    def __init__(
        self,
        ws: Workspace,
        matrix: SensingMatrix,
        settings: Settings,
        rotation: LazyRotation,
        prepared_fields: Mapping[str, Array],
    ) -> None:
        super().__init__(ws, matrix, settings)
        algorithm, fields = settings.method.algorithm, {**settings.tuning.fields, **prepared_fields}
        if settings.whiten:
            algorithm, fields = whitened, {}
        assert algorithm is not None
        self.state = build_state(ws, algorithm, settings.memory_budget, **fields)
        install(ws, algorithm, self.state)
        self._rotation = rotation
        self.inner: Callbacks | None = None  # of the whitened rows
        self._n, self._stages, self._output = ws.n, settings.stages, ws.output
        self._nothing = np.empty((0, 0), ws.dtype)
        self._callback: Callable[[Any], Any] | None = None
        self._is_joint = False
        self._solve_single: Callable[..., Any] | None = None
        self._support, self._coef = ws.output.support, ws.output.coef
        ws.output.keeps_history = True
        if algorithm is vamp and not reserved_bytes(matrix, settings, ws.dtype):
            self._require_orthonormal_rows()

    def _require_orthonormal_rows(self) -> None:
        """Refuse at once a matrix that needs the rotation, as there is no room for that."""
        if not self.ws.matrix.measured:
            solves.measure_matrix(self.ws)
        if not has_orthonormal_rows(self.ws.matrix, self.state.messages):
            self.reject_whitening()

    @property
    def _whitening(self) -> Whitening:
        return self.state if self.settings.whiten else self.state.whitening

    def prepare_whitening(self) -> None:
        """Add the workspace that solves on whitened rows, if the method can use one that fits."""
        if reserved_bytes(self.matrix, self.settings, self.ws.dtype):
            rotation = self._rotation.get(self.matrix, self.ws.matrix)
            self.inner = build_inner(self, self._whitening, rotation)
            self._whitening.version = self.ws.matrix.version
        elif self.settings.method.whitened_algorithm:
            self._whitening.refused = True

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
            self._callback, self.ws.rules.has_callback = callback, callback is not None

    def solve(self, request: Request, new_matrix: Array | None = None) -> Any:
        """Solve for a vector y, or jointly for the columns of a matrix."""
        y, _, x0, mask, callback, scheduling, _ = request
        if scheduling.progress and not self.progress_bar:
            return self._solve_with_progress(request, new_matrix)
        if scheduling.n_threads > 1 and (team := self.ws.matrix.team):
            with Helpers(team, scheduling.n_threads, self):
                alone = request._replace(scheduling=scheduling._replace(n_threads=1))
                return self.solve(alone, new_matrix)
        self._use_callback(callback)
        self._is_joint = y.ndim == 2
        if self._solve_single is None:
            self._solve_single = solves.solve_single.entry(self.ws.dtype)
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
        history = self._output.history[:n_iter].copy()
        return make_result(
            self._n, support, coef, norm, history, _STATUSES[status], self._stages[stage]
        )

    def _solve_with_progress(self, request: Request, new_matrix: Array | None) -> Any:
        self.progress_bar = bar = ProgressBar(self.ws, self.settings.method.name)
        try:
            return self.solve(request, new_matrix)
        finally:
            self.progress_bar = None
            bar.close()

    @cached_property
    def kept_bytes(self) -> float:
        """The cost of keeping the runner for `solve_on`."""
        return (
            self.ws.nbytes - self.ws.matrix.dense.nbytes + (self.state.nbytes if self.state else 0)
        )

    def solve_on(self, matrix: Dense, request: Request) -> Result:
        """Solve on another matrix of the same shape and order, and keep no hold on it."""
        if self.matrix is not _NO_MATRIX:
            self.ws.matrix.release("dense")
        self.matrix = matrix
        result = self.solve(request, matrix.storage)
        self.matrix = _NO_MATRIX
        self._drop_rotation()
        if self.state is not None:
            self.state.trim()
        self._use_callback(None)
        return result

    def _drop_rotation(self) -> None:
        if self.inner is not None:
            self.inner, self._rotation = None, LazyRotation()
            self._whitening.detach()

    def solve_each(self, request: Request) -> Answers:
        """Solve for each column of y on its own."""
        return self._answers_of(solves.solve_batch.entry(self.ws.dtype), request)

    def _answers_of(self, solve_batch: Callable[..., int], request: Request) -> Answers:
        """Run a driver that solves for each signal, and returns the first that is not finite."""
        y, _, x0, mask, callback, _, _ = request
        ws, output, count = self.ws, self._output, y.shape[1]
        self._use_callback(callback)
        output.reserve(count)
        self._support, self._coef = output.support, output.coef
        counts, norms = np.empty((count, 4), np.int64), np.empty(count)
        observed = _NO_MASK if mask is None else mask.T
        failed = solve_batch(ws, self._rows(y), self._rows(x0), observed, counts, norms)
        if failed >= 0:
            raise NonFiniteSignalError(failed)
        support, coef = self._support[: output.start].copy(), self._coef[: output.start].copy()
        return Answers(counts, norms, support, coef, output.history[: output.history_start].copy())

    def _joint_result(self) -> BatchResult:
        ws, output, progress = self.ws, self._output, self.ws.progress
        size, count = output.size, ws.n_signals
        # Kernels keep the residuals up to date only where there are several.
        norms = (
            np.linalg.norm(ws.iterate.residual, axis=1) if count > 1 else [ws.iterate.residual_norm]
        )
        answers = Answers(
            np.tile([size, progress.n_iter, progress.status, progress.stage], (count, 1)),
            np.array(norms, np.float64) / ws.signals.scale,
            np.tile(self._support[:size], count),
            self._coef[: size * count].reshape(size, count).T.flatten(),
            np.tile(output.history[output.history_start :][: progress.n_iter], count),
        )
        return BatchResult(self._n, answers, self._stages)

    def _current_result(self) -> Result:
        output, progress = self._output, self.ws.progress
        entries = slice(output.start, output.start + output.size)
        history = output.history[
            output.history_start : output.history_start + progress.n_iter
        ].copy()
        support, coef = self._support[entries].copy(), self._coef[entries].copy()
        status, method = _STATUSES[progress.status], self._stages[progress.stage]
        return make_result(self._n, support, coef, float(history[-1]), history, status, method)

    def report(self) -> bool:
        """Show the current iterate to the callback, and return whether to stop."""
        assert self._callback is not None
        return bool(
            self._callback(self._joint_result() if self._is_joint else self._current_result())
        )


class PythonRunner:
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
