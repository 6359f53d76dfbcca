"""Running `estimate` on one thread: units, masks and batches, and the choice of route."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from .._arguments.matrices import SensingMatrix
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


class _Estimator:
    """One matrix, prepared for estimates."""

    def __init__(self, matrix: SensingMatrix, settings: Settings, precision: Precision) -> None:
        self.matrix, self.settings, self.precision = matrix, settings, precision
        told = settings.tuning.fields
        basis, layout, budget = told["basis"], told["layout"], settings.memory_budget
        if basis is not None and settings.column_norms is not None:
            raise ValueError("column_norms with basis is not supported; use one of them")
        has_complex_basis = basis is not None and basis.dtype.kind == "c"
        self._working = np.result_type(precision, np.complex64) if has_complex_basis else precision
        self._problem: SmallProblem | LargeProblem
        if is_small(matrix, self._working, budget):
            self._problem = SmallProblem(matrix, basis, layout, self._working, settings)
        else:
            self._problem = LargeProblem(matrix, basis, layout, self._working, settings)

    def estimate(self, Y: Array, rounds: Rounds) -> list[Result]:
        """Estimate from the rows of Y, which share what is learned."""
        noise = self.settings.tuning.fields["noise"]
        Y = Y.astype(np.result_type(self._working, np.float64))
        units = [_root_mean_square(y) for y in Y]
        signals = {
            i: Signal((Y[i] / unit).astype(self._working), noise and min(noise / unit, 1e6) ** 2)
            for i, unit in enumerate(units)
            if unit
        }
        answers = iter(self._problem.estimate(list(signals.values()), rounds) if signals else ())
        return [
            self._result(signals[i], next(answers), unit) if unit else _zero(self)
            for i, unit in enumerate(units)
        ]

    def _result(self, signal: Signal, answer: Answer, unit: float) -> Result:
        # Real measurements of a signal in a complex basis say that the signal is real.
        x = answer.x if self.precision.kind == "c" else answer.x.real
        with np.errstate(over="ignore"):
            scaled = (x * unit).astype(self.precision)
        if not np.isfinite(scaled).all() or (x.any() and not scaled.any()):
            raise OverflowError(OUT_OF_RANGE)
        misfit = energy_of(signal.y - multiply(self.matrix, x.astype(self.precision))).sum()
        history = unit * np.sqrt([*signal.misfits, misfit])
        given, support = self.settings.tuning.fields["noise"], np.flatnonzero(scaled)
        noise = unit * float(np.sqrt(answer.noise)) if given is None else given
        norm = float(history[-1])
        return Result(
            scaled,
            support,
            scaled[support],
            norm,
            len(history),
            history,
            answer.status,
            _NAME,
            noise,
        )


def _zero(estimator: _Estimator) -> Result:
    x, noise = (
        np.zeros(estimator.matrix.shape[1], estimator.precision),
        estimator.settings.tuning.fields["noise"],
    )
    return Result(
        x, np.flatnonzero(x), x[:0], 0.0, 0, np.empty(0), Status.TOLERANCE, _NAME, noise or 0.0
    )


class EstimateRunner:
    """Runs `estimate` as a `Runner` does a compiled method."""

    kept_bytes = float("inf")  # it holds a form of the matrix, so it is never kept

    def __init__(self, estimator: _Estimator) -> None:
        self._estimator, self.cancelled = estimator, False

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

    def _solve_one(self, y: Array, mask: Array | None, rounds: Rounds) -> Result:
        estimator = self._estimator
        if mask is not None and not mask.all():
            if not mask.any():
                return _zero(estimator)
            matrix = observed_rows(estimator.matrix, mask, estimator.precision)
            estimator, y = _Estimator(matrix, estimator.settings, estimator.precision), y[mask]
        return estimator.estimate(y[None], rounds)[0]

    def solve(self, request: Request) -> Result | BatchResult:
        """Solve for a vector y, or jointly for the columns of a matrix."""
        y, mask = request.y, request.mask
        if not np.isfinite(y).all(where=True if mask is None else mask):
            raise NonFiniteSignalError(0)
        with self._rounds(request.scheduling.progress) as rounds:
            if y.ndim == 1:
                return self._solve_one(y, mask, rounds)
            answers = Answers.of(self._estimator.estimate(y.T, rounds), (_NAME,))
        return BatchResult(self._estimator.matrix.shape[1], answers, (_NAME,))

    def solve_each(self, request: Request) -> Answers:
        """Solve for each column of y on its own."""
        Y, mask = request.y, request.mask
        is_finite = np.isfinite(Y).all(axis=0, where=True if mask is None else mask)
        for index in np.flatnonzero(~is_finite)[:1]:
            raise NonFiniteSignalError(int(index))
        results = [
            self._solve_one(y, None if mask is None else mask[:, i], Rounds(self._poll))
            for i, y in enumerate(Y.T)
        ]
        return Answers.of(results, (_NAME,))


def prepare(matrix: SensingMatrix, settings: Settings, precision: Precision) -> Callable[[], Any]:
    """Prepare the matrix, and return a maker of runners that share it."""
    return functools.partial(EstimateRunner, _Estimator(matrix, settings, precision))
