"""One-shot, prepared, batch and nopython solves give the same answer."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..compiled_loops import solve_once
from ..problems import CORE, DOUBLE, FORMS, ITERATIVE, batch_problem, conditioned, gaussian

stored_forms = pytest.mark.parametrize("form", ["dense", "sparse"])


def answers_by_route(method, A, Y, k, **options):
    solve = getattr(fp, "recover" if method == "auto" else method)
    solver = fp.Solver(A, k, method=method, **options)
    workspace = solver.workspace()
    compiled = np.zeros((Y.shape[1], A.shape[1]), Y.dtype)
    for y, x in zip(Y.T.copy(), compiled, strict=True):
        solve_once(workspace, y, x, False)
    return {
        "one-shot": np.column_stack([solve(A, y, k, **options).x for y in Y.T]),
        "prepared": np.column_stack([solver.solve(y).x for y in Y.T]),
        "batch": solve(A, Y, k, **options).x,
        "prepared batch": solver.solve(Y, n_jobs=2).x,
        "nopython": compiled.T,
    }


def assert_routes_agree(answers, accuracy):
    for route, X in answers.items():
        assert_array_equal(X != 0, answers["one-shot"] != 0, err_msg=route)
        assert_allclose(X, answers["one-shot"], atol=accuracy, err_msg=route)


@stored_forms
@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("method", ITERATIVE)
def test_noisy_signals(method, dtype, form):
    A, _, Y = batch_problem(12, k=10, dtype=dtype, noise=0.02)
    A = FORMS[form](A * np.linspace(0.5, 2, 128))
    assert_routes_agree(answers_by_route(method, A, Y, 10), 1e-6)


@stored_forms
@pytest.mark.parametrize("method", CORE)
def test_duplicate_columns(method, form):
    A, _, Y = batch_problem(40, noise=0.02)
    A = FORMS[form](np.hstack([A, A[:, ::3], np.zeros((64, 1))]))
    answers = answers_by_route(method, A, Y, 8)
    assert_routes_agree(answers, 1e-8)
    assert not answers["one-shot"][128:].any()


def test_the_first_of_duplicate_columns_wins_even_for_a_tiny_coefficient():
    A, X, _ = batch_problem(60, m=101, n=260, k=10)
    Y = A @ (X * np.geomspace(1, 1e-6, 260)[:, None])
    for route, answer in answers_by_route("omp", np.hstack([A, -3 * A]), Y, 10).items():
        assert not answer[260:].any(), route


@stored_forms
@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("condition", [1e4, 1e7])
@pytest.mark.parametrize("method", CORE)
def test_ill_conditioned_columns(method, condition, dtype, form):
    rng = np.random.default_rng(0)
    A, X = conditioned(rng, 60, 12, condition, dtype), gaussian(rng, (12, 40), dtype)
    Y = A @ X
    lapack_error = norm(np.linalg.lstsq(A, Y, rcond=None)[0] - X)
    for route, answer in answers_by_route(method, FORMS[form](A), Y, 12, tol=0).items():
        assert norm(answer - X) < 10 * lapack_error, route


@pytest.mark.parametrize("method", CORE)
def test_a_coherent_dictionary(method):
    rng = np.random.default_rng(0)
    time, centres = np.linspace(0, 1, 80)[:, None], rng.random(120)
    A = np.exp(-(((time - centres) / 0.05) ** 2))
    assert_routes_agree(answers_by_route(method, A, gaussian(rng, (80, 40)), 4, max_iter=4), 1e-3)
