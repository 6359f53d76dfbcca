"""The arguments that may change from one solve to the next, and the one door that checks them."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._jit.annotations import Array, Precision
from .._parallel.executors import check_executor
from .._parallel.threads import count_cores
from . import scalars as check
from .arrays import as_mask, as_signals, as_start, precision_of, reject_non_finite
from .sets import Sets, as_sets
from .settings import Settings, check_supported

PER_SOLVE_OPTIONS = frozenset({"x0", "mask", "callback", "n_jobs", "progress", "executor"})


class Scheduling(NamedTuple):
    """How a solve is run. None of it changes the results."""

    n_threads: int = 1
    progress: bool = False
    executor: Any = None


_SERIAL = Scheduling()


class Request(NamedTuple):
    """Checked inputs of a solve. The arrays have one column per signal, or are all vectors.

    Only their finiteness is left to the kernels, which read them anyway.
    """

    y: Array
    precision: Precision
    x0: Array | None = None
    mask: Array | None = None
    callback: Callable[[Any], Any] | None = None
    scheduling: Scheduling = _SERIAL
    sets: Sets | None = None  # of signals that share a support, unless all do or none

    def columns(self, which: slice | Array) -> "Request":
        """Return the request that one worker is given for some of the signals."""
        return Request(
            self.y[:, which],
            self.precision,
            None if self.x0 is None else self.x0[:, which],
            None if self.mask is None else self.mask[:, which],
            self.callback,
        )


class NonFiniteSignalError(Exception):
    """Raised with the position of a signal whose y or x0 is not finite."""


def _count_threads(n_jobs: Any) -> int:
    """Return the number of threads that `n_jobs` asks for: -1 is all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    count = check.integer("n_jobs", n_jobs, -(2**31))
    if count == 0:
        raise ValueError("n_jobs must be a number of threads, or -1 for all cores, not 0")
    return count if count > 0 else max(1, count_cores() + 1 + count)


def check_request(
    settings: Settings,
    matrix_dtype: Precision,
    y: Any,
    x0: Any = None,
    mask: Any = None,
    callback: Any = None,
    n_jobs: Any = 1,
    progress: Any = False,
    executor: Any = None,
    labels: Any = None,
) -> Request:
    """Check a solve's own arguments. `labels` are those that were given as `joint`."""
    m, n = settings.shape
    y = as_signals(y, m)
    precision = precision_of(matrix_dtype, y.dtype)
    if x0 is not None:
        check_supported(settings.method, ("x0",))
        x0 = as_start(x0, n, y, precision)
    if mask is not None:
        check_supported(settings.method, ("mask",))
        if settings.joint:
            given = True if labels is None else "labels"
            raise ValueError(f"mask with joint={given} is not supported; use one of them")
        if settings.whiten:
            raise ValueError("mask with whiten=True is not supported; use one of them")
        mask = as_mask(mask, y)
    if callback is not None:
        check_supported(settings.method, ("callback",))
        check.function("callback", callback)
    sets = None if labels is None else as_sets(labels, y)
    is_one_solve = settings.joint and sets is None
    scheduling = _SERIAL
    if type(n_jobs) is not int or n_jobs != 1 or progress is not False:
        scheduling = Scheduling(_count_threads(n_jobs), check.flag("progress", progress))
        if is_one_solve and (n_jobs not in (None, 1) or progress):
            raise ValueError("joint=True is one solve, so n_jobs and progress are not supported")
    if executor is not None:
        check_executor(executor)
        if is_one_solve or callback is not None or n_jobs not in (None, 1):
            raise ValueError(
                "executor with n_jobs, callback or joint=True is not supported; use one of them"
            )
        scheduling = scheduling._replace(executor=executor)
    return Request(y, precision, x0, mask, callback, scheduling, sets)


def reject_signal(request: Request, error: NonFiniteSignalError, joint: bool) -> NoReturn:
    """Raise the error that says which entry of y or x0 is not finite."""
    y, x0, mask = request.y, request.x0, request.mask
    note = ""
    if y.ndim == 2 and (request.sets is not None or not joint):
        # Only this signal is read, as the batch may be far larger than memory.
        (signal,) = error.args
        y, x0, mask = (None if a is None else a[:, signal] for a in (y, x0, mask))  # type: ignore[assignment]
        note = f"in signal {signal} (column {signal} of the batch), "
    observed = True if mask is None else mask
    try:
        if x0 is not None and np.isfinite(y).all(where=observed):
            reject_non_finite("x0", x0, note=note)
        reject_non_finite("y", y, observed, note)
    except ValueError as explained:
        raise explained from None
