"""Stacks: a matrix for each signal, solved in chunks on a pool of threads or on an executor."""

from collections.abc import Mapping
from typing import Any

from .._arguments.requests import NonFiniteSignalError, Scheduling
from .._arguments.stacks import Stack, check_stack, reject_member
from .._parallel.blas import single_threaded_blas
from .._parallel.executors import count_workers
from .._results import StackResult
from .._runtime.problem import Problem
from .._runtime.stacks import PythonStackRunner, StackRunner
from .chunks import ChunkSolver, collect, workers

# A millisecond or more of solving, so that Python's share of a chunk is small. It also bounds the
# copy of a chunk that has another type or order than kernels read, and a message to a worker.
_CHUNK_BYTES = 2**22
_LARGEST_CHUNK = 1024

# Allocating a workspace takes as long as some hundreds of small solves, so the runners of the last
# stack are kept for one like it. A runner in use is out of its list, and so private.
_idle_runners: dict[tuple[Any, ...], list[StackRunner]] = {}
_MOST_IDLE_BYTES = 2**24


def _chunks(problem: Problem, count: int, scheduling: Scheduling) -> list[slice]:
    """Split the stack into runs, shorter near the end to even out the workers."""
    executor = scheduling.executor
    n_workers = scheduling.n_threads if executor is None else count_workers(executor)
    matrix_bytes = problem.matrix.cost * problem.precision.itemsize
    largest = min(_CHUNK_BYTES // matrix_bytes, _LARGEST_CHUNK)
    if problem.settings.method.python_solver:
        largest = 1
    least = max(1, min(largest // 8, count // (4 * n_workers)))
    chunks, start = [], 0
    while start < count:
        share = (count - start) // (2 * n_workers) if n_workers > 1 else count
        chunks.append(slice(start, start := start + max(least, min(largest, share))))
    return chunks


class _StackSolver(ChunkSolver):
    """Solves runs of matrices. Those travel with their chunks, so each is sent to one worker."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem

    def _kind(self, stack: Stack) -> tuple[Any, ...]:
        problem = self._problem
        return problem.settings, problem.matrix.kind, problem.precision, stack.request.mask is None

    def new_runner(self, chunk: Stack) -> Any:
        if self._problem.settings.method.python_solver:
            return PythonStackRunner(self._problem)
        try:
            return _idle_runners[self._kind(chunk)].pop()
        except LookupError:
            return StackRunner(self._problem, masked=chunk.request.mask is not None)

    def keep_runners(self, stack: Stack) -> None:
        """Leave the runners for the next call, once they have all finished without an error."""
        runners = [runner for runner in self._runners.values() if isinstance(runner, StackRunner)]
        for runner in runners:
            runner.let_go()
        _idle_runners.clear()
        if sum(runner.kept_bytes for runner in runners) <= _MOST_IDLE_BYTES:
            _idle_runners[self._kind(stack)] = runners

    def __reduce__(self) -> tuple[Any, ...]:
        return _StackSolver, (self._problem,)


def solve_stack(name: str, A: Any, y: Any, k: Any, options: Mapping[str, Any]) -> StackResult:
    """Solve for each row of y on its own matrix, by the named method."""
    sample, settings, stack = check_stack(name, A, y, k, options)
    count, scheduling = len(stack.matrices), stack.request.scheduling
    problem = Problem(sample, settings, stack.request.precision)
    solver, chunks = _StackSolver(problem), _chunks(problem, count, scheduling)
    try:
        with single_threaded_blas(), workers(scheduling) as mapped:
            parts = mapped(solver, (chunk.start for chunk in chunks), map(stack.part, chunks))
            answers = collect(solver, parts, count, problem.precision, scheduling.progress)
    except NonFiniteSignalError as error:
        reject_member(stack, error.args[0])
    if settings.is_shared:
        solver.keep_runners(stack)
    return StackResult(sample.shape[1], answers, settings.stages)
