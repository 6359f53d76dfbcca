"""positive=True: signed selection, and true non-negative least squares."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

import fastpursuit as fp

from ..problems import CORE, FORMS, ITERATIVE, assert_recovered, batch_problem, problem
from ..reference.structured import Positive, iterates


def positive_problem(*sizes, **options):
    A, x, _ = problem(*sizes, **options)
    return A, abs(x), A @ abs(x)


def coherent_problem(seed, m=30, n=60):
    """Columns that are all alike, on which unconstrained fits have many negative entries."""
    rng = np.random.default_rng(seed)
    A = rng.random((m, n))
    return A / norm(A, axis=0), rng.random(m)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", CORE)
def test_every_iterate_is_that_of_the_literal_recurrence(method, seed):
    A, _, y = problem(50, 100, 30, seed=seed)
    seen = []
    getattr(fp, method)(A, y, 20, positive=True, callback=lambda result: seen.append(result.x))
    assert len(seen) > 1
    for x, expected in zip(seen, iterates(method, Positive, A, y, 20), strict=False):
        assert_allclose(x, expected, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", CORE)
def test_the_answer_is_optimal_on_its_support(method, form):
    for seed in range(5):
        A, y = coherent_problem(seed)
        result = getattr(fp, method)(FORMS[form](A), y, 12, positive=True)
        columns = A[:, result.support]
        assert 0 < len(result.support) <= 12
        assert (result.coef > 0).all()
        assert_allclose(result.coef, nnls(columns, y)[0], atol=1e-7)
        assert_allclose(columns.T @ (y - A @ result.x), 0, atol=1e-8)
        assert result.residual_norm == pytest.approx(norm(y - A @ result.x))


@pytest.mark.parametrize("form", FORMS)
def test_the_step_is_not_a_clipped_fit(form):
    for seed in range(10):
        A, y = coherent_problem(seed, 30, 20)
        expected = nnls(A, y)[0]
        assert not np.allclose(np.linalg.lstsq(A, y, rcond=None)[0].clip(0), expected, atol=0.01)
        # Every correlation is positive, so the first step fits on all the columns.
        result = fp.htp(FORMS[form](A), y, 20, positive=True, max_iter=1)
        assert_allclose(result.x, expected, atol=1e-7)


@pytest.mark.parametrize("method", CORE)
def test_a_positive_signal_is_recovered_whatever_the_units_of_the_columns(method):
    A, x, y = positive_problem()
    units = np.geomspace(1e-4, 1e4, len(x))
    assert_recovered(getattr(fp, method)(A * units, y, 6, positive=True), x / units)


def test_single_precision():
    A, x, y = positive_problem(dtype=np.float32)
    result = fp.omp(A, y, 6, positive=True)
    assert result.x.dtype == np.float32
    assert_recovered(result, x, 1e-5)


@pytest.mark.parametrize("method", CORE)
def test_a_signal_opposed_to_every_column_gives_zero(method):
    A, y = coherent_problem(0)
    result = getattr(fp, method)(A, -y, 5, positive=True)
    assert result.converged
    assert not result.x.any()


def test_a_rank_deficient_integer_matrix_is_fitted_exactly_wherever_that_is_possible():
    rng = np.random.default_rng(0)
    A = rng.integers(0, 3, (27, 17)) @ (rng.random((17, 258)) < 0.2)
    assert np.linalg.matrix_rank(A) == 17
    inside = A @ (rng.random((258, 5)) < 0.02)
    B = np.column_stack([inside, A @ rng.standard_normal((258, 6))])
    best = np.array([nnls(A, b)[1] for b in B.T])
    assert_array_equal(best < 1e-9, np.arange(11) < 5)
    batch = fp.omp(A, B, 27, positive=True)
    assert (batch.x >= 0).all()
    assert_allclose(norm(B - A @ batch.x, axis=0), best, atol=1e-8)
    assert_array_equal(batch.status == fp.Status.TOLERANCE, best < 1e-9)


@pytest.mark.parametrize("method", CORE)
def test_batches_and_solvers_agree_with_single_solves(method):
    A, _, Y = batch_problem(20, noise=0.1)
    expected = np.column_stack([getattr(fp, method)(A, y, 6, positive=True).x for y in Y.T])
    assert_allclose(getattr(fp, method)(A, Y, 6, positive=True, n_jobs=2).x, expected, atol=1e-10)
    solver = fp.Solver(A, 6, method=method, positive=True)
    assert_allclose(np.column_stack([solver.solve(y).x for y in Y.T]), expected, atol=1e-10)


def test_a_negative_start_does_not_reach_the_answer():
    A, x, _ = problem()
    assert (x < 0).any()
    result = fp.htp(A, A @ x, 6, positive=True, x0=x)
    assert (result.x >= 0).all()
    assert result.residual_norm == pytest.approx(norm(A @ (x - result.x)))


@pytest.mark.parametrize("method", [name for name in ITERATIVE if name not in CORE])
def test_other_methods_refuse_it(method):
    A, _, y = problem()
    with pytest.raises(ValueError, match=f"positive is not supported by {method}; .* use .*omp"):
        getattr(fp, method)(A, y, 6, positive=True)


def test_complex_data_is_refused():
    A, _, y = problem()
    with pytest.raises(ValueError, match="positive=True needs real A and y"):
        fp.omp(A, 1j * y, 6, positive=True)
    with pytest.raises(ValueError, match="positive=True needs real A and y"):
        fp.Solver(A, 6, method="omp", positive=True).solve(1j * y)
