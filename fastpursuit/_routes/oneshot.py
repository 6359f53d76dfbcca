"""One-shot solves, behind every public solver function."""

from collections.abc import Mapping
from typing import Any

from .._arguments.calls import N_KINDS_KEPT, check_call
from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.requests import NonFiniteSignalError, Request, reject_signal
from .._arguments.settings import Settings
from .._arguments.stacks import is_stack
from .._jit.annotations import Precision
from .._results import BatchResult, Result
from .._runtime.problem import Problem
from .._runtime.runner import Runner
from .batch import solve_batch
from .real_form import in_given_terms
from .stack import solve_stack

# Allocating a workspace takes longer than a small solve, so the runners of the latest kinds of
# call are kept. A runner in use is out of the table, and so private.
_idle_runners: dict[tuple[Settings, int, Precision], Runner] = {}
_LARGEST_IDLE_RUNNER, _MOST_IDLE_BYTES = 2**23, 2**26


def _make_room() -> None:
    """Drop the runners that have been idle longest, before a new one joins them."""
    total = 0.0
    # A copy is safe from other threads.
    for age, (key, runner) in enumerate(reversed(list(_idle_runners.items())), 1):
        total += runner.kept_bytes
        if age >= N_KINDS_KEPT or total > _MOST_IDLE_BYTES:
            _idle_runners.pop(key, None)


def _solve_one(matrix: SensingMatrix, settings: Settings, request: Request) -> Result:
    masked = request.mask is not None
    if masked or type(matrix) is not Dense or not settings.is_shared:
        return Problem(matrix, settings, request.precision).runner(masked=masked).solve(request)
    key = settings, matrix.kind, request.precision
    runner = _idle_runners.pop(key, None)
    if runner is None:
        runner = Problem(matrix, settings, request.precision).runner()
        if runner.kept_bytes > _LARGEST_IDLE_RUNNER:
            return runner.solve(request)
        _make_room()
    result = runner.solve_on(matrix, request)
    _idle_runners[key] = runner
    return result


def _solve_many(problem: Problem, request: Request) -> BatchResult:
    matrix, settings, n_signals = problem.matrix, problem.settings, request.y.shape[1]
    if settings.joint and request.sets is None and n_signals > 0:
        return problem.runner(n_signals=n_signals).solve(request)
    # The Gram matrix costs n/2 products at matrix speed, and saves some for each signal.
    saved = n_signals * (settings.k if settings.method.greedy else 8)
    with_gram = isinstance(matrix, Dense) and 8 * saved >= matrix.shape[1]
    is_copied = with_gram and (request.mask is None or settings.method.greedy)
    if is_copied and matrix.cost * problem.precision.itemsize <= settings.memory_budget // 4:
        problem = Problem(matrix.snapshot(problem.precision), settings, problem.precision)
    if request.mask is not None:
        return solve_batch(problem, request)
    return solve_batch(problem, request, lambda map_: problem.prepared(with_gram, True, map_))


def solve(name: str, A: Any, y: Any, k: Any, shared: Mapping[str, Any], **options: Any) -> Any:
    """Solve by the named method, given the shared options and its own."""
    options.update(shared)
    if is_stack(A):
        return solve_stack(name, A, y, k, options)
    matrix, settings, request = check_call(name, A, y, k, options)
    try:
        if request.y.ndim == 1:
            result: Any = _solve_one(matrix, settings, request)
        else:
            result = _solve_many(Problem(matrix, settings, request.precision), request)
    except NonFiniteSignalError as error:
        reject_signal(request, error, settings.joint)
    return in_given_terms(matrix, settings, request, result, k) if matrix.real_form else result
