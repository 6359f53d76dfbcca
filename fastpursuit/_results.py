"""What a solve returns."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ._jit.annotations import Array
from ._jit.forks import cached_property
from ._kernels.drivers.solves import N_ITER, SIZE, STAGE, STATUS
from ._kernels.run.status import Status
from ._pickles import stamped, unstamped


def _is_converged(status: Any) -> Any:
    return (status == Status.TOLERANCE) | (status == Status.FIXED_POINT)


@dataclass(slots=True, eq=False, repr=False)
class Result:
    """The answer for one signal.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The iterate with the smallest residual, which is never worse than zero.
    support : ndarray of int
        Where `x` is nonzero, ascending.
    coef : ndarray
        The values of `x` on `support`.
    residual_norm : float
        ‖y − Ax‖.
    n_iter : int
        The number of iterations run.
    history : ndarray of shape (n_iter,)
        The residual norm after each iteration.
    status : Status
        What stopped the run.
    method : str
        The method that produced the answer.
    noise : float or None
        From `estimate`, the noise's standard deviation in each measurement.
    """

    x: Array
    support: Array
    coef: Array
    residual_norm: float
    n_iter: int
    history: Array
    status: Status
    method: str
    noise: float | None = None

    @property
    def converged(self) -> bool:
        """Whether the run met its tolerance or reached a fixed point."""
        return _is_converged(self.status)

    def __getstate__(self) -> dict[str, Any]:
        return stamped(**{field.name: getattr(self, field.name) for field in fields(self)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        Result.__init__(self, **unstamped(state))

    def __repr__(self) -> str:
        return (
            f"Result(method={self.method!r}, status={self.status.name}, "
            f"nonzeros={len(self.support)} of {len(self.x)}, "
            f"residual_norm={self.residual_norm:.3g}, n_iter={self.n_iter})"
        )


def make_result(
    n: int, support: Array, coef: Array, norm: float, history: Array, status: Status, method: str
) -> Result:
    """Build a `Result`, which takes over the arrays."""
    x = np.zeros(n, coef.dtype)
    x[support] = coef
    return Result(x, support, coef, norm, len(history), history, status, method)


class Answers(NamedTuple):
    """The answers for consecutive signals, each ragged field packed end to end."""

    counts: Array  # a row per signal: SIZE, N_ITER, STATUS and STAGE
    norms: Array
    support: Array
    coef: Array
    history: Array
    noise: Array = np.empty(0)  # empty unless the method learns it

    @classmethod
    def of(cls, results: Sequence[Result], stages: tuple[str, ...]) -> "Answers":
        """Pack results, whose methods are among `stages`."""
        counts = [(len(r.support), r.n_iter, r.status, stages.index(r.method)) for r in results]
        ragged = zip(*((r.support, r.coef, r.history) for r in results), strict=True)
        norms = [r.residual_norm for r in results]
        support, coef, history = map(np.concatenate, ragged)
        noise = np.array([r.noise for r in results if r.noise is not None])
        return cls(np.array(counts, np.int64), np.array(norms), support, coef, history, noise)

    @classmethod
    def join(cls, first: "Answers", parts: Iterable["Answers"], n_signals: int) -> "Answers":
        """Concatenate answers as they arrive, so that a batch is never held twice."""
        joined, filled = list(first), [len(field) for field in first]
        for part in parts:
            for i, piece in enumerate(part):
                start, filled[i] = filled[i], filled[i] + len(piece)
                if filled[i] > len(joined[i]):
                    # Expect the signals to come to be like those so far, with some to spare.
                    to_come = 1.125 * filled[i] * (n_signals / filled[0] - 1)
                    larger = np.empty((filled[i] + int(to_come), *piece.shape[1:]), piece.dtype)
                    larger[:start], joined[i] = joined[i][:start], larger
                joined[i][start : filled[i]] = piece
        return cls(*(field[:length] for field, length in zip(joined, filled, strict=True)))

    def take(self, signals: Array) -> "Answers":
        """Return the answers for these signals, in their order."""

        def places(lengths: Array) -> Array:
            starts, taken = lengths.cumsum() - lengths, lengths[signals]
            return np.arange(taken.sum()) + (starts[signals] - taken.cumsum() + taken).repeat(taken)

        entries, steps = places(self.counts[:, SIZE]), places(self.counts[:, N_ITER])
        ragged = self.support[entries], self.coef[entries], self.history[steps]
        noise = self.noise[signals] if len(self.noise) else self.noise
        return Answers(self.counts[signals], self.norms[signals], *ragged, noise)


class BatchResult:
    """The answers for many signals: the fields of `Result`, with one entry per signal.

    `batch[i]` is the `Result` of column i of y, and a batch iterates over those. Only the
    nonzeros are stored; `x` and the lists are built on first use.

    Attributes
    ----------
    residual_norm : ndarray of shape (n_signals,)
        ‖y − Ax‖ for each signal.
    n_iter : ndarray of shape (n_signals,)
        The number of iterations run.
    status : ndarray of shape (n_signals,)
        The integer values of `Status`, with which they compare equal.
    noise : ndarray of shape (n_signals,) or None
        From `estimate`, the noise's standard deviation in each signal's measurements.
    """

    def __init__(self, n: int, answers: Answers, stages: tuple[str, ...]) -> None:
        self._n, self._answers, self._stages = n, answers, stages
        self.residual_norm: Array = answers.norms
        self.n_iter: Array = answers.counts[:, N_ITER]
        self.status: Array = answers.counts[:, STATUS]
        self.noise: Array | None = answers.noise if len(answers.noise) else None

    @cached_property
    def _offsets(self) -> dict[int, Array]:
        counts = self._answers.counts
        return {field: np.append(0, np.cumsum(counts[:, field])) for field in (SIZE, N_ITER)}

    def _split(self, packed: Array, field: int) -> list[Array]:
        return np.split(packed, self._offsets[field][1:-1]) if len(self) else []

    @cached_property
    def x(self) -> Array:
        """The solutions, as the columns of a dense array of shape (n, n_signals)."""
        answers = self._answers
        x = np.zeros((self._n, len(self)), answers.coef.dtype, order="F")
        x[answers.support, np.repeat(np.arange(len(self)), answers.counts[:, SIZE])] = answers.coef
        return x

    @cached_property
    def support(self) -> list[Array]:
        """Each signal's support, ascending."""
        return self._split(self._answers.support, SIZE)

    @cached_property
    def coef(self) -> list[Array]:
        """Each signal's values on its support."""
        return self._split(self._answers.coef, SIZE)

    @cached_property
    def history(self) -> list[Array]:
        """Each signal's residual norm after each iteration."""
        return self._split(self._answers.history, N_ITER)

    @property
    def converged(self) -> Array:
        """Whether each run met its tolerance or reached a fixed point."""
        return _is_converged(self.status)

    @cached_property
    def method(self) -> list[str]:
        """The method that produced each answer."""
        return [self._stages[stage] for stage in self._answers.counts[:, STAGE]]

    def to_sparse(self) -> Any:
        """Return the solutions as a `scipy.sparse.csc_array` of shape (n, n_signals)."""
        from scipy.sparse import csc_array

        parts = (self._answers.coef, self._answers.support, self._offsets[SIZE])
        return csc_array(parts, shape=(self._n, len(self)), copy=True)

    def __len__(self) -> int:
        return len(self.residual_norm)

    def __getitem__(self, index: int) -> Result:
        if isinstance(index, slice):
            raise TypeError("a batch takes one index at a time; slice list(batch), or batch.x")
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"index {index} is out of range for a batch of {len(self)} signals")
        i, answers = operator.index(index) % len(self), self._answers
        entries, steps = (slice(*self._offsets[field][i : i + 2]) for field in (SIZE, N_ITER))
        result = make_result(
            self._n,
            answers.support[entries].copy(),
            answers.coef[entries].copy(),
            float(answers.norms[i]),
            answers.history[steps].copy(),
            Status(self.status[i]),
            self._stages[answers.counts[i, STAGE]],
        )
        result.noise = None if self.noise is None else float(self.noise[i])
        return result

    def __iter__(self) -> Iterator[Result]:
        return (self[i] for i in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        return stamped(n=self._n, stages=self._stages, **self._answers._asdict())

    def __setstate__(self, state: dict[str, Any]) -> None:
        arrays = unstamped(state)
        n, stages = arrays.pop("n"), arrays.pop("stages")
        BatchResult.__init__(self, n, Answers(**arrays), stages)

    def __repr__(self) -> str:
        return (
            f"BatchResult(n_signals={len(self)}, n={self._n}, "
            f"converged={np.count_nonzero(self.converged)}, "
            f"largest residual_norm={self.residual_norm.max(initial=0):.3g})"
        )


class StackResult(BatchResult):
    """The answers for a stack of matrices: a `BatchResult` whose solutions are rows, as y's are.

    `stack[i]` is the `Result` for `A[i]` and `y[i]`.
    """

    @cached_property
    def x(self) -> Array:
        """The solutions, as the rows of a dense array of shape (count, n)."""
        return BatchResult.x.func(self).T  # type: ignore[attr-defined]

    def to_sparse(self) -> Any:
        """Return the solutions as a `scipy.sparse.csr_array` of shape (count, n)."""
        return super().to_sparse().T

    def __repr__(self) -> str:
        return super().__repr__().replace("BatchResult(n_signals", "StackResult(count")
