"""Changing the matrix from inside the user's compiled code."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fastpursuit as fp
from fastpursuit import nopython
from fastpursuit._arguments.methods import find_method

from .changing_matrices import (
    EVERY_METHOD,
    K,
    M,
    N,
    arguments_of,
    on_new_workspace,
    unlike_matrices,
)
from .compiled_loops import solve_on_each, solve_once
from .problems import PRECISIONS, problem
from .test_nopython import allocations

COMPILED = [name for name in EVERY_METHOD if find_method(name).algorithm]


def workspace_for(method, A, **options):
    k, needed = arguments_of(method)
    return fp.Solver(A, k, method, **needed, **options).workspace()


def assert_each_as_alone(method, dtype=np.float64, **options):
    A, y = unlike_matrices(dtype)
    workspace, X = workspace_for(method, A[-1], **options), np.zeros((len(A), N), dtype)
    solve_once(workspace, y[-1], X[0], False)
    solve_on_each(workspace, A, y, X, False)
    for i, x in enumerate(X):
        expected = on_new_workspace(method, A[i], y[i], **options).x
        assert_allclose(x, expected, atol=1e3 * np.finfo(dtype).eps * abs(expected).max())


@pytest.mark.parametrize("method", COMPILED)
def test_nothing_of_one_matrix_reaches_the_next(method):
    assert_each_as_alone(method)


@pytest.mark.parametrize("options", [{"whiten": True}, {"inner": "cg"}, {"normalize": False}])
def test_options_hold_for_every_matrix(options):
    assert_each_as_alone("htp", **options)


@pytest.mark.parametrize("dtype", PRECISIONS[1:])
def test_other_precisions(dtype):
    assert_each_as_alone("omp", dtype)


def test_the_screens_of_a_wide_matrix_are_left_behind():
    old, (A, expected, y) = problem(40, 600, 3, seed=1)[0], problem(40, 600, 3)
    workspace, x = fp.Solver(old, 3, "htp").workspace(), np.zeros(600)
    nopython.set_matrix(workspace, A)
    nopython.solve(workspace, y, x, False)
    assert_allclose(x, expected, atol=1e-10)


def test_a_warm_start_keeps_x_but_not_the_factor():
    A, y = unlike_matrices()
    starts = np.tile(fp.htp(A[0], y[0], K).x, (len(A), 1))
    X = starts.copy()
    solve_on_each(workspace_for("htp", A[0]), A, y, X, True)
    assert_allclose(X, fp.htp(A, y, K, x0=starts).x, atol=1e-10)


def test_the_matrix_is_copied_and_goes_to_one_workspace():
    (old, old_x, old_y), (new, new_x, new_y) = problem(), problem(seed=1)
    solver, x = fp.Solver(old, 6, "omp"), np.zeros(128)
    changed, other = solver.workspace(), solver.workspace()
    strided = np.asfortranarray(np.repeat(new, 2, axis=1))[:, ::2]
    nopython.set_matrix(changed, strided)
    strided[:] = np.nan
    for workspace, y, expected in [(changed, new_y, new_x), (other, old_y, old_x)] * 2:
        nopython.solve(workspace, y, x, False)
        assert_allclose(x, expected, atol=1e-10)
    assert_allclose(solver.solve(old_y).x, old_x, atol=1e-10)


@pytest.mark.parametrize("method", ["omp", "htp", "nshtp"])
def test_a_loop_allocates_nothing(method):
    A, y = unlike_matrices()
    workspace, X = workspace_for(method, A[0]), np.zeros((len(A), N))
    solve_on_each(workspace, A, y, X, False)
    overhead = allocations(lambda: solve_on_each(workspace, A[:0], y, X, False))
    assert allocations(lambda: solve_on_each(workspace, A, y, X, False)) == overhead
    tracemalloc.start()
    try:
        solve_on_each(workspace, A, y, X, False)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1000


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        (np.ones((N, M)), ValueError, "shape"),
        (np.ones((M, N + 1)), ValueError, "shape"),
        (np.pad([[np.nan]], ((M - 1, 0), (N - 1, 0))), ValueError, "A must be finite"),
        (np.full((M, N), np.inf), ValueError, "A must be finite"),
        (np.ones((M, N), np.float32), TypeError, "2-D float64"),
        (np.ones(M), TypeError, "2-D float64"),
        (sparse.eye_array(M, N), TypeError, "2-D float64"),
    ],
)
def test_a_refused_matrix_leaves_the_last_one(bad, error, message):
    A, y = unlike_matrices()
    workspace, x = workspace_for("htp", A[0]), np.zeros(N)
    nopython.set_matrix(workspace, A[7])
    with pytest.raises(error, match=message):
        nopython.set_matrix(workspace, bad)
    nopython.solve(workspace, y[7], x, False)
    assert_array_equal(x, fp.htp(A[7], y[7], K).x)


def test_an_error_in_a_solve_does_not_bring_back_the_solvers_matrix():
    A, y = unlike_matrices()
    workspace, x = workspace_for("omp", A[0], normalize=False), np.zeros(N)
    nopython.set_matrix(workspace, 1e200 * A[7])
    for _ in range(2):
        with pytest.raises(ValueError, match="out of range"):
            nopython.solve(workspace, y[7], x, False)
    nopython.set_matrix(workspace, A[7])
    nopython.solve(workspace, y[7], x, False)
    assert_array_equal(x, fp.omp(A[7], y[7], K, normalize=False).x)


def test_a_sparse_solver_refuses():
    with pytest.raises(ValueError, match="sparse"):
        nopython.set_matrix(workspace_for("htp", sparse.eye_array(M, N)), np.ones((M, N)))
