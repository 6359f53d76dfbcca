"""With its defaults, each method finds the signal."""

import numpy as np
import pytest
from numpy.linalg import norm

import fastpursuit as fp

from ..problems import (
    CORE,
    DOUBLE,
    ITERATIVE,
    LEAST_SQUARES,
    assert_recovered,
    conditioned,
    gaussian,
    problem,
    relative_error,
)


def test_methods_names_every_solver():
    assert {*ITERATIVE, "basis_pursuit"} <= set(fp.METHODS)
    assert len(set(fp.METHODS)) == len(fp.METHODS)


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("method", ITERATIVE)
def test_an_easy_problem_at_any_scale(method, dtype):
    A, x, y = problem(400, 800, 40, dtype=dtype)
    for matrix_scale, data_scale in [(1, 1), (20, 1), (1e-9, 1e6), (1e30, 1e-30)]:
        result = getattr(fp, method)(matrix_scale * A, data_scale * y, 40)
        assert_recovered(result, x * data_scale / matrix_scale)
        assert result.converged


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("method", [*CORE, "niht", "cghtp", "nshtp"])
def test_single_precision(method, dtype):
    A, x, y = problem(dtype=dtype)
    result = getattr(fp, method)(A, y, 6)
    assert_recovered(result, x, 1e-4)
    assert result.x.dtype == result.coef.dtype == dtype
    assert result.converged


@pytest.mark.parametrize("method", ITERATIVE)
def test_more_rows_than_columns(method):
    A, x, y = problem(90, 30, 5)
    assert_recovered(getattr(fp, method)(A, y, 5), x)


@pytest.mark.parametrize("inner", ["qr", "cg"])
@pytest.mark.parametrize("method", LEAST_SQUARES)
def test_either_least_squares_route(method, inner):
    A, x, y = problem()
    assert_recovered(getattr(fp, method)(A, y, 6, inner=inner), x)


@pytest.mark.parametrize("method", ["omp", "samp", "samp_v2", "fbp", "fbp_v2"])
def test_growing_methods_need_no_k(method):
    A, x, y = problem(k=7)
    assert_recovered(getattr(fp, method)(A, y, tol=1e-10), x)


def test_omp_without_k_stops_at_the_first_residual_below_atol():
    A, _, y = problem(noise=0.01)
    history = fp.omp(A, y, atol=0.1).history
    assert history[-1] <= 0.1 < history[-2]


def test_untuned_cghtp_recovers_most_hard_problems():
    problems = [problem(128, 256, 50, seed=seed) for seed in range(200)]
    assert np.mean([relative_error(fp.cghtp(A, y, 50).x, x) < 1e-6 for A, x, y in problems]) >= 0.9


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("condition", [1e3, 1e5, 1e7])
@pytest.mark.parametrize("method", CORE)
def test_least_squares_is_as_accurate_as_lapack(method, condition, dtype):
    rng = np.random.default_rng(0)
    errors, lapack_errors = [], []
    for _ in range(5):
        A, x = conditioned(rng, 80, 20, condition, dtype), gaussian(rng, 20, dtype)
        errors.append(norm(getattr(fp, method)(A, A @ x, 20, tol=0).x - x))
        lapack_errors.append(norm(np.linalg.lstsq(A, A @ x, rcond=None)[0] - x))
    assert max(errors) < 10 * max(lapack_errors)
