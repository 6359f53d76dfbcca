"""The limit on BLAS's threads, on the real library and on one whose limit is per thread."""

import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_info, threadpool_limits

import fastpursuit as fp
from fastpursuit._parallel import blas
from fastpursuit._parallel.blas import single_threaded_blas

from ..probes import run_python
from ..problems import batch_problem

A, _, Y = batch_problem(64)


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def in_new_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@pytest.fixture
def two_threads():
    """BLAS on two threads, set as if by the environment: no living thread owns that limit."""
    single_threaded_blas()(counts)()  # which loads SciPy's
    original = in_new_thread(lambda: threadpool_limits(2, "blas"))
    try:
        if counts() != {2}:
            pytest.skip("this BLAS cannot be given two threads for the whole process")
        yield
    finally:
        in_new_thread(original.restore_original_limits)


def watched(observe):
    """A solver whose operator calls `observe` in each product of a solve."""
    observers = []

    def rmatvec(y):
        for observer in observers:
            observer()
        return A.T @ y

    solver = fp.Solver(LinearOperator(A.shape, A.dot, rmatvec, dtype=float), 1, "omp")
    observers.append(observe)
    return solver


@pytest.mark.usefixtures("two_threads")
def test_the_last_of_overlapping_batches_lifts_the_limit():
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))
    seen = []
    first = watched(lambda: (first_began.set(), second_began.wait(60)))
    second = watched(lambda: (second_began.set(), first_ended.wait(60), seen.append(counts())))
    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(lambda: (first_began.wait(60), second.solve(Y[:, :2])))
        first.solve(Y[:, :2])
        first_ended.set()
        later.result()
        assert set().union(*seen) == {1}
        assert counts() == {2}


@pytest.mark.usefixtures("two_threads")
@pytest.mark.parametrize("fails", [False, True])
def test_other_threads_can_set_limits_after_a_batch(fails):
    def limited():
        with threadpool_limits(1):
            return counts()

    with contextlib.suppress(ZeroDivisionError):
        watched(lambda: 1 / (not fails)).solve(Y, n_jobs=2)
    assert counts() == {2}
    assert in_new_thread(limited) == {1}


class PerThread(threading.local):
    """A library like OpenBLAS on OpenMP, where each new thread starts with all the cores."""

    num_threads = 8

    def set_num_threads(self, count):
        self.num_threads = count


@pytest.mark.parametrize("on_executor", [False, True])
def test_a_limit_that_is_per_thread_is_set_and_lifted_in_each(on_executor, monkeypatch):
    library, seen, together = PerThread(), {}, threading.Barrier(2, timeout=60)
    controller = SimpleNamespace(
        lib_controllers=[library], limit=lambda limits: contextlib.nullcontext()
    )
    monkeypatch.setattr(blas, "_controller", lambda: controller)

    def observe():
        if threading.get_ident() not in seen:
            together.wait()
        seen.setdefault(threading.get_ident(), set()).add(library.num_threads)

    library.set_num_threads(3)
    with ThreadPoolExecutor(2) as pool:
        watched(observe).solve(Y, **{"executor": pool} if on_executor else {"n_jobs": 2})
        afterwards = list(pool.map(lambda _: (together.wait(), library.num_threads)[1], range(2)))
    assert list(seen.values()) == [{1}, {1}]
    assert (library.num_threads, afterwards) == (3, [8, 8])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_is_free_of_another_threads_limit():
    printed = run_python("""
        import os, threading, warnings
        import scipy.linalg
        from threadpoolctl import threadpool_info, threadpool_limits
        from fastpursuit._parallel.blas import single_threaded_blas

        def most():
            pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
            return max(pool["num_threads"] for pool in pools)

        def hold():
            with single_threaded_blas():
                print(most(), flush=True)
                held.set()
                threading.Event().wait()

        warnings.simplefilter("ignore", DeprecationWarning)  # of any fork beside threads
        setter = threading.Thread(target=threadpool_limits, args=(2,))
        setter.start()
        setter.join()
        before, held = most(), threading.Event()
        threading.Thread(target=hold, daemon=True).start()
        held.wait()
        if (child := os.fork()) == 0:
            os._exit(most())
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == before)
    """)
    assert printed.split() == ["1", "True"]
