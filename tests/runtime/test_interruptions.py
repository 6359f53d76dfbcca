"""Exceptions from user code, and Ctrl-C, reach the caller and leave the solver usable."""

import itertools
import sys

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpursuit as fp

from ..probes import CountingOperator, run_python
from ..problems import ITERATIVE, assert_recovered, problem


class Fuse:
    """A call that raises `error` once, after `calls_left` calls have passed."""

    def __init__(self, error, calls_left=-1):
        self.error, self.calls_left = error, calls_left

    def __call__(self, value=None):
        self.calls_left -= 1
        if self.calls_left == -1:
            raise self.error
        return value


def fused_operator(A, fuse):
    return LinearOperator(A.shape, lambda x: fuse(A @ x), lambda y: fuse(A.T @ y), dtype=A.dtype)


@pytest.mark.parametrize("method", ITERATIVE)
def test_an_operator_may_fail_at_any_product(method):
    A, x, y = problem(k=4)
    counted = CountingOperator(aslinearoperator(A))
    solver = fp.Solver(counted, 4, method=method)
    solver.solve(y)  # the first solve may measure the columns too
    counted.applications = 0
    solver.solve(y)

    fuse = Fuse(OSError("the instrument is offline"))
    solver = fp.Solver(fused_operator(A, fuse), 4, method=method)
    for calls in np.unique(np.geomspace(1, counted.applications, 12).astype(int) - 1):
        fuse.calls_left = calls
        with pytest.raises(OSError, match="offline") as caught:
            solver.solve(y)
        assert caught.value is fuse.error
        assert fuse.calls_left == -1, "the operator was applied again after it had failed"
        assert_recovered(solver.solve(y), x)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_operator_may_fail_in_a_batch(n_jobs):
    A, x, y = problem()
    fuse = Fuse(OSError("the instrument is offline"))
    solver = fp.Solver(fused_operator(A, fuse), 6, method="htp")
    fuse.calls_left = 100
    with pytest.raises(OSError, match="offline"):
        solver.solve(np.tile(y[:, None], 20), n_jobs=n_jobs)
    assert_recovered(solver.solve(y), x)


def test_an_operator_that_turns_to_nan_is_not_silent():
    A, _, y = problem()
    calls = itertools.count()
    operator = LinearOperator(
        A.shape, A.dot, lambda r: A.T @ r * (np.nan if next(calls) > 5 else 1), dtype=float
    )
    with pytest.raises(ValueError, match=r"(?i)nan|finite"):
        fp.iht(operator, y, 6)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)])
@pytest.mark.parametrize("method", ["omp", "htp", "iht"])
def test_an_exception_in_the_callback(method, error):
    A, x, y = problem()
    solver = fp.Solver(A, 6, method=method)
    with pytest.raises(type(error)) as caught:
        solver.solve(y, callback=Fuse(error, calls_left=0))
    assert caught.value is error
    assert_recovered(solver.solve(y), x)


def test_an_exception_in_the_penalty_gradient():
    A, _, y = problem()
    with pytest.raises(ZeroDivisionError, match="mine"):
        fp.rhtp(A, y, 6, penalty_gradient=Fuse(ZeroDivisionError("mine"), calls_left=0))


def test_a_callback_may_use_the_same_solver():
    A, x, y = problem()
    solver = fp.Solver(A, 6, method="omp")
    assert_recovered(solver.solve(y, callback=lambda _: assert_recovered(solver.solve(-y), -x)), x)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_solves_that_would_outlast_the_test():
    printed = run_python("""
        import os, signal, threading
        import numpy as np
        import fastpursuit as fp
        from tests.problems import FORMS, problem

        signal.signal(signal.SIGINT, signal.default_int_handler)
        A, x, y = problem(500, 1000, 100)
        Y = np.tile(y[:, None], 600)
        endless = dict(step=2e-7, tol=0, max_iter=10**9, patience=None)

        def interrupt(solve):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                solve()
            except KeyboardInterrupt:
                print("interrupted")

        for form in FORMS.values():
            fp.iht(form(A), y, 100, max_iter=1)
            interrupt(lambda: fp.iht(form(A), y, 100, **endless))
        solver = fp.Solver(A, 100, method="iht", **endless)
        solver.solve(0 * Y)
        for data, n_jobs in [(y, 1), (Y, 1), (Y, 2)]:
            interrupt(lambda: solver.solve(data, n_jobs=n_jobs))
            assert solver.solve(y, callback=lambda result: result.n_iter == 3).n_iter == 3
    """)
    assert printed.split() == ["interrupted"] * 6
