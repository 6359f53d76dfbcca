"""Threads: how many, and a map over them."""

import contextlib
import functools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .blas import single_threaded_blas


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
        function = single_threaded_blas()(function)  # some libraries need it in each thread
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
