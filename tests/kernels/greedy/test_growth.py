"""A greedy batch takes its own short way to each answer, which must be that of the plain steps."""

import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp
from fastpursuit._arguments.requests import Request

from ...problems import PRECISIONS, batch_problem, conditioned, gaussian

METHODS = pytest.mark.parametrize("method", ["omp", "ols"])


def assert_takes_plain_steps(method, A, Y, k, mask=None, **options):
    """Compare with single solves, and return the part that counts the ways that the batch took."""
    solve, precision = getattr(fp, method), np.result_type(A, Y)
    accuracy = 2000 * np.finfo(precision).eps
    problem = fp.Solver(A, k, method, **options)._problem(precision)
    runner = problem.runner(block=16, masked=mask is not None, for_batch=True)
    answers = runner.solve_each(Request(Y, precision, mask=mask))
    for i, result in enumerate(fp.BatchResult(A.shape[1], answers, (method,))):
        expected = solve(A, Y[:, i], k, mask=None if mask is None else mask[:, i], **options)
        assert_array_equal(result.support, expected.support)
        assert (result.n_iter, result.status) == (expected.n_iter, expected.status)
        assert_allclose(result.coef, expected.coef, atol=accuracy * abs(expected.x).max())
        size = np.nanmax(abs(Y[:, i]))
        assert_allclose(result.history, expected.history, atol=100 * accuracy * size)
        assert_allclose(result.residual_norm, expected.residual_norm, atol=accuracy * size)
    return runner.batch


@METHODS
@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("shape", [(19, 33, 3), (64, 130, 9), (260, 70, 18)], ids=str)
def test_ordinary_signals_need_no_run(method, dtype, shape):
    A, _, Y = batch_problem(21, *shape, dtype=dtype, noise=0.05)
    A *= np.linspace(0.1, 9, shape[1], dtype=A.real.dtype)
    for signals in (Y, np.asfortranarray(Y)):
        batch = assert_takes_plain_steps(method, A, signals, shape[2])
        assert (batch.n_runs, batch.completion.n_regrown) == (0, 0)
    mask = np.random.default_rng(0).random(Y.shape) < 0.7
    masked = assert_takes_plain_steps(method, A, np.where(mask, Y, np.nan), shape[2], mask)
    assert masked.n_runs == 0


@METHODS
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("options", [{}, {"tol": 0.2}, {"atol": 0.5}, {"max_iter": 3}], ids=str)
def test_exact_fits_stop_where_a_run_does(method, dtype, options):
    A, _, Y = batch_problem(40, 32, 64, 6, dtype=dtype)
    Y[:, 0] = 0
    assert_takes_plain_steps(method, A, Y, 12, **options)


@METHODS
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_signals_of_any_size(method, dtype):
    A, _, Y = batch_problem(30, dtype=dtype, noise=0.05)
    reach = np.finfo(dtype).max ** 0.9
    Y *= np.geomspace(1 / reach, reach, 30).astype(dtype)
    assert assert_takes_plain_steps(method, A, Y, 6).n_runs == 0


@METHODS
def test_repeated_and_dependent_columns_tie_and_the_first_wins(method):
    rng = np.random.default_rng(0)
    A, Y = gaussian(rng, (24, 12)), gaussian(rng, (24, 40))
    A = np.column_stack([A, -2 * A[:, :6], A[:, :6] + A[:, 6:], np.zeros(24)])
    for k in (8, 15):
        assert_takes_plain_steps(method, A, Y, k)
        assert_takes_plain_steps(method, A, Y, k, rng.random(Y.shape) < 0.9)


@pytest.mark.parametrize("gap", [1e-5, 1e-7, 1e-9])
def test_the_forecast_cannot_misjudge_near_twins(gap):
    rng = np.random.default_rng(0)
    A, Y = gaussian(rng, (40, 60)), gaussian(rng, (40, 30))
    A[:, 1:] += 0.8 * A[:, :-1]
    A[:, 50:] = A[:, :10] + gap * gaussian(rng, (40, 10))
    assert assert_takes_plain_steps("omp", A, Y, 6).completion.n_regrown > 0 or gap > 1e-6
    chosen = fp.ols(A, Y, 6).support
    assert_array_equal(chosen, [fp.ols(A, y, 6).support for y in Y.T])


@METHODS
def test_a_column_that_a_mask_empties_or_nearly_empties(method):
    rng = np.random.default_rng(0)
    A, Y = np.column_stack([np.eye(20), gaussian(rng, (20, 30))]), gaussian(rng, (20, 20))
    mask = rng.random(Y.shape) < 0.7
    mask[:, 0] = False
    assert assert_takes_plain_steps(method, A, Y, 4, mask).n_runs == 1
    A[1:, 0], mask[0] = 1e-200 * Y[1:, 1], False
    assert assert_takes_plain_steps(method, A, Y, 4, mask).n_runs == 20


@pytest.mark.parametrize(("dtype", "condition"), [(np.float64, 3e3), (np.float32, 30)])
def test_a_close_fit_has_the_accuracy_of_qr(dtype, condition):
    rng = np.random.default_rng(0)
    A = conditioned(rng, 50, 8, condition, dtype)
    Y = A @ (1 + rng.random((8, 40))).astype(dtype) + 1e-4 * gaussian(rng, (50, 40), dtype)
    exact = lstsq(A.astype(float), Y.astype(float), rcond=None)[0]
    errors = norm(fp.ols(A, Y, 8, tol=0).x - exact, axis=0) / norm(exact, axis=0)
    assert errors.max() < 5 * condition * np.finfo(dtype).eps
