"""Running `estimate` on one thread: units, masks and batches, and the choice of route."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from .._arguments.matrices import Dense, Operator, SensingMatrix
from .._arguments.requests import NonFiniteSignalError, Request
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.posterior.belief import move_sites
from .._kernels.posterior.factored import infer_exactly
from .._kernels.posterior.iterative import fit_ridge, predict
from .._kernels.posterior.mixture import denoise_and_learn
from .._kernels.posterior.neighbours import sum_along
from .._kernels.run.export import OUT_OF_RANGE
from .._kernels.run.status import Status
from .._results import Answers, BatchResult, Result
from .answer import Answer, Rounds, Signal
from .contexts import energy_of
from .large import LargeProblem
from .products import multiply, observed_rows
from .small import SmallProblem, is_small

_NAME = "estimate"
KERNELS = denoise_and_learn, fit_ridge, infer_exactly, move_sites, predict, sum_along


def _root_mean_square(y: Array) -> float:
    peak = float(np.abs(y).max(initial=0))
    return peak and peak * float(np.sqrt(energy_of(y / peak).mean()))


def _telling_rows(matrix: SensingMatrix, precision: Precision) -> Array:
    """Return which rows of A are not zero, and refuse entries that are not finite."""
    if isinstance(matrix, Operator):
        probe = np.random.default_rng(0).standard_normal(matrix.shape[1])
        return multiply(matrix, probe.astype(precision)) != 0
    with np.errstate(all="ignore"):
        if not np.isfinite(matrix.array.sum()):
            matrix.reject()
    if isinstance(matrix, Dense):
        return np.asarray(matrix.array.any(axis=1))
    return np.bincount(matrix.array.indices, matrix.array.data != 0, matrix.shape[0]) > 0


class _Estimator:
    """One matrix, prepared for estimates. Its rows of zeros would pass for noiseless ones."""

    def __init__(self, matrix: SensingMatrix, settings: Settings, precision: Precision) -> None:
        told = settings.tuning.fields
        basis, layout = told["basis"], told["layout"]
        self._matrix, self._precision, self._noise = matrix, precision, told["noise"]
        has_complex_basis = basis is not None and basis.dtype.kind == "c"
        self._working = np.result_type(precision, np.complex64) if has_complex_basis else precision
        self._rows = _telling_rows(matrix, precision)
        if self._rows.any():
            kept = matrix if self._rows.all() else observed_rows(matrix, self._rows, precision)
            is_factored = is_small(kept, self._working, settings.memory_budget)
            route = SmallProblem if is_factored else LargeProblem
            self._problem = route(kept, basis, layout, self._working, settings)

    def estimate(self, Y: Array, rounds: Rounds) -> list[Result]:
        """Estimate from the rows of Y, which share what is learned."""
        Y, noise = Y.astype(np.result_type(self._precision, np.float64)), self._noise
        units = [_root_mean_square(y[self._rows]) for y in Y]
        signals = [
            Signal(
                (y[self._rows] / unit).astype(self._working), noise and min(noise / unit, 1e6) ** 2
            )
            for y, unit in zip(Y, units, strict=True)
            if unit
        ]
        answers = self._problem.estimate(signals, rounds) if signals else []
        solved = zip(signals, answers, strict=True)
        return [
            self._result(y, unit, *next(solved)) if unit else self.zero(y)
            for y, unit in zip(Y, units, strict=True)
        ]

    def zero(self, y: Array) -> Result:
        """Return x = 0, for measurements that say nothing of it."""
        x, size = np.zeros(self._matrix.shape[1], self._precision), _root_mean_square(y)
        status, noise = (
            Status.FIXED_POINT if size else Status.TOLERANCE,
            size if self._noise is None else self._noise,
        )
        norm = size * len(y) ** 0.5
        return Result(x, np.flatnonzero(x), x[:0], norm, 0, np.empty(0), status, _NAME, noise)

    def _result(self, y: Array, unit: float, signal: Signal, answer: Answer) -> Result:
        # Real measurements of a signal in a complex basis say that the signal is real.
        relative = answer.x if self._precision.kind == "c" else answer.x.real
        with np.errstate(over="ignore"):
            x = (relative * unit).astype(self._precision)
        if not np.isfinite(x).all() or (relative.any() and not x.any()):
            raise OverflowError(OUT_OF_RANGE)
        misfit = energy_of(y / unit - multiply(self._matrix, relative.astype(x.dtype))).sum()
        history, support = unit * np.sqrt([*signal.misfits, misfit]), np.flatnonzero(x)
        noise = unit * float(np.sqrt(answer.noise)) if self._noise is None else self._noise
        norm, status = float(history[-1]), answer.status
        return Result(x, support, x[support], norm, len(history), history, status, _NAME, noise)


class EstimateRunner:
    """Runs `estimate` as a `Runner` does a compiled method."""

    kept_bytes = float("inf")  # it holds a form of the matrix, so it is never kept

    def __init__(
        self,
        matrix: SensingMatrix,
        settings: Settings,
        precision: Precision,
        prepared: _Estimator | None,
    ) -> None:
        self._matrix, self._settings, self._precision = matrix, settings, precision
        self._prepared, self.cancelled = prepared, False

    def _estimator(self, mask: Array | None = None) -> _Estimator:
        if mask is None:
            return self._prepared or _Estimator(self._matrix, self._settings, self._precision)
        matrix = observed_rows(self._matrix, mask, self._precision)
        return _Estimator(matrix, self._settings, self._precision)

    def _poll(self) -> None:
        if self.cancelled:
            raise CancelledError

    @contextlib.contextmanager
    def _rounds(self, progress: bool) -> Iterator[Rounds]:
        if not progress:
            yield Rounds(self._poll)
            return
        from tqdm.auto import tqdm

        with tqdm(unit="round") as bar:
            yield Rounds(self._poll, bar)
            bar.total = bar.n

    def _solve_masked(self, y: Array, mask: Array, rounds: Rounds) -> Result:
        if not mask.any():
            return self._estimator().zero(y[mask])
        return self._estimator(None if mask.all() else mask).estimate(y[mask][None], rounds)[0]

    def solve(self, request: Request) -> Result | BatchResult:
        """Solve for a vector y, or jointly for the columns of a matrix."""
        y, mask = request.y, request.mask
        if not np.isfinite(y).all(where=True if mask is None else mask):
            raise NonFiniteSignalError(0)
        with self._rounds(request.scheduling.progress) as rounds:
            if mask is not None:
                return self._solve_masked(y, mask, rounds)
            results = self._estimator().estimate(np.atleast_2d(y.T), rounds)
        if y.ndim == 1:
            return results[0]
        return BatchResult(self._matrix.shape[1], Answers.of(results, (_NAME,)), (_NAME,))

    def solve_each(self, request: Request) -> Answers:
        """Solve for each column of y on its own."""
        Y, mask = request.y, request.mask
        is_finite = np.isfinite(Y).all(axis=0, where=True if mask is None else mask)
        for index in np.flatnonzero(~is_finite)[:1]:
            raise NonFiniteSignalError(int(index))
        rounds = Rounds(self._poll)
        if mask is None:
            estimator = self._estimator()
            results = [estimator.estimate(y[None], rounds)[0] for y in Y.T]
        else:
            results = [self._solve_masked(*each, rounds) for each in zip(Y.T, mask.T, strict=True)]
        return Answers.of(results, (_NAME,))


def prepare(matrix: SensingMatrix, settings: Settings, precision: Precision) -> Callable[[], Any]:
    """Prepare the matrix, and return a maker of runners that share it."""
    if settings.tuning.fields["basis"] is not None and settings.column_norms is not None:
        raise ValueError("column_norms with basis is not supported; use one of them")
    # An operator is taken as it stands at each solve.
    prepared = None if isinstance(matrix, Operator) else _Estimator(matrix, settings, precision)
    return functools.partial(EstimateRunner, matrix, settings, precision, prepared)
