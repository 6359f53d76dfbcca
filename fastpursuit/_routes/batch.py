"""Batches: the columns of y, solved in chunks on a pool of threads or on an executor."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments.requests import NonFiniteSignalError, Request, Scheduling
from .._parallel.blas import single_threaded_blas
from .._parallel.executors import count_workers, map_shared
from .._parallel.threads import thread_map
from .._results import Answers, BatchResult
from .._runtime.problem import Problem

_LARGEST_BLOCK = 128  # signals per matrix product
_BLOCK_ENTRIES = 2**18
_CHUNK_WORK = 2**28  # some milliseconds, so that Python's share of a chunk is small
_LARGEST_CHUNK = 2048
_EXECUTOR_CHUNK_FACTOR = 16  # a task costs milliseconds to send to another process


def _block_size(problem: Problem, n_signals: int) -> int:
    """Return the signals per matrix product. Rounding depends on it, so threads must not."""
    return max(1, min(_LARGEST_BLOCK, _BLOCK_ENTRIES // max(problem.matrix.shape), n_signals // 8))


def _chunks(problem: Problem, n_signals: int, block: int, scheduling: Scheduling) -> list[slice]:
    """Split the signals into runs of whole blocks, shorter near the end to even out the threads."""
    m, n = problem.matrix.shape
    work = m * n + 4 * n * problem.settings.k**2
    n_workers, factor = scheduling.n_threads, 1
    if scheduling.executor is not None:
        n_workers, factor = count_workers(scheduling.executor), _EXECUTOR_CHUNK_FACTOR
    largest = factor * min(_CHUNK_WORK // work, _LARGEST_CHUNK)
    # The last blocks are cut up too, and always at the same places.
    whole = max(0, n_signals // block - 1) * block if block > 3 else n_signals
    starts = [0]
    while starts[-1] < whole:
        size = min(largest, (whole - starts[-1]) // (3 * n_workers))
        starts.append(min(whole, starts[-1] + block * max(1, size // block)))
    starts[-1:] = [*range(whole, n_signals, max(1, block // 2)), n_signals]
    return [slice(*ends) for ends in itertools.pairwise(starts)]


class _ChunkSolver:
    """Solves chunks, on a runner for each thread that calls it."""

    def __init__(self, problem: Problem, block: int) -> None:
        self._problem, self._block = problem, block
        self._runners: dict[int, Any] = {}
        self._building = threading.Lock()

    def __call__(self, first: int, request: Request) -> Answers:
        thread = threading.get_ident()
        if thread not in self._runners:
            masked = request.mask is not None
            # Building needs the GIL, so in turn the first thread gets to work sooner.
            with self._building:
                self._runners[thread] = self._problem.runner(block=self._block, masked=masked)
        try:
            return self._runners[thread].solve_each(request)
        except NonFiniteSignalError as error:
            raise NonFiniteSignalError(first + error.args[0]) from None

    def cancel(self) -> None:
        """Make the running chunks stop soon."""
        for runner in list(self._runners.values()):
            runner.cancelled = True

    def __reduce__(self) -> tuple[Any, ...]:
        # What was prepared is larger than A, so another process makes its own.
        made, bare = self._problem.preparation, replace(self._problem, preparation=None)
        with_gram = made is not None and made.copies.gram is not None
        return _prepare_again, (bare, self._block, made is not None, with_gram)


def _prepare_again(problem: Problem, block: int, prepare: bool, with_gram: bool) -> _ChunkSolver:
    with single_threaded_blas():
        return _ChunkSolver(problem.prepared(with_gram, block > 1) if prepare else problem, block)


def _solve_task(solver: _ChunkSolver, task: tuple[int, Request]) -> Answers:
    with single_threaded_blas():
        return solver(*task)


@contextlib.contextmanager
def _executor_map(executor: Any) -> Iterator[Callable[..., Iterator[Any]]]:
    """Give an ordered `map` of a `_ChunkSolver`, which goes to each worker once."""
    running = contextlib.ExitStack()

    def mapped(solver: _ChunkSolver, *arguments: Iterable[Any]) -> Iterator[Answers]:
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


def _no_answers(problem: Problem) -> Answers:
    counts, coef = np.empty((0, 4), np.int64), np.empty(0, problem.precision)
    return Answers(counts, np.empty(0), np.empty(0, np.int64), coef, np.empty(0))


def solve_batch(
    problem: Problem,
    request: Request,
    prepare: Callable[[Callable[..., Any]], Problem] | None = None,
) -> BatchResult:
    """Solve for each column of y. `prepare` is given a parallel `map`, and replaces `problem`."""
    n_signals, scheduling = request.y.shape[1], request.scheduling
    block = _block_size(problem, n_signals)
    chunks = _chunks(problem, n_signals, block, scheduling)
    executor = scheduling.executor
    workers = thread_map(scheduling.n_threads) if executor is None else _executor_map(executor)
    with single_threaded_blas(), workers as mapped:
        problem = prepare(mapped if executor is None else map) if prepare else problem
        solver = _ChunkSolver(problem, block)
        parts = mapped(solver, (chunk.start for chunk in chunks), map(request.columns, chunks))
        try:
            parts = _with_progress(parts, n_signals) if scheduling.progress else parts
            joined = Answers.join(_no_answers(problem), parts, n_signals)
        finally:
            solver.cancel()
    return BatchResult(problem.matrix.shape[1], joined, problem.settings.stages)
