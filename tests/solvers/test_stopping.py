"""The stopping rules, and the iterate that a run returns."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..problems import FORMS, ITERATIVE, assert_recovered, problem


@pytest.mark.parametrize("method", ["omp", "iht", "niht"])
def test_tol_is_relative_and_atol_absolute(method):
    A, _, y = problem()
    y = 1000 * y
    for options, limit in [({"tol": 0.2}, 0.2 * norm(y)), ({"atol": 300}, 300)]:
        result = getattr(fp, method)(A, y, 6, **options)
        assert result.status == fp.Status.TOLERANCE
        assert result.history[-1] <= limit < result.history[:-1].min()


def test_the_looser_tolerance_stops_the_run():
    A, _, y = problem()
    n_iter = fp.iht(A, y, 6, atol=0.01).n_iter
    assert fp.iht(A, y, 6, atol=0.01, tol=1e-8).n_iter == n_iter
    assert fp.iht(A, y, 6, atol=1e-8, tol=0.01 / norm(y)).n_iter == n_iter


def test_zero_is_the_answer_when_it_meets_the_tolerance():
    A, _, y = problem()
    result = fp.htp(A, y, 6, atol=2 * norm(y))
    assert (result.status, result.n_iter, result.support.size) == (fp.Status.TOLERANCE, 0, 0)


@pytest.mark.parametrize("method", ["omp", "htp", "chtp", "sp"])
def test_noise_ends_at_a_fixed_point(method):
    A, _, y = problem(noise=0.001)
    result = getattr(fp, method)(A, y, 6)
    assert result.status == fp.Status.FIXED_POINT
    assert result.converged


@pytest.mark.parametrize("method", ITERATIVE)
def test_max_iter(method):
    A, _, y = problem(k=20, noise=0.01)
    result = getattr(fp, method)(A, y, 20, max_iter=1)
    assert (result.status, result.n_iter, result.converged) == (fp.Status.MAX_ITER, 1, False)


def test_a_huge_max_iter_is_only_a_limit():
    A, x, y = problem()
    assert_recovered(fp.htp(A, y, 6, max_iter=10**12), x)


def test_a_long_run_keeps_its_whole_history():
    A, _, y = problem()
    result = fp.iht(A, y, 6, step=1e-4, max_iter=5000, patience=None)
    assert len(result.history) == result.n_iter == 5000
    assert (np.diff(result.history) < 0).all()


@pytest.mark.parametrize("patience", [1, 4])
def test_patience_counts_iterations_since_the_best(patience):
    A, _, y = problem(k=20, noise=0.1)
    result = fp.htp(A, y, 20, step=20, patience=patience)
    assert result.status == fp.Status.STALLED
    assert result.n_iter - 1 - result.history.argmin() == patience
    assert not result.converged


def test_divergence_is_reported_and_zero_is_kept():
    A, _, y = problem()
    result = fp.iht(A, y, 6, step=50, patience=None, max_iter=1000)
    assert result.status == fp.Status.DIVERGED
    assert_array_equal(result.x, 0)
    assert_allclose(result.residual_norm, norm(y))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ITERATIVE)
def test_the_result_is_the_iterate_with_the_smallest_residual(method, form):
    A, _, y = problem(30, 128, 12, noise=0.3)
    result = getattr(fp, method)(FORMS[form](A), y, 12)
    assert_allclose(result.residual_norm, norm(y - A @ result.x), rtol=1e-9)
    assert_allclose(result.residual_norm, min(norm(y), *result.history), rtol=1e-6)


@pytest.mark.parametrize("method", ITERATIVE)
def test_a_true_return_from_the_callback_stops(method):
    A, _, y = problem(k=20, noise=0.01)
    seen = []

    def stop_at_the_second(current):
        seen.append(current)
        return current.n_iter == 2

    result = getattr(fp, method)(5 * A, 7 * y, 20, callback=stop_at_the_second)
    assert (result.status, result.n_iter, result.converged) == (fp.Status.CALLBACK, 2, False)
    assert [current.n_iter for current in seen] == [1, 2]
    for current in seen:
        assert_allclose(current.residual_norm, norm(7 * y - 5 * A @ current.x), rtol=1e-6)
        assert_allclose(current.history, result.history[: current.n_iter], rtol=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["iht", "niht", "cgiht", "htp", "cghtp", "stp", "cosamp"])
def test_starting_from_the_answer_ends_at_once(method, form):
    A, x, y = problem(k=10)
    result = getattr(fp, method)(FORMS[form](4 * A), 12 * y, 10, x0=3 * x)
    assert_recovered(result, 3 * x)
    assert result.n_iter <= 1


def test_a_dense_starting_point_is_not_returned_as_the_answer():
    A, _, y = problem(noise=0.01)
    result = fp.htp(A, y, 6, x0=np.linalg.pinv(A) @ y)
    assert len(result.support) == 6
