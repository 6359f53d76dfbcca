"""Threads: how many, a map over them, and keeping BLAS from starting more inside them."""

import contextlib
import functools
import importlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


def count_cores() -> int:
    """Return the number of cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Task:
    """A call that waits in a pool's queue, unless the thread that made it gets there first."""

    def __init__(self, pool: ThreadPoolExecutor, call: Callable[[], Any]) -> None:
        self._call, self.future = call, pool.submit(call)

    def take_back(self) -> None:
        """Run the call in this thread, if the pool has not started it."""
        if not self.future.cancel():
            return
        self.future = Future()
        try:
            self.future.set_result(self._call())
        except Exception as error:  # raised in its turn, as it would be on one thread
            self.future.set_exception(error)


def _oldest_result(pending: deque[_Task]) -> Any:
    """Remove the first task and return its result, working on the others until that is ready."""
    for task in pending:
        if pending[0].future.done():
            break
        task.take_back()
    return pending.popleft().future.result()


@contextlib.contextmanager
def thread_map(n_threads: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """Give an ordered `map` over threads, the caller's among them, with few tasks waiting."""
    if n_threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(n_threads - 1, thread_name_prefix="fastpursuit")

    def mapped(function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
        pending: deque[_Task] = deque()
        for values in zip(*arguments, strict=True):
            pending.append(_Task(pool, functools.partial(function, *values)))
            if len(pending) > 8 * n_threads:
                yield _oldest_result(pending)
        while pending:
            yield _oldest_result(pending)

    try:
        yield mapped
    finally:
        pool.shutdown(cancel_futures=True)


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
