"""Time several solvers on the same problems, in interleaved rounds."""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .problems import RECOVERY_ERROR, Case, gaussian_matrix, relative_errors, sparse_signals


@dataclass(frozen=True)
class Side:
    """A solver in a race. Only `solve` is timed."""

    solve: Callable[[Any], Any]
    to_dense: Callable[[Any], np.ndarray] = attrgetter("x")
    to_input: Callable[[np.ndarray], Any] = np.ascontiguousarray
    threads: int = 1


Entrant = Callable[[np.ndarray, int], Side]
"""Makes a side from A and k, outside the timing."""


@dataclass(frozen=True)
class Outcome:
    """A side's seconds per call in each round, and its relative error on each signal."""

    rounds: np.ndarray
    errors: np.ndarray

    @property
    def seconds(self) -> float:
        return float(np.median(self.rounds))

    @property
    def recovered(self) -> float:
        return float(np.mean(self.errors <= RECOVERY_ERROR))

    def relative_time(self, other: "Outcome") -> float:
        """Divide this side's time by the other's in each round, and take the median."""
        return float(np.median(self.rounds / other.rounds))


def race(
    case: Case, entrants: Sequence[Entrant], rounds: int, *, calls: int = 0, noise: float = 0.0
) -> list[Outcome]:
    """Give every side the same fresh signals in each round, after a round that warms up.

    A round is one call for a batch, and otherwise `calls` calls: by default, more on small cases.
    """
    rng = np.random.default_rng(case)
    A = gaussian_matrix(case, rng)
    sides = [entrant(A, case.k) for entrant in entrants]
    # Made after the sides, so that it sees the thread pools of the libraries they load.
    pools = ThreadpoolController()
    count = case.batch or calls or int(np.clip(2e8 / (case.m * case.n * case.k), 2, 30))
    seconds = np.empty((len(sides), rounds + 1))
    errors = np.empty((len(sides), rounds + 1, count))
    for lap in range(rounds + 1):
        with pools.limit(limits=1):
            X = sparse_signals(case, count, rng)
            Y = A @ X + noise * rng.standard_normal((case.m, count))
        for index in np.roll(np.arange(len(sides)), lap):  # no side always goes first
            side = sides[index]
            inputs = [side.to_input(y) for y in ([Y] if case.batch else Y.T)]
            with pools.limit(limits=side.threads):
                seconds[index, lap], answers = _clock(side.solve, inputs)
            estimates = np.column_stack([side.to_dense(answer) for answer in answers])
            errors[index, lap] = relative_errors(estimates, X)
            if side.threads > 1:
                time.sleep(0.05)  # idle OpenMP and BLAS threads spin, and would slow the next side
    return [Outcome(s[1:], e[1:].ravel()) for s, e in zip(seconds, errors, strict=True)]


def _clock(solve: Callable[[Any], Any], inputs: list[Any]) -> tuple[float, list[Any]]:
    gc.disable()
    try:
        start = time.perf_counter()
        answers = [solve(y) for y in inputs]
        return (time.perf_counter() - start) / len(inputs), answers
    finally:
        gc.enable()
