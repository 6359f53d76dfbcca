"""One large solve, whose passes over A are shared among threads."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import fastpursuit as fp
from fastpursuit._kernels.primitives import team
from fastpursuit._runtime import helpers

from ...probes import run_python
from ...problems import PRECISIONS, assert_recovered, problem

# No size is a multiple of a tile, a vector or a group of rows.
M, N, K = 611, 2203, 41
FORMS = {"rows": np.ascontiguousarray, "columns": np.asfortranarray, "sparse": sparse.csc_array}


@pytest.fixture(scope="module")
def large():
    return problem(M, N, K)


@pytest.fixture
def recruits(monkeypatch):
    """The helpers that are asked for, on what seems to be a machine of eight cores."""
    asked, recruit = [], helpers.Helpers.recruit
    monkeypatch.setattr(helpers, "count_cores", lambda: 8)
    monkeypatch.setattr(helpers.Helpers, "recruit", lambda self: asked.append(recruit(self)))
    return asked


def assert_same_on_any_threads(solve, recruits):
    expected, before = solve(n_jobs=1), threading.active_count()
    assert not recruits
    for n_jobs in (2, 4):
        result = solve(n_jobs=n_jobs)
        assert_array_equal(result.x, expected.x)
        assert_array_equal(result.history, expected.history)
        assert len(recruits) >= n_jobs - 1
        assert threading.active_count() == before
        recruits.clear()
    return expected


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["htp", "omp"])
def test_threads_do_not_change_a_bit(method, form, large, recruits):
    A, x, y = large
    A, function = FORMS[form](A), getattr(fp, method)
    assert_recovered(assert_same_on_any_threads(lambda **o: function(A, y, K, **o), recruits), x)


@pytest.mark.parametrize("dtype", PRECISIONS[1:])
@pytest.mark.parametrize("form", ["rows", "columns"])
def test_other_precisions(form, dtype, recruits):
    A, x, y = problem(M, N, K, dtype=dtype)
    A = FORMS[form](A)
    result = assert_same_on_any_threads(lambda **o: fp.omp(A, y, K, **o), recruits)
    assert_recovered(result, x, 1e-4)


@pytest.mark.parametrize("memory_budget", [0, 2**22, 2**30], ids=["A", "screen", "gram"])
def test_a_solver_shares_its_passes(memory_budget, recruits):
    A, x, y = problem(M, N, 110)
    solver = fp.Solver(A, 110, "omp", memory_budget=memory_budget)
    assert_recovered(assert_same_on_any_threads(lambda **o: solver.solve(y, **o), recruits), x)


@pytest.mark.parametrize("form", ["rows", "columns"])
def test_a_mask(form, large, recruits):
    A, x, y = large
    A, mask = FORMS[form](A), np.arange(M) % 7 > 0
    result = assert_same_on_any_threads(lambda **o: fp.htp(A, y, K, mask=mask, **o), recruits)
    assert_recovered(result, x)


def test_a_short_solve_starts_no_thread(large, recruits):
    A, x, y = problem(128, 256, 10)
    assert_recovered(fp.htp(A, y, 10, n_jobs=4), x)
    A, _, _ = large
    assert list(fp.htp(A[:, :900], A[:, 3], 1, n_jobs=4).support) == [3]
    assert not recruits


def test_concurrent_callers(large, recruits):
    A, _, y = large
    signals = [y + 0.01 * i for i in range(6)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda y: fp.htp(A, y, K, n_jobs=2), signals))
    for y, result in zip(signals, results, strict=True):
        assert_array_equal(result.x, fp.htp(A, y, K).x)


def test_ctrl_c_leaves_no_helper_and_a_usable_solver(large, recruits, monkeypatch):
    A, x, y = large
    solver, before = fp.Solver(A, K, "htp", memory_budget=0), threading.active_count()
    recruit = helpers.Helpers.recruit

    def interrupt(self):
        recruit(self)  # so that a pass is under way
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(helpers.Helpers, "recruit", interrupt)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(y, n_jobs=2)
    assert threading.active_count() == before
    assert_recovered(solver.solve(y, n_jobs=2), x)


def test_a_solve_goes_on_without_threads(large, recruits, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    A, x, y = large
    assert_recovered(fp.htp(A, y, K, n_jobs=2), x)
    assert recruits


def test_an_error_in_a_helpers_tile_reaches_the_caller(large, recruits, monkeypatch):
    def fail_in_a_tile(part):
        part.counters[team.UNCLAIMED] -= 1
        raise MemoryError("in a helper")

    monkeypatch.setattr(team.assist, "entry", lambda precision: fail_in_a_tile)
    monkeypatch.setattr(helpers.Helpers, "recruit", helpers.Helpers._assist)
    A, _, y = large
    with pytest.raises(MemoryError, match="in a helper"):
        fp.htp(A, y, K, n_jobs=2)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_while_helpers_are_at_work():
    printed = run_python(f"""
        import os
        import signal
        import threading
        import fastpursuit as fp
        from tests.problems import problem

        A, _, y = problem({M}, {N}, {K})
        expected, done = fp.htp(A, y, {K}, n_jobs=2).x, threading.Event()

        def keep_solving():
            while not done.is_set():
                fp.htp(A, y, {K}, n_jobs=2)

        threading.Thread(target=keep_solving).start()
        for _ in range(4):
            if os.fork() == 0:
                signal.alarm(120)
                os._exit(int((fp.htp(A, y, {K}, n_jobs=2).x != expected).any()))
            print(os.wait()[1])
        done.set()
    """)
    assert printed.split() == ["0"] * 4
