"""Many solves in chunks, on a pool of threads or on an executor, with their answers in order."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from .._arguments.requests import NonFiniteSignalError, Scheduling
from .._jit.annotations import Precision
from .._parallel.blas import single_threaded_blas
from .._parallel.executors import map_shared
from .._parallel.threads import thread_map
from .._results import Answers


class ChunkSolver:
    """Solves chunks, on a runner for each thread that calls it."""

    def __init__(self) -> None:
        self._runners: dict[int, Any] = {}
        self._kinds: dict[int, Any] = {}
        self._building = threading.Lock()

    def kind_of(self, chunk: Any) -> Any:
        """Return what chunks must have in common to share a runner."""
        return None

    def new_runner(self, chunk: Any) -> Any:
        """Return a runner whose `solve_each` takes chunks like this one."""
        raise NotImplementedError

    def __call__(self, first: int, chunk: Any) -> Answers:
        """Solve a chunk, whose first signal has this position among them all."""
        thread, kind = threading.get_ident(), self.kind_of(chunk)
        if thread not in self._runners or self._kinds[thread] != kind:
            # Building needs the GIL, so in turn the first thread gets to work sooner.
            with self._building:
                self._runners[thread], self._kinds[thread] = self.new_runner(chunk), kind
        try:
            return self._runners[thread].solve_each(chunk)
        except NonFiniteSignalError as error:
            raise NonFiniteSignalError(first + error.args[0]) from None

    def cancel(self) -> None:
        """Make the running chunks stop soon."""
        for runner in list(self._runners.values()):
            runner.cancelled = True


def _solve_task(solver: ChunkSolver, task: tuple[int, Any]) -> Answers:
    with single_threaded_blas():
        return solver(*task)


@contextlib.contextmanager
def _executor_map(executor: Any) -> Iterator[Callable[..., Iterator[Any]]]:
    """Give an ordered `map` of a `ChunkSolver`, which goes to each worker once."""
    running = contextlib.ExitStack()

    def mapped(solver: ChunkSolver, *arguments: Iterable[Any]) -> Iterator[Answers]:
        outcomes = map_shared(_solve_task, solver, zip(*arguments, strict=True), executor)
        early, due = {}, 0
        for (first, _), part in running.enter_context(contextlib.closing(outcomes)):
            early[first] = part
            while due in early:
                ready = early.pop(due)
                due += len(ready.norms)
                yield ready

    with running:
        yield mapped


def _with_progress(parts: Iterator[Answers], total: int) -> Iterator[Answers]:
    from tqdm.auto import tqdm

    with tqdm(total=total, unit="signal") as bar:
        for part in parts:
            bar.update(len(part.norms))
            yield part


def workers(scheduling: Scheduling) -> AbstractContextManager[Callable[..., Iterator[Any]]]:
    """Return a context that gives an ordered `map` of a `ChunkSolver`."""
    executor = scheduling.executor
    return thread_map(scheduling.n_threads) if executor is None else _executor_map(executor)


def collect(
    solver: ChunkSolver, parts: Iterator[Answers], total: int, precision: Precision, progress: bool
) -> Answers:
    """Join the answers of a solver's chunks as they arrive, and stop it if one fails."""
    counts, coef = np.empty((0, 4), np.int64), np.empty(0, precision)
    nothing = Answers(counts, np.empty(0), np.empty(0, np.int64), coef, np.empty(0))
    try:
        return Answers.join(nothing, _with_progress(parts, total) if progress else parts, total)
    finally:
        solver.cancel()
