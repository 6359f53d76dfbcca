"""Batches: the columns of y, solved in chunks on a pool of threads or on an executor."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments.matrices import Dense
from .._arguments.requests import NonFiniteSignalError, Request, Scheduling
from .._arguments.sets import Sets
from .._jit.annotations import Array
from .._parallel.blas import single_threaded_blas
from .._parallel.executors import count_workers
from .._results import Answers, BatchResult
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


def _in_whole_sets(n_signals: int, set_size: int) -> int:
    return max(1, n_signals // set_size) * set_size


def _chunks(
    problem: Problem, n_signals: int, block: int, scheduling: Scheduling, set_size: int = 1
) -> list[slice]:
    """Split the signals into runs of whole blocks, shorter near the end to even out the threads."""
    m, n = problem.matrix.shape
    work = m * n + 4 * n * problem.settings.k**2
    n_workers, factor, block = scheduling.n_threads, 1, _in_whole_sets(block, set_size)
    if scheduling.executor is not None:
        n_workers, factor = count_workers(scheduling.executor), _EXECUTOR_CHUNK_FACTOR
    largest = factor * min(_CHUNK_WORK // work, _LARGEST_CHUNK)
    # Greedy steps cost no more than `work` says, so a short chunk of them would be mostly Python.
    is_quick = problem.settings.method.greedy and isinstance(problem.matrix, Dense)
    least = _CHUNK_WORK // 16 // work if is_quick else 0
    # The last blocks are cut up too, and always at the same places.
    is_cut = block > max(3 * set_size, 2 * least)
    whole = max(0, n_signals // block - 1) * block if is_cut else n_signals
    starts = [0]
    while starts[-1] < whole:
        size = max(least, (whole - starts[-1]) // (3 * n_workers))
        if n_workers == 1 and not scheduling.progress:
            size = whole
        starts.append(min(whole, starts[-1] + block * max(1, min(largest, size) // block)))
    starts[-1:] = [*range(whole, n_signals, _in_whole_sets(block // 2, set_size)), n_signals]
    return [slice(*ends) for ends in itertools.pairwise(starts)]


def _set_chunks(problem: Problem, sets: Sets, block: int, scheduling: Scheduling) -> list[slice]:
    """Split the columns of the sets likewise, so that each run has sets of one size."""
    chunks, first = [], 0
    for size, count in np.transpose(np.unique(sets.sizes, return_counts=True)).tolist():
        for chunk in _chunks(problem, size * count, block, scheduling, size):
            chunks.append(slice(first + chunk.start, first + chunk.stop))
        first += size * count
    return chunks


def _set_requests(request: Request, sets: Sets, chunks: list[slice]) -> Iterator[Request]:
    """Yield the request for each chunk, in which the sets are consecutive."""
    n_earlier = 0
    for chunk in chunks:
        which = sets.columns[chunk]
        sizes = sets.sizes[n_earlier : n_earlier + len(which) // sets.sizes[n_earlier]]
        n_earlier += len(sizes)
        is_run = (np.diff(which) == 1).all()
        part = request.columns(slice(which[0], which[-1] + 1) if is_run else which)
        yield part._replace(sets=Sets(np.arange(len(which)), sizes))


class _SetBySet:
    """Gives sets one by one to the runner of a method that is not compiled."""

    def __init__(self, runner: Any) -> None:
        self._runner = runner

    def _cancel(self, cancelled: bool) -> None:
        self._runner.cancelled = cancelled

    cancelled = property(fset=_cancel)

    def solve_each(self, request: Request) -> Answers:
        assert request.sets is not None
        results = [r for s in request.sets.split() for r in self._runner.solve(request.columns(s))]
        return Answers.of(results, (results[0].method,))


class _BatchSolver(ChunkSolver):
    """Solves runs of the columns of y."""

    def __init__(self, problem: Problem, block: int) -> None:
        super().__init__()
        self._problem, self._block = problem, block

    def kind_of(self, chunk: Request) -> int:
        return int(chunk.sets.sizes[0]) if chunk.sets else 1

    def new_runner(self, chunk: Request) -> Any:
        size, masked = self.kind_of(chunk), chunk.mask is not None
        block = _in_whole_sets(self._block, size)
        runner = self._problem.runner(n_signals=size, block=block, masked=masked, for_batch=True)
        return (
            _SetBySet(runner)
            if chunk.sets and self._problem.settings.method.python_solver
            else runner
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # What was prepared is larger than A, so another process makes its own.
        made, bare = self._problem.preparation, replace(self._problem, preparation=None)
        with_gram = made is not None and made.copies.gram is not None
        return _prepare_again, (bare, self._block, made is not None, with_gram)


def _prepare_again(problem: Problem, block: int, prepare: bool, with_gram: bool) -> _BatchSolver:
    with single_threaded_blas():
        return _BatchSolver(problem.prepared(with_gram, block > 1) if prepare else problem, block)


def _first_not_finite(request: Request, columns: Array) -> int:
    """Return the first of these signals whose y or x0 is not finite."""
    given = [array for array in (request.y, request.x0) if array is not None]
    with np.errstate(over="ignore"):
        for j in columns:
            if not all(np.isfinite(a[:, j].astype(request.precision)).all() for a in given):
                return int(j)
    return int(columns[0])


def solve_batch(
    problem: Problem,
    request: Request,
    prepare: Callable[[Callable[..., Any]], Problem] | None = None,
) -> BatchResult:
    """Solve for each column of y, or each set. `prepare` takes a `map`, and replaces `problem`."""
    n_signals, scheduling, sets = request.y.shape[1], request.scheduling, request.sets
    block = _block_size(problem, n_signals)
    if sets:
        chunks = _set_chunks(problem, sets, block, scheduling)
        requests = _set_requests(request, sets, chunks)
    else:
        chunks = _chunks(problem, n_signals, block, scheduling)
        requests = map(request.columns, chunks)
    with single_threaded_blas(), workers(scheduling) as mapped:
        problem = prepare(mapped if scheduling.executor is None else map) if prepare else problem
        solver = _BatchSolver(problem, block)
        parts = mapped(solver, (chunk.start for chunk in chunks), requests)
        try:
            joined = collect(solver, parts, n_signals, problem.precision, scheduling.progress)
        except NonFiniteSignalError as error:
            if not sets:
                raise
            signal = _first_not_finite(request, sets.columns[error.args[0] :])
            raise NonFiniteSignalError(signal) from None
    if sets and (np.diff(sets.columns) != 1).any():
        joined = joined.take(sets.columns.argsort())
    return BatchResult(problem.matrix.shape[1], joined, problem.settings.stages)
