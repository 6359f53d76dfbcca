"""Keeping BLAS from starting threads inside ours.

A library's limit belongs either to the process (OpenBLAS on pthreads) or to each thread (OpenBLAS
on OpenMP, MKL). Every thread that works under the limit therefore asks for it. A thread's own limit
is lifted as that thread leaves, and the process's as the last one does.
"""

import contextlib
import functools
import importlib
import os
import threading
from collections.abc import Iterator
from typing import Any

from .._jit.forks import hold_across_forks


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    # The controller sees only the libraries that are loaded, and the kernels use SciPy's.
    importlib.import_module("scipy.linalg.cython_blas")
    return ThreadpoolController().select(user_api="blas")


def _set_threads(counts: dict[Any, int]) -> None:
    """Set each library's number of threads, and leave other threads free to change it."""
    for library, count in counts.items():
        library.set_num_threads(count)
    if counts:
        # threadpoolctl ignores all threads but the one that set a limit, until that one leaves a
        # context. This one changes nothing else.
        with _controller().limit(limits=None):
            pass


def _seen_by_a_new_thread(library: Any) -> int:
    seen: list[int] = []
    thread = threading.Thread(target=lambda: seen.append(library.num_threads))
    thread.start()
    thread.join()
    return seen[0]


class _Limit:
    """A context in which BLAS uses one thread. It may be nested, and overlap between threads."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: list[int] = []  # a thread's identity, once for each context that it is in
        self._is_process_wide: dict[Any, bool] = {}  # by library, once it has been seen
        self._process_counts: dict[Any, int] = {}  # to go back to
        hold_across_forks(self._lock)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_other_threads)

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        thread = threading.get_ident()
        thread_counts: dict[Any, int] = {}
        self._holders.append(thread)
        try:
            with self._lock:
                for library in _controller().lib_controllers:
                    self._limit(library, thread_counts)
            yield
        finally:
            self._holders.remove(thread)
            with self._lock:
                _set_threads(thread_counts)
                self._lift_if_unused()

    def _limit(self, library: Any, thread_counts: dict[Any, int]) -> None:
        count = library.num_threads
        if count in (1, None):
            return
        is_known = library in self._is_process_wide
        elsewhere = None if is_known else _seen_by_a_new_thread(library)
        _set_threads({library: 1})
        if library.num_threads != 1:
            return  # another thread of the caller's has set a limit, and threadpoolctl keeps to it
        if not is_known:
            self._is_process_wide[library] = _seen_by_a_new_thread(library) != elsewhere
        counts = self._process_counts if self._is_process_wide[library] else thread_counts
        counts.setdefault(library, count)

    def _lift_if_unused(self) -> None:
        if not self._holders:
            _set_threads(self._process_counts)
            self._process_counts = {}

    def _forget_other_threads(self) -> None:
        self._holders = [thread for thread in self._holders if thread == threading.get_ident()]
        self._lift_if_unused()


single_threaded_blas = _Limit()
