"""Batches: the columns of y, solved in chunks on a pool of threads or on an executor."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._arguments.requests import Request, Scheduling
from .._parallel.blas import single_threaded_blas
from .._parallel.executors import count_workers
from .._results import BatchResult
from .._runtime.problem import Problem
from .chunks import ChunkSolver, collect, workers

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


class _BatchSolver(ChunkSolver):
    """Solves runs of the columns of y."""

    def __init__(self, problem: Problem, block: int) -> None:
        super().__init__()
        self._problem, self._block = problem, block

    def new_runner(self, chunk: Request) -> Any:
        masked = chunk.mask is not None
        return self._problem.runner(block=self._block, masked=masked, for_batch=True)

    def __reduce__(self) -> tuple[Any, ...]:
        # What was prepared is larger than A, so another process makes its own.
        made, bare = self._problem.preparation, replace(self._problem, preparation=None)
        with_gram = made is not None and made.copies.gram is not None
        return _prepare_again, (bare, self._block, made is not None, with_gram)


def _prepare_again(problem: Problem, block: int, prepare: bool, with_gram: bool) -> _BatchSolver:
    with single_threaded_blas():
        return _BatchSolver(problem.prepared(with_gram, block > 1) if prepare else problem, block)


def solve_batch(
    problem: Problem,
    request: Request,
    prepare: Callable[[Callable[..., Any]], Problem] | None = None,
) -> BatchResult:
    """Solve for each column of y. `prepare` is given a parallel `map`, and replaces `problem`."""
    n_signals, scheduling = request.y.shape[1], request.scheduling
    block = _block_size(problem, n_signals)
    chunks = _chunks(problem, n_signals, block, scheduling)
    with single_threaded_blas(), workers(scheduling) as mapped:
        problem = prepare(mapped if scheduling.executor is None else map) if prepare else problem
        solver = _BatchSolver(problem, block)
        parts = mapped(solver, (chunk.start for chunk in chunks), map(request.columns, chunks))
        joined = collect(solver, parts, n_signals, problem.precision, scheduling.progress)
    return BatchResult(problem.matrix.shape[1], joined, problem.settings.stages)
