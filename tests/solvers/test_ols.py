"""Orthogonal least squares is forward stepwise regression, on every route and with every option."""

import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator

import fastpursuit as fp
from fastpursuit import nopython

from ..problems import FORMS, PRECISIONS, conditioned, gaussian
from ..reference.greedy import gains


def misfit(A, y, support):
    return norm(y - A[:, support] @ lstsq(A[:, support], y, rcond=None)[0])


def stepwise(A, y, k):
    """Try every column at every step. The lowest index wins a tie."""
    A, y, support = A.astype(np.result_type(A, float)), y.astype(np.result_type(y, float)), []
    for _ in range(k):
        misfits = np.array([misfit(A, y, [*support, j]) for j in range(A.shape[1])])
        support.append(np.flatnonzero(misfits <= misfits.min() * (1 + 1e-12))[0])
    return np.sort(support)


def correlated(seed, dtype=np.float64, m=24, n=40, n_signals=3):
    """Return columns of unequal norms, each close to the one before, and signals that none fit."""
    rng = np.random.default_rng(seed)
    A = gaussian(rng, (m, n), dtype)
    for j in range(1, n):
        A[:, j] = 0.9 * A[:, j - 1] + 0.4 * A[:, j]
    return A * rng.uniform(0.1, 10, n).astype(A.real.dtype), gaussian(rng, (m, n_signals), dtype)


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_every_route_is_stepwise_regression(dtype):
    A, Y = correlated(0, dtype)
    expected = [stepwise(A, y, 6) for y in Y.T]
    assert not np.array_equal(fp.omp(A, Y, 6).support, expected)
    solver, x = fp.Solver(A, 6, "ols"), np.zeros(40, dtype)
    workspace = solver.workspace()
    batches = fp.ols(A, Y, 6), fp.ols(A, np.tile(Y, 30), 6, n_jobs=2), solver.solve(Y)
    for i, y in enumerate(Y.T):
        results = [solver.solve(y), fp.path(A, y, 6, "ols")[5], *(batch[i] for batch in batches)]
        results += [fp.ols(form(A), y, 6) for form in (np.asfortranarray, *FORMS.values())]
        for options in ({"inner": "cg"}, {"normalize": False}, {"column_norms": np.arange(1, 41)}):
            results.append(fp.ols(A, y, 6, **options))
        for result in results:
            assert_array_equal(result.support, expected[i])
            assert_allclose(result.residual_norm, misfit(A, y, expected[i]), rtol=1e-5)
        nopython.solve(workspace, y, x, False)
        assert_array_equal(np.flatnonzero(x), expected[i])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_repeated_and_dependent_columns_tie_and_the_first_wins(form, seed):
    A, Y = correlated(seed, n=8)
    A = np.column_stack([A, -2 * A[:, :4], A[:, :4] + A[:, 4:], np.zeros(24)])
    y = Y[:, 0]
    assert_array_equal(fp.ols(FORMS[form](A), y, 5).support, stepwise(A, y, 5))
    short = fp.ols(FORMS[form](A), y, 12)
    assert (len(short.support), short.status) == (8, fp.Status.DEPENDENT)
    assert_allclose(short.residual_norm, misfit(A, y, np.arange(8)))


@pytest.mark.parametrize(("dtype", "condition"), [(np.float64, 1e7), (np.float32, 1e3)])
def test_columns_that_are_nearly_in_the_span_are_judged_rightly(dtype, condition):
    rng = np.random.default_rng(1)
    for _ in range(5):
        A, y = conditioned(rng, 40, 20, condition, dtype), gaussian(rng, 40, dtype)
        assert_array_equal(fp.ols(A, y, 14).support, stepwise(A, y, 14))


@pytest.mark.parametrize("form", FORMS)
def test_a_mask_is_the_same_as_leaving_rows_out(form):
    A, Y = correlated(2, n_signals=4)
    mask = np.random.default_rng(0).random(Y.shape) < 0.7
    batch = fp.ols(FORMS[form](A), np.where(mask, Y, np.nan), 5, mask=mask)
    for result, y, seen in zip(batch, Y.T, mask.T, strict=True):
        assert_array_equal(result.support, stepwise(A[seen], y[seen], 5))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_a_joint_solve_lowers_the_sum_of_squares_most(form, dtype):
    A, Y = correlated(3, dtype)
    assert_array_equal(fp.ols(FORMS[form](A), Y, 6, joint=True)[0].support, stepwise(A, Y, 6))


@pytest.mark.parametrize("form", FORMS)
def test_positive_follows_its_literal_form(form):
    n_drops = 0
    for seed in range(8):
        A, Y = correlated(seed)
        A, y = abs(A), abs(A) @ np.linspace(0, 1, 40) + Y[:, 0]
        iterates, x = [], np.zeros(40)
        fp.ols(FORMS[form](A), y, 12, positive=True, callback=iterates.append)
        for iterate in iterates:
            support = np.flatnonzero(x)
            scores = gains(A, y - A @ x, support, signed=True)
            if scores.max() > 0:
                support = np.append(support, scores.argmax())
            x[support] = nnls(A[:, support], y)[0]
            n_drops += np.count_nonzero(x) < len(support)
            assert_allclose(iterate.x, x, atol=1e-6 * norm(x))
    assert n_drops > 0


def test_without_k_it_stops_at_the_first_size_within_atol():
    A, Y = correlated(4)
    support = stepwise(A, Y[:, 0], 7)
    result = fp.ols(A, Y[:, 0], atol=misfit(A, Y[:, 0], support) * 1.0001)
    assert_array_equal(result.support, support)
    with pytest.raises(TypeError, match="ols needs k, or tol or atol"):
        fp.ols(A, Y[:, 0])


def test_given_norms_spare_an_operator_their_measuring():
    A, Y = correlated(5, m=200, n=400)
    products = []
    operator = LinearOperator(A.shape, A.dot, lambda r: products.append(0) or r @ A, dtype=float)
    result = fp.ols(operator, Y[:, 0], 3, column_norms=norm(A, axis=0))
    assert_array_equal(result.support, fp.ols(A, Y[:, 0], 3).support)
    assert len(products) < 50
