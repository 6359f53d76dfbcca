"""The solutions for every size up to a limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arguments import scalars as check
from .._arguments.matrices import as_matrix
from .._arguments.methods import find_method
from .._arguments.requests import (
    PER_SOLVE_OPTIONS,
    NonFiniteSignalError,
    Request,
    check_request,
    reject_signal,
)
from .._arguments.settings import resolve
from .._kernels.run.status import Status
from .._results import Answers, BatchResult, Result
from .._runtime.problem import Problem
from .real_form import in_given_terms

_PATH_OPTIONS = {"x0", "mask"}


def _nested_results(problem: Problem, request: Request) -> list[Result]:
    """Return a greedy method's iterates, which are its answers for each size."""
    results: list[Result] = []
    partition = problem.settings.partition

    def size(result: Result) -> int:
        return partition.count_groups(result.support) if partition else len(result.support)

    def keep_first_of_each_size(result: Result) -> None:
        # Under x ≥ 0 a step may drop columns, so sizes can recur.
        if size(result) > len(results):
            result.status = Status.FIXED_POINT
            results.append(result)

    runner = problem.runner(masked=request.mask is not None)
    last = runner.solve(request._replace(callback=keep_first_of_each_size))
    del results[max(size(last) - 1, 0) :]
    return results + [last] * (problem.settings.k - len(results))


def _warm_results(problem: Problem, request: Request, options: dict[str, Any]) -> Iterator[Result]:
    method, shape = problem.settings.method, problem.matrix.shape
    for k in range(1, problem.settings.k + 1):
        sized = replace(problem, settings=resolve(method, shape, k, options))
        result = sized.runner(masked=request.mask is not None).solve(request)
        if "x0" in method.shared_options:
            request = request._replace(x0=result.x)
        yield result


def _complex_results(
    problem: Problem, request: Request, real_results: list[Result], max_k: int
) -> Iterator[Result]:
    """Yield the answers for each number of complex entries, from those for the real form."""
    best, step = None, 1 if problem.settings.partition else 2
    for k in range(1, max_k + 1):
        result = real_results[min(step * k, len(real_results)) - 1]
        result = in_given_terms(problem.matrix, problem.settings, request, result, k)
        best = best if best and best.residual_norm < result.residual_norm else result
        yield best


def path(A: Any, y: ArrayLike, max_k: int, method: str = "auto", **options: Any) -> BatchResult:
    """Solve for k = 1, 2, ..., `max_k`, starting each size from the answer for the one before.

    The residual norm never grows with k, except for `vamp`, which has no starting point.

    Parameters
    ----------
    A : array-like, sparse array or operator of shape (m, n)
        The measurement matrix.
    y : array-like of shape (m,)
        The measurements.
    max_k : int
        The largest number of nonzeros, at most min(m, n), or of groups if `groups` is given.
    method : str, default "auto"
        One of `METHODS` that takes k. "omp" is the quickest, as one run gives its whole path.
    **options
        The method's options, other than `callback`, `joint` and those for batches.

    Returns
    -------
    BatchResult
        Entry i is the answer for k = i + 1, so `x` has shape (n, max_k).

    Examples
    --------
    >>> import numpy as np
    >>> import fastpursuit as fp
    >>> A = np.random.default_rng(0).standard_normal((40, 100))
    >>> fp.path(A, A[:, 7] - 2 * A[:, 31], 3).support
    [array([31]), array([ 7, 31]), array([ 7, 31])]
    """
    matrix = as_matrix(A)
    (m, n), form, n_sizes = matrix.shape, matrix.real_form, max_k
    if form:
        max_k, options = form.settings(max_k, options, "max_k", 1)
        y, options = form.request(y, options)
    max_k = check.integer("max_k", max_k, 1, min(m, n), f"A is {m}×{n}")
    for name in sorted(options.keys() & (PER_SOLVE_OPTIONS - _PATH_OPTIONS | {"joint"})):
        raise ValueError(f"{name} is not supported by path; leave it out")
    per_solve = {name: options.pop(name) for name in _PATH_OPTIONS & options.keys()}
    settings = resolve(find_method(method), (m, n), max_k, options)
    request = check_request(settings, matrix.dtype, y, **per_solve)
    if request.y.ndim != 1:
        shape = request.y.shape
        raise ValueError(f"y must be one signal, not shape {shape}; call path on each column")
    problem = Problem(matrix.astype(request.precision), settings, request.precision)
    try:
        if settings.method.greedy:
            results = _nested_results(problem, request)
        else:
            results = list(_warm_results(problem.prepared(with_gram=False), request, options))
    except NonFiniteSignalError as error:
        reject_signal(request, error, False)
    if form and form.complex_x:
        results, n = list(_complex_results(problem, request, results, n_sizes)), n // 2
    return BatchResult(n, Answers.of(results, settings.stages), settings.stages)
