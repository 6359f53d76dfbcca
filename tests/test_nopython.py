"""Solving from inside the user's compiled code."""

import gc

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp
from fastpursuit import nopython

from .compiled_loops import solve_once, solve_rows
from .probes import run_python
from .problems import FORMS, ITERATIVE, PRECISIONS, batch_problem, conditioned, problem


def allocations(action):
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats().alloc
        action()
        return rtsys.get_allocation_stats().alloc - before
    finally:
        _nrt_python.memsys_disable_stats()


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_fills_x_and_returns_the_status(dtype):
    A, expected, y = problem(dtype=dtype)
    x = np.full(128, np.nan, dtype)
    status = solve_once(fp.Solver(3 * A, 6, method="htp").workspace(), 3 * y, x, False)
    assert status == fp.Status.TOLERANCE
    assert_allclose(x, expected, atol=1e-4)


def test_warm_starts_from_x():
    A, expected, y = problem(k=20)
    workspace = fp.Solver(3 * A, 20, method="htp", max_iter=1).workspace()
    x = 1.001 * expected
    assert solve_once(workspace, 3 * y, x, True) == fp.Status.TOLERANCE
    assert_allclose(x, expected, atol=1e-10)
    assert solve_once(workspace, 3 * y, x, False) == fp.Status.MAX_ITER


def test_strided_and_read_only_vectors():
    A, X, Y = batch_problem(2)
    Y.flags.writeable = False
    answers = np.zeros_like(X)
    solve_once(fp.Solver(A, 6, method="htp").workspace(), Y[:, 1], answers[:, 1], False)
    assert_allclose(answers, X * [0, 1], atol=1e-10)


def test_a_workspace_outlives_its_solver():
    A, expected, y = problem()
    workspace = fp.Solver(A.copy(), 6, method="htp").workspace()
    gc.collect()
    fp.Solver(-A, 6, method="sp").solve(y)
    x = np.zeros(128)
    solve_once(workspace, y, x, False)
    assert_allclose(x, expected, atol=1e-10)


@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize("method", ITERATIVE)
def test_repeated_solves_allocate_nothing(method, form):
    A, _, Y = batch_problem(20, noise=0.01)
    # Some supports are ill-conditioned, so the careful least-squares route runs too.
    A[:, :6] = conditioned(np.random.default_rng(0), 64, 6, 1e7)
    Y[:, 5] = A[:, :6].sum(axis=1)
    signals, x = Y.T.copy(), np.zeros(128)
    workspace = fp.Solver(FORMS[form](A), 6, method=method).workspace()
    solve_rows(workspace, signals[:1], x, False)
    # Passing arrays in from Python allocates their headers, whatever the loop then does.
    overhead = allocations(lambda: solve_rows(workspace, signals[:0], x, False))
    assert overhead > 0
    for warm in (False, method not in ("omp", "ols")):
        assert allocations(lambda warm=warm: solve_rows(workspace, signals, x, warm)) == overhead


def test_prange_with_one_workspace_per_lane():
    # In a process of its own, since Numba's thread pool is not safe across a later fork.
    printed = run_python("""
        import numba
        import fastpursuit as fp
        from tests.compiled_loops import solve_in_parallel
        from tests.problems import batch_problem

        A, X, Y = batch_problem(400, k=4)
        solver = fp.Solver(A, 4, method="omp")
        workspaces = numba.typed.List([solver.workspace() for _ in range(4)])
        print(abs(solve_in_parallel(workspaces, Y.T.copy(), 128) - X.T).max())
    """)
    assert float(printed) < 1e-9


@pytest.mark.parametrize(
    ("y", "x", "name"),
    [
        (np.ones(63), np.zeros(128), "y"),
        (np.ones(65), np.zeros(128), "y"),
        (np.ones(64), np.zeros(127), "x"),
        (np.full(64, np.nan), np.zeros(128), "y"),
        (np.append(np.ones(63), np.inf), np.zeros(128), "y"),
        (np.ones(64), np.append(np.zeros(127), np.nan), "x"),
    ],
)
def test_shapes_and_finiteness_are_checked(y, x, name):
    A, expected, good = problem()
    workspace = fp.Solver(A, 6, method="htp").workspace()
    before = x.copy()
    with pytest.raises(ValueError, match=rf"\b{name}0?\b"):
        solve_once(workspace, y, x, True)
    assert_array_equal(x, before)
    answer = np.zeros(128)
    solve_once(workspace, good, answer, False)
    assert_allclose(answer, expected, atol=1e-10)


def test_a_copy_of_a_workspace_is_refused():
    workspace = fp.Solver(np.eye(4), 2, method="htp").workspace()
    with pytest.raises(ValueError, match="copy"):
        solve_once(workspace.copy(), np.ones(4), np.zeros(4), False)


def test_omp_refuses_a_warm_start():
    workspace = fp.Solver(np.eye(4), 2, method="omp").workspace()
    with pytest.raises(ValueError, match="warm"):
        solve_once(workspace, np.ones(4), np.zeros(4), True)


def test_it_can_be_called_from_python_and_then_checks_types():
    A, expected, y = problem()
    workspace, x = fp.Solver(A, 6, method="htp").workspace(), np.zeros(128)
    assert nopython.solve(workspace, y, x, False) is fp.Status.TOLERANCE
    assert_allclose(x, expected, atol=1e-10)
    with pytest.raises(TypeError, match="x must be a 1-D float64 array"):
        nopython.solve(workspace, y, x.astype(np.float32), False)


def test_an_operator_has_no_workspace():
    solver = fp.Solver(FORMS["operator"](np.eye(4)), 2, method="htp")
    with pytest.raises((TypeError, ValueError), match=r"operator|matrix-free"):
        solver.workspace()


def test_a_workspace_outlives_an_answer_out_of_range():
    A, truth, y = problem()
    workspace, x = fp.Solver(A * 1e-200, 6, "htp").workspace(), np.zeros(128)
    with pytest.raises(OverflowError, match="rescale"):
        solve_once(workspace, y * 1e200, x, False)
    solve_once(workspace, y, x, False)
    np.testing.assert_allclose(x * 1e-200, truth, atol=1e-9)
