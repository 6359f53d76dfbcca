"""One-shot solves, behind every public solver function."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments.arrays import as_signals, precision_of
from .._arguments.matrices import Dense, SensingMatrix, as_matrix
from .._arguments.methods import REGISTRY
from .._arguments.requests import PER_SOLVE_OPTIONS, make_request, reject_signal
from .._arguments.settings import Settings, resolve
from .._jit.annotations import Precision
from .._results import BatchResult
from .._runtime.problem import Problem
from .._runtime.runner import Engine, NonFiniteSignalError, Request
from .batch import Scheduling, solve_batch

# Checking options and allocating a workspace take longer than a small solve, so the engines of
# the latest kinds of call are kept. An engine in use is out of the table, and so private.
_idle_engines: dict[Any, Engine] = {}
_MOST_IDLE_ENGINES = 128  # enough for a sweep over methods and k
_LARGEST_IDLE_ENGINE, _MOST_IDLE_BYTES = 2**23, 2**26
_PLAIN_VALUES = frozenset({int, float, bool, str, type(None)})
_COUNTS = (int, np.integer, type(None))


def _reuse_key(name: str, matrix: Dense, precision: Precision, k: Any, options: Any) -> Any:
    """Return what makes two calls alike, or None if an option is not a plain value."""
    kinds = tuple(map(type, options.values()))
    if _PLAIN_VALUES.issuperset(kinds) and isinstance(k, _COUNTS):
        return name, matrix.shape, matrix.kind, precision, k, type(k), kinds, *options.items()
    return None


def _make_room() -> None:
    """Drop the engines that have been idle longest, before a new one joins them."""
    total = 0
    # A copy is safe from other threads.
    for age, (key, engine) in enumerate(reversed(list(_idle_engines.items())), 1):
        total += engine.kept_bytes
        if age >= _MOST_IDLE_ENGINES or total > _MOST_IDLE_BYTES:
            _idle_engines.pop(key, None)


def _solve_many(problem: Problem, request: Request, scheduling: Scheduling) -> BatchResult:
    matrix, settings, n_signals = problem.matrix, problem.settings, request.y.shape[1]
    if settings.joint and n_signals > 0:
        return problem.engine(n_signals=n_signals).solve(request)
    if request.mask is not None:
        return solve_batch(problem, request, scheduling)
    # The Gram matrix costs n/2 products at matrix speed, and saves some for each signal.
    saved = n_signals * (settings.k if settings.method.greedy else 8)
    with_gram = isinstance(matrix, Dense) and 8 * saved >= matrix.shape[1]
    if with_gram and matrix.cost * problem.precision.itemsize <= settings.memory_budget // 4:
        problem = Problem(matrix.snapshot(problem.precision), settings, problem.precision)
    return solve_batch(problem, request, scheduling, lambda map_: problem.prepared(with_gram, map_))


def solve(name: str, A: Any, y: Any, k: Any, shared: Mapping[str, Any], **options: Any) -> Any:
    """Solve by the named method, given the shared options and its own."""
    matrix: SensingMatrix = as_matrix(A)
    m, n = matrix.shape
    y = as_signals(y, m)
    precision = precision_of(matrix.dtype, y.dtype)
    per_solve: dict[str, Any] = {}
    for option, value in shared.items():
        (per_solve if option in PER_SOLVE_OPTIONS else options)[option] = value
    matrix = matrix.astype(precision)
    key = engine = None
    if type(matrix) is Dense and y.ndim == 1 and per_solve.get("mask") is None:
        key = _reuse_key(name, matrix, precision, k, options)
        engine = _idle_engines.pop(key, None)
    settings: Settings = engine.settings if engine else resolve(REGISTRY[name], (m, n), k, options)
    request, scheduling = make_request(settings, n, precision, y, **per_solve)
    try:
        if y.ndim == 2:
            return _solve_many(Problem(matrix, settings, precision), request, scheduling)
        if engine is None:
            engine = Problem(matrix, settings, precision).engine(masked=request.mask is not None)
            if key is None or engine.kept_bytes > _LARGEST_IDLE_ENGINE:
                return engine.solve(request)
            _make_room()
        assert type(matrix) is Dense
        result = engine.solve_on(matrix, request)
    except NonFiniteSignalError as error:
        reject_signal(request, error, settings.joint)
    _idle_engines[key] = engine
    return result
