"""Thread counts, and keeping BLAS from starting threads of its own inside ours."""

import contextlib
import functools
import importlib
import os
import threading
from collections.abc import Iterator
from typing import Any

from . import _checks as check


def count_threads(n_jobs: Any) -> int:
    """Return the number of threads that `n_jobs` asks for: -1 is all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    count = check.integer("n_jobs", n_jobs, -(2**31))
    if count == 0:
        raise ValueError("n_jobs must be a number of threads, or -1 for all cores, not 0")
    if count > 0:
        return count
    affinity = getattr(os, "sched_getaffinity", None)
    return max(1, (len(affinity(0)) if affinity else os.cpu_count() or 1) + 1 + count)


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    # The controller sees only the libraries that are loaded, and the kernels use SciPy's.
    importlib.import_module("scipy.linalg.cython_blas")
    return ThreadpoolController().select(user_api="blas")


class _BlasLimit:
    """The limit is global, so the last of several overlapping batches must lift it."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._n_holders = 0
        self._limiter: Any = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._n_holders == 0:
                self._limiter = _blas().limit(limits=1)
            self._n_holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_holders -= 1
                if self._n_holders == 0:
                    self._limiter.restore_original_limits()


single_threaded_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_threaded_blas.forget)
