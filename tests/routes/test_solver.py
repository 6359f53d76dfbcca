"""The prepared solver."""

import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fastpursuit as fp

from ..probes import peak_bytes
from ..problems import CORE, FORMS, ITERATIVE, assert_recovered, batch_problem, problem

BUDGETS = (0, 200_000, 1_000_000, 10**9)


def test_options_reach_the_method():
    A, _, y = problem(k=20, noise=0.01)
    options = {"step": 2.0, "max_iter": 3, "normalize": False}
    result = fp.Solver(1.1 * A, 20, method="htp", **options).solve(y)
    assert_allclose(result.history, fp.htp(1.1 * A, y, 20, **options).history)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ITERATIVE)
def test_a_solve_leaves_no_trace_on_the_next(method, form):
    A, _, Y = batch_problem(4, k=12, noise=0.05)
    solver = fp.Solver(FORMS[form](A), 12, method=method)
    first = solver.solve(Y[:, 0])
    kept = first.x.copy(), first.history.copy()
    for y in Y.T[1:]:
        solver.solve(y)
    assert_array_equal(first.x, kept[0])
    assert_array_equal(first.history, kept[1])
    assert_allclose(solver.solve(Y[:, 0]).x, first.x, atol=1e-9)


@pytest.mark.parametrize("method", ["htp", "chtp", "sp", "stp", "cghtp"])
def test_warm_starts_track_a_drifting_signal(method):
    A, x, _ = problem(k=12)
    rng = np.random.default_rng(1)
    solver = fp.Solver(A, 12, method=method)
    result = solver.solve(A @ x)
    warm_iterations = cold_iterations = 0
    for t in range(60):
        x = x * rng.uniform(0.98, 1.02, 128)
        if t % 5 == 0:
            x[rng.choice(np.flatnonzero(x == 0))], x[rng.choice(np.flatnonzero(x))] = 1, 0
        result = solver.solve(A @ x, x0=result.x)
        assert_recovered(result, x)
        warm_iterations += result.n_iter
        cold_iterations += getattr(fp, method)(A, A @ x, 12).n_iter
    assert warm_iterations < cold_iterations


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["omp", "stp", "nshtp"])
def test_threads_share_a_solver(method, form):
    A, X, Y = batch_problem(100)
    solver = fp.Solver(FORMS[form](A), 6, method=method)
    with ThreadPoolExecutor(4) as pool:
        for result, x in zip(pool.map(solver.solve, Y.T), X.T, strict=True):
            assert_recovered(result, x)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ITERATIVE)
def test_pickle(method, form):
    A, _, y = problem(noise=0.01)
    solver = fp.Solver(FORMS[form](A), 6, method=method, max_iter=4)
    expected = solver.solve(y)
    payload = pickle.dumps(solver)
    del solver
    assert_allclose(pickle.loads(payload).solve(y).x, expected.x, atol=1e-10)


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_solver_survives_a_fork():
    A, X, Y = batch_problem(600)
    solver = fp.Solver(A, 6, method="omp")

    def check():
        assert_recovered(solver.solve(Y[:, 0]), X[:, 0])
        assert_allclose(solver.solve(Y, n_jobs=2).x, X, atol=1e-9)

    check()
    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0
    check()


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csc_array, sparse.csr_array])
def test_a_later_change_of_the_matrix_has_no_effect(form, budget):
    A, x, y = problem()
    given = form(A)
    solver = fp.Solver(given, 6, method="htp", memory_budget=budget)
    (given.data if sparse.issparse(given) else given)[...] = 1
    assert_recovered(solver.solve(y), x)


@pytest.mark.parametrize("method", CORE)
def test_the_memory_budget_holds_and_does_not_change_the_answer(method):
    A, _, Y = batch_problem(20, 100, 1000, 10, noise=0.05)
    expected = [getattr(fp, method)(A, y, 10).x for y in Y.T]
    for budget in (*BUDGETS, 4_000_000):

        def solve_all(budget=budget):
            solver = fp.Solver(A, 10, method=method, memory_budget=budget)
            for y, x in zip(Y.T, expected, strict=True):
                assert_allclose(solver.solve(y).x, x, atol=1e-9)

        own_copy, workspace = A.nbytes, 420_000 + 50_000 * (method == "ols")
        assert peak_bytes(solve_all) < budget + own_copy + workspace


def test_memory_does_not_grow_with_the_number_of_solves():
    A, _, y = problem()
    solver = fp.Solver(A, 6, method="htp")

    def peak(n_solves):
        return peak_bytes(lambda: all(solver.solve(y).converged for _ in range(n_solves)))

    assert peak(3000) < peak(30) + 3000 * 8


@pytest.mark.parametrize("method", ["omp", "htp", "stp"])
def test_a_large_matrix_gives_the_one_shot_answer_on_near_ties(method):
    A, _, Y = batch_problem(3, 600, 3000, 30, noise=0.05)
    # Neighbours that a rounded copy of A cannot tell apart.
    A[:, 1::2] = A[:, ::2] + 1e-3 * A[:, 1::2]
    expected = [getattr(fp, method)(A, y, 30, max_iter=30).x for y in Y.T]
    for budget in (A.nbytes // 4, 10**9):
        solver = fp.Solver(A, 30, method=method, memory_budget=budget, max_iter=30)
        for y, x in zip(Y.T, expected, strict=True):
            assert_allclose(solver.solve(y).x, x, atol=1e-6 * abs(x).max())


def test_data_of_another_precision_is_not_truncated():
    A, x, y = problem()
    solver = fp.Solver(A, 6, method="htp")
    assert_recovered(solver.solve(y.astype(np.float32)), x, 1e-5)
    assert_recovered(solver.solve(1j * y), 1j * x)


def test_bad_data_is_refused_and_the_solver_stays_usable():
    A, x, y = problem()
    solver = fp.Solver(A, 6, method="htp")
    for arguments, name in [
        ({"y": y[1:]}, r"\by\b"),
        ({"y": y * np.nan}, r"\by\b"),
        ({"y": y, "x0": x[1:]}, "x0"),
        ({"y": y, "x0": x * np.nan}, "x0"),
    ]:
        with pytest.raises(ValueError, match=name):
            solver.solve(**arguments)
        assert_recovered(solver.solve(y), x)
