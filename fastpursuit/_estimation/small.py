"""Problems small enough to factor: exact messages, checked by leaving out each row in turn.

Under Gaussian priors the error in predicting row i from the others is (K⁻¹r)ᵢ / (K⁻¹)ᵢᵢ, where K
is the covariance of y. That holds for a ridge regression, and to first order for message passing.
The answer is the blend of the two that predicts best.
"""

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
from .contexts import energy_of
from .products import apply_basis
from .propagation import MOST_ROUNDS, Propagation
from .sparse_fits import SparseFits

_MOST_WORK = 10**9  # m²n, at which a round costs what some hundred products do
_MOST_ENTRIES_MADE = 2**20  # of a dense copy of a matrix that was given in a leaner form
_N_COPIES = 5  # of A, at the most, in double precision
# Directions of y with less than this share of the energy are rounding. Centred data has one, and
# it would pass for a measurement with no noise.
_NULL_IN_A, _NULL_IN_Y = 1e-12, 1e-10
_RIDGES = np.geomspace(1e-10, 1e2, 49)  # over the largest eigenvalue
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


class _Rotated(NamedTuple):
    """A signal in the principal axes of B, and what lies outside them, which is all noise."""

    inside: Array
    outside: Array
    outside_energy: float
    n_outside: int


class _Ridge(NamedTuple):
    x: Array
    errors: Array  # of predicting each row from the others
    variance: float  # of each coefficient
    noise: float


def _principal_axes(B: Array) -> tuple[Array, Array]:
    """Return the eigenvalues of BBᴴ that are not rounding, and their eigenvectors."""
    if B.shape[0] > B.shape[1]:
        vectors, values, _ = np.linalg.svd(B, full_matrices=False)
        spectrum = values**2
    else:
        spectrum, vectors = np.linalg.eigh(B @ B.conj().T)
    kept = spectrum > _NULL_IN_A * spectrum.max()
    return spectrum[kept], vectors[:, kept]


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
        self._basis, self._layout, self._precision = basis, layout, precision
        entries = entries_of(matrix, precision)
        B = np.array(entries.toarray() if is_sparse(entries) else entries, self._double)
        if not np.isfinite(peak := np.abs(B).max()):
            matrix.reject()
        B /= peak or 1.0
        if basis is not None:
            B = apply_basis(basis.rmatmat, B.conj().T, basis.dtype.kind == "c").conj().T
        self._rows = np.flatnonzero(B.any(axis=1))
        B = B[self._rows]
        sizes = np.abs(B).max(axis=0, initial=0)
        norms = sizes * np.linalg.norm(B / np.where(sizes > 0, sizes, 1), axis=0)
        if settings.column_norms is not None:
            norms = settings.column_norms / (peak or 1.0)
        if basis is not None or not layout.is_blank:
            norms[:] = np.sqrt(np.mean(norms**2))
        scale = np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
        B *= scale
        self._scale = scale / (peak or 1.0)
        self._n_columns = np.count_nonzero(B.any(axis=0))
        if self._n_columns:
            self._spectrum, self._axes = _principal_axes(B)
            self._columns = np.ascontiguousarray(B.T @ self._axes.conj())
            self._leverage = energy_of(self._axes)
            self._fits = SparseFits(
                Dense(np.asfortranarray(B, precision)), precision, settings.memory_budget
            )

    @property
    def _double(self) -> Precision:
        return np.result_type(self._precision, np.float64)

    def _rotate(self, y: Array) -> _Rotated:
        inside = self._axes.conj().T @ y
        outside = y - self._axes @ inside
        energy, rank = float(energy_of(outside).sum()), len(inside)
        # Rows that repeat others leave nothing outside, whatever the noise.
        is_determined = rank == self._n_columns and len(y) > rank + 1
        if energy > _NULL_IN_Y * len(y) or is_determined:
            return _Rotated(inside, outside, energy, len(y) - rank)
        return _Rotated(inside, 0 * outside, 0.0, 0)

    def _outside_leverage(self, y: _Rotated) -> Array:
        return np.maximum(1 - self._leverage.sum(axis=1), 0) * (y.n_outside > 0)

    def _ridge(self, y: _Rotated) -> _Ridge:
        """Return the ridge regression that predicts each row best from the others."""
        spectrum = self._spectrum
        ridges = spectrum.max() * _RIDGES
        left = ridges / (spectrum[:, None] + ridges)
        misfits = self._axes @ (left * y.inside[:, None]) + y.outside[:, None]
        errors = misfits / (self._leverage @ left + self._outside_leverage(y)[:, None])
        best = np.argmin(energy_of(errors).sum(axis=0))
        ridge, weighted = ridges[best], y.inside / (spectrum + ridges[best])
        energy = np.vdot(y.inside, weighted).real + y.outside_energy / ridge
        variance = energy / (len(spectrum) + y.n_outside)
        return _Ridge(self._columns.conj() @ weighted, errors[:, best], variance, variance * ridge)

    def _left_out_errors(self, K: Covariance, y: _Rotated, noise: float) -> Array:
        """Return the errors of predicting each row from the others, under the latest factor."""
        precisions = energy_of(self._axes.conj() @ np.triu(K.inverse)).sum(axis=1)
        misfit = self._axes @ K.weighted_misfit + y.outside / noise
        return misfit / (precisions + self._outside_leverage(y) / noise)

    def _signal(self, x: Array) -> Array:
        if self._basis is None:
            return x * self._scale
        return apply_basis(self._basis.matvec, x * self._scale, self._basis.dtype.kind == "c")

    def _exact_fits(self, signals: list[Signal]) -> list[Array | None]:
        rank, Y = len(self._spectrum), np.array([s.y[self._rows] for s in signals], self._precision)
        rotated = [self._rotate(y) for y in Y]
        may_fit = [
            not s.noise and y.outside_energy <= _NULL_IN_Y * len(s.y)
            for s, y in zip(signals, rotated, strict=True)
        ]
        # More rows than the rank confirm a fit of any size.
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
        if not self._n_columns:
            return [Answer(np.zeros(len(self._scale)), 1.0) for _ in signals]
        fits = self._exact_fits(signals)
        rest = [signal for signal, fit in zip(signals, fits, strict=True) if fit is None]
        passed = iter(self._pass_messages(rest, rounds) if rest else ())
        answers = [next(passed) if x is None else Answer(x, 0.0, Status.TOLERANCE) for x in fits]
        return [answer._replace(x=self._signal(answer.x)) for answer in answers]

    def _pass_messages(self, signals: list[Signal], rounds: Rounds) -> list[Answer]:
        n, K = len(self._columns), Covariance(self._columns)
        rotated = [self._rotate(signal.y[self._rows].astype(self._double)) for signal in signals]
        ridges = [self._ridge(y) for y in rotated]
        least_noise = (10 * float(np.finfo(self._precision).eps)) ** 2
        beliefs, energies = [], []
        for signal, ridge in zip(signals, ridges, strict=True):
            noise = max(ridge.noise, _FIRST_NOISE * energy_of(ridge.errors).mean())
            noise = max(noise if signal.noise is None else signal.noise, least_noise)
            beliefs.append(Belief(np.full(n, ridge.variance + least_noise), noise, K.dtype))
            energies.append(n * max(ridge.variance, len(signal.y) / self._spectrum.sum()))

        def infer(i: int) -> None:
            belief, y, noise = beliefs[i], rotated[i], beliefs[i].noise
            seen, expected = infer_exactly.entry(K.dtype)(K, belief, y.inside)
            misfit = seen * noise**2 + y.outside_energy
            lean = min(_LEAN, _MOST_LEAN_PER_ROW * len(y.inside))
            likelier = (misfit + lean * noise) / (expected * noise + y.n_outside)
            belief.likelier_noise = (
                max(likelier, least_noise) if signals[i].noise is None else noise
            )
            signals[i].misfits.append(misfit)

        has_settled = Propagation(infer, beliefs, energies, self._layout).run(rounds(MOST_ROUNDS))
        answers = []
        for i, (belief, ridge) in enumerate(zip(beliefs, ridges, strict=True)):
            infer(i)
            with np.errstate(all="ignore"):
                saved = ridge.errors - self._left_out_errors(K, rotated[i], belief.noise)
                trust = min(np.vdot(saved, ridge.errors).real / np.vdot(saved, saved).real, 1)
            if not trust > 0:
                answers.append(Answer(ridge.x, ridge.noise))
                continue
            x = ridge.x + trust * (belief.x - ridge.x)
            status = Status.FIXED_POINT if has_settled or trust < 0.5 else Status.MAX_ITER
            answers.append(Answer(x, belief.noise, status))
        return answers
