"""Problems small enough to factor: exact messages, checked by leaving out each row in turn.

The answer is the blend of message passing and a ridge regression that predicts those rows best.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._arguments.arrays import is_sparse
from .._arguments.layout import Layout
from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.posterior.belief import Belief
from .._kernels.posterior.factored import Covariance, infer_exactly
from .._kernels.run.status import Status
from .._prepared.rotation import entries_of
from .answer import Answer, Rounds, Signal
from .axes import NULL_IN_Y, Axes, Ridge, Rotated
from .contexts import energy_of
from .products import InBasis
from .propagation import MOST_ROUNDS, Propagation
from .sparse_fits import SparseFits

_MOST_WORK = 10**9  # m²n, at which a round costs what some hundred products do
_MOST_ENTRIES_MADE = 2**20  # of a dense copy of a matrix that was given in a leaner form
_N_COPIES = 7  # of A, at the most, in double precision
# Each shift of a wavelet basis costs a solve, and the first few give most of the gain.
_N_SHIFTS = 3
_ASTRAY = 4  # times the best shift's squared errors
# A noise level falls quickly to its right value, but rises slowly, so it starts high.
_FIRST_NOISE = 0.1  # of the ridge's error of prediction
# With fewer rows than columns, noise and a haze of tiny coefficients are about equally likely, and
# the likeliest noise is often none. A prior of σ to this power settles it in favour of noise.
_LEAN, _MOST_LEAN_PER_ROW = 4, 0.05


def is_small(matrix: SensingMatrix, precision: Precision, memory_budget: int) -> bool:
    """Return whether exact messages are affordable."""
    m, n = matrix.shape
    return (
        min(m, n) ** 2 * n <= _MOST_WORK
        and (isinstance(matrix, Dense) or m * n <= _MOST_ENTRIES_MADE)
        and _N_COPIES * m * n * (16 if precision.kind == "c" else 8) <= memory_budget
    )


class _Passed(NamedTuple):
    """Where message passing ended for one signal."""

    x: Array
    errors: Array  # of predicting each row from the others
    noise: float
    has_settled: bool


class SmallProblem:
    """The matrix in its principal axes. Nothing here changes, so threads may share it."""

    def __init__(
        self,
        matrix: SensingMatrix,
        basis: Any,
        layout: Layout,
        precision: Precision,
        settings: Settings,
    ) -> None:
        self._matrix, self._basis, self._layout, self._precision = matrix, basis, layout, precision
        self._double = np.result_type(precision, np.float64)
        entries = entries_of(matrix, precision)
        A = np.array(entries.toarray() if is_sparse(entries) else entries, self._double)
        peak = np.abs(A).max()
        A /= peak
        sizes = np.abs(A).max(axis=0, initial=0)
        norms = sizes * np.linalg.norm(A / np.where(sizes > 0, sizes, 1), axis=0)
        if settings.column_norms is not None:
            norms = settings.column_norms / peak
        if basis is not None or not layout.is_blank:
            norms[:] = np.sqrt(np.mean(norms**2))
        scale = np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
        A *= scale
        self._scale, self._is_zero = scale / peak, not A.any()
        if self._is_zero:
            return
        self._axes = Axes(A)
        rotated = self._axes.columns(A).conj()
        self._views = [self._view(count) for count in range(min(_N_SHIFTS, layout.period))]
        self._columns = [np.ascontiguousarray(view.analyse(rotated).conj()) for view in self._views]
        B = np.asfortranarray(self._views[0].analyse(A.conj().T).conj().T, precision)
        self._fits = SparseFits(Dense(B), precision, settings.memory_budget)

    def _view(self, count: int) -> InBasis:
        view = InBasis(self._matrix, self._basis, self._layout, self._double)
        view.shift_to(count)
        return view

    def _exact_fits(self, signals: list[Signal]) -> list[Array | None]:
        Y = np.array([signal.y for signal in signals])
        rotated, rank = [self._axes.rotate(y) for y in Y], len(self._axes.spectrum)
        may_fit = [
            not s.noise and y.outside_energy <= NULL_IN_Y * len(s.y)
            for s, y in zip(signals, rotated, strict=True)
        ]
        # Spare rows confirm a fit of any size.
        n_equations = 2 * rank if rotated[0].n_outside else rank
        if len(Y) > 1 and all(may_fit):
            together = self._fits.find_jointly(Y, n_equations)
            if together is not None:
                return list(together)
        return [
            self._fits.find(y, n_equations) if may else None
            for y, may in zip(Y, may_fit, strict=True)
        ]

    def estimate(self, signals: list[Signal], rounds: Rounds) -> list[Answer]:
        """Estimate signals that share what is learned."""
        if self._is_zero:
            return [Answer(np.zeros(len(self._scale)), 1.0) for _ in signals]
        fits, synthesise = self._exact_fits(signals), self._views[0].synthesise
        rest = [signal for signal, fit in zip(signals, fits, strict=True) if fit is None]
        blends = iter(self._blends(rest, rounds) if rest else ())
        answers = [
            next(blends) if x is None else Answer(synthesise(x), 0.0, Status.TOLERANCE)
            for x in fits
        ]
        return [answer._replace(x=answer.x * self._scale) for answer in answers]

    def _blends(self, signals: list[Signal], rounds: Rounds) -> Iterator[Answer]:
        rotated = [self._axes.rotate(s.y.astype(self._double)) for s in signals]
        ridges = [self._axes.ridge(y) for y in rotated]
        by_shift = [
            self._pass_messages(shift, signals, rotated, ridges, rounds)
            for shift in range(len(self._views))
        ]
        for ridge, *passed in zip(ridges, *by_shift, strict=True):
            safe = self._views[0].synthesise(self._columns[0].conj() @ ridge.weights)
            with np.errstate(all="ignore"):
                # A shift on which the rounds went astray is left out of the mean.
                sizes = np.array([energy_of(each.errors).sum() for each in passed])
                sound = [
                    p
                    for p, size in zip(passed, sizes, strict=True)
                    if size <= _ASTRAY * np.fmin.reduce(sizes)
                ]
                x, errors, noise, settled = (
                    np.mean(each, axis=0) for each in zip(*(sound or passed), strict=True)
                )
                saved = ridge.errors - errors
                trust = min(np.vdot(saved, ridge.errors).real / np.vdot(saved, saved).real, 1)
            if trust > 0.5:
                status = Status.FIXED_POINT if settled else Status.MAX_ITER
                yield Answer(safe + trust * (x - safe), float(noise), status)
            else:
                yield Answer(safe + trust * (x - safe) if trust > 0 else safe, ridge.noise)

    def _pass_messages(
        self,
        shift: int,
        signals: list[Signal],
        rotated: list[Rotated],
        ridges: list[Ridge],
        rounds: Rounds,
    ) -> list[_Passed]:
        n, K = len(self._scale), Covariance(self._columns[shift])
        least_noise = (10 * float(np.finfo(self._precision).eps)) ** 2
        lean = min(_LEAN, _MOST_LEAN_PER_ROW * len(self._axes.spectrum))
        beliefs, energies = [], []
        for signal, ridge in zip(signals, ridges, strict=True):
            noise = max(ridge.noise, _FIRST_NOISE * energy_of(ridge.errors).mean())
            noise = max(noise if signal.noise is None else signal.noise, least_noise)
            beliefs.append(Belief(np.full(n, ridge.variance + least_noise), noise, K.dtype))
            energies.append(n * max(ridge.variance, len(signal.y) / self._axes.spectrum.sum()))

        def infer(i: int) -> None:
            belief, y, noise = beliefs[i], rotated[i], beliefs[i].noise
            seen, expected = infer_exactly.entry(K.dtype)(K, belief, y.inside)
            misfit = seen * noise**2 + y.outside_energy
            likelier = max((misfit + lean * noise) / (expected * noise + y.n_outside), least_noise)
            belief.likelier_noise = likelier if signals[i].noise is None else noise
            signals[i].misfits.append(misfit)

        has_settled = Propagation(infer, beliefs, energies, self._layout).run(rounds(MOST_ROUNDS))
        passed = []
        for i, belief in enumerate(beliefs):
            infer(i)
            with np.errstate(all="ignore"):
                errors = self._axes.left_out_errors(K, rotated[i], belief.noise)
            x = self._views[shift].synthesise(belief.x)
            passed.append(_Passed(x, errors, belief.noise, has_settled))
        return passed
