"""Checks of the arguments that may change from one solve to the next."""

from typing import Any, NoReturn

import numpy as np

from .._jit.annotations import Array, Precision
from .._parallel.executors import check_executor
from .._parallel.threads import count_threads
from .._routes.batch import Scheduling
from .._runtime.runner import NonFiniteSignalError, Request
from . import scalars as check
from .arrays import as_mask, as_start, reject_non_finite
from .settings import Settings, check_supported

PER_SOLVE_OPTIONS = frozenset({"x0", "mask", "callback", "n_jobs", "progress", "executor"})
_SERIAL = Scheduling()


def make_request(
    settings: Settings,
    n: int,
    precision: Precision,
    y: Array,
    x0: Any = None,
    mask: Any = None,
    callback: Any = None,
    n_jobs: Any = 1,
    progress: Any = False,
    executor: Any = None,
) -> tuple[Request, Scheduling]:
    """Check a solve's own arguments."""
    if x0 is not None:
        check_supported(settings.method, ("x0",))
        x0 = as_start(x0, n, y, precision)
    if mask is not None:
        check_supported(settings.method, ("mask",))
        if settings.joint:
            raise ValueError("mask with joint=True is not supported; use one of them")
        if settings.whiten:
            raise ValueError("mask with whiten=True is not supported; use one of them")
        mask = as_mask(mask, y)
    if callback is not None:
        check_supported(settings.method, ("callback",))
        check.function("callback", callback)
    scheduling = _SERIAL
    if type(n_jobs) is not int or n_jobs != 1 or progress is not False:
        scheduling = Scheduling(count_threads(n_jobs), check.flag("progress", progress))
        if settings.joint and (n_jobs not in (None, 1) or progress):
            raise ValueError("joint=True is one solve, so n_jobs and progress are not supported")
    if executor is not None:
        check_executor(executor)
        if settings.joint or callback is not None or n_jobs not in (None, 1):
            raise ValueError(
                "executor with n_jobs, callback or joint=True is not supported; use one of them"
            )
        scheduling = scheduling._replace(executor=executor)
    return Request(y, x0, mask, callback), scheduling


def reject_signal(request: Request, error: NonFiniteSignalError, joint: bool) -> NoReturn:
    """Raise the error that says which entry of y or x0 is not finite."""
    y, x0, mask, _ = request
    note = ""
    if y.ndim == 2 and not joint:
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
