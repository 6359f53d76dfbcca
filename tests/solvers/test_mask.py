"""mask=: a solve with missing measurements is the solve on the observed rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp
from fastpursuit._runtime import callbacks

from ..probes import peak_bytes
from ..problems import CORE, FORMS, ITERATIVE, PRECISIONS, batch_problem, relative_error

DENSE_AND_SPARSE = {"rows": np.asarray, "columns": np.asfortranarray, "sparse": FORMS["sparse"]}


def masked_problem(n_signals, *sizes, **options):
    """Return A, X, Y with NaN for about a quarter of its entries, and the mask of the others."""
    A, X, Y = batch_problem(n_signals, *sizes, **options)
    mask = np.random.default_rng(1).random(Y.shape) < 0.75
    return A, X, np.where(mask, Y, np.nan), mask


def assert_same(result, expected, accuracy=1e-8):
    assert_array_equal(result.support, expected.support)
    assert_allclose(result.x, expected.x, atol=accuracy)
    assert result.residual_norm == pytest.approx(expected.residual_norm, abs=accuracy)


@pytest.mark.parametrize("form", DENSE_AND_SPARSE)
@pytest.mark.parametrize("method", ITERATIVE)
def test_it_is_the_solve_on_the_observed_rows(method, form):
    A, _, Y, mask = masked_problem(3, 96, 128, noise=0.01)
    solve, matrix = getattr(fp, method), DENSE_AND_SPARSE[form](A)
    batch = solve(matrix, Y, 6, mask=mask)
    for y, observed, result in zip(Y.T, mask.T, batch, strict=True):
        expected = solve(A[observed], y[observed], 6)
        assert_same(result, expected)
        assert_same(solve(matrix, y, 6, mask=observed), expected)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("method", CORE)
def test_operators(method, normalize):
    A, X, Y, mask = masked_problem(3, 96, 128)
    batch = getattr(fp, method)(FORMS["operator"](A), Y, 6, mask=mask, normalize=normalize)
    assert relative_error(batch.x, X) < 1e-8


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_each_precision(dtype):
    A, X, Y, mask = masked_problem(3, dtype=dtype)
    assert relative_error(fp.omp(A, Y, 6, mask=mask).x, X) < 100 * np.finfo(dtype).eps


@pytest.mark.parametrize("method", CORE)
def test_with_positive(method):
    A, _, Y, mask = masked_problem(3, noise=0.01)
    solve = getattr(fp, method)
    batch = solve(A, Y, 6, mask=mask, positive=True)
    for y, observed, result in zip(Y.T, mask.T, batch, strict=True):
        assert_same(result, solve(A[observed], y[observed], 6, positive=True))


def test_unobserved_values_and_threads_change_nothing():
    A, _, Y, mask = masked_problem(40, noise=0.01)
    expected = fp.htp(A, Y, 6, mask=mask).x
    for filler in (0, np.inf, 1e300):
        assert_array_equal(fp.htp(A, np.where(mask, Y, filler), 6, mask=mask, n_jobs=2).x, expected)
    assert np.isnan(Y[~mask]).all()


@pytest.mark.parametrize("method", ["omp", "htp", "nshtp"])
def test_a_solver_forgets_each_mask(method):
    A, _, Y, mask = masked_problem(3, noise=0.01)
    solve = getattr(fp, method)
    solver = fp.Solver(A, 6, method=method)
    for y, observed in zip(Y.T, mask.T, strict=True):
        assert_same(solver.solve(y, mask=observed), solve(A[observed], y[observed], 6))
        assert_same(solver.solve(np.nan_to_num(y)), solve(A, np.nan_to_num(y), 6))
    assert_allclose(solver.solve(Y, mask=mask).x, solve(A, Y, 6, mask=mask).x, atol=1e-10)


def test_a_warm_start_does_not_reuse_the_factor_of_another_mask():
    A, X, Y = batch_problem(1, noise=0.01)
    solver, y = fp.Solver(A, 6, method="htp"), Y[:, 0]
    for observed in masked_problem(3)[3].T:
        expected = fp.htp(A[observed], y[observed], 6, x0=X[:, 0])
        assert_same(solver.solve(y, X[:, 0], mask=observed), expected)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", CORE)
@pytest.mark.parametrize("n_observed", [0, 1, 4])
def test_fewer_observations_than_k_are_fitted_exactly(n_observed, method, form):
    A, _, Y = batch_problem(1)
    y, observed = Y[:, 0], np.arange(64) < n_observed
    result = getattr(fp, method)(FORMS[form](A), y, 6, mask=observed)
    assert np.isfinite(result.x).all()
    assert len(result.support) <= (6 if n_observed else 0)
    assert_allclose(A[observed] @ result.x, y[observed], atol=1e-8)


def test_a_column_that_is_zero_on_the_observed_rows_is_never_chosen():
    y, observed = np.array([np.nan, 2, 3]), np.array([False, True, True])
    assert_allclose(fp.htp(np.eye(3), y, 3, mask=observed).x, [0, 2, 3])


def test_the_matrix_is_not_copied():
    A, _, Y, mask = masked_problem(8, 300, 1500)
    assert peak_bytes(lambda: fp.omp(A, Y, 6, mask=mask)) < A.nbytes / 4


def test_an_observed_nan_is_located():
    A, _, Y, mask = masked_problem(3)
    Y[9, 2], mask[9, 2] = np.nan, True
    with pytest.raises(ValueError, match=r"signal 2 .*y\[9\] is nan"):
        fp.omp(A, Y, 6, mask=mask)


def test_a_mask_of_another_shape_or_type_is_refused():
    A, _, Y, mask = masked_problem(3)
    with pytest.raises(ValueError, match=r"mask must have the shape of y, \(64, 3\), not \(64,\)"):
        fp.omp(A, Y, 6, mask=mask[:, 0])
    with pytest.raises(TypeError, match="mask must be boolean"):
        fp.omp(A, Y, 6, mask=mask.astype(int))


def test_an_unsupported_combination_is_named():
    A, _, Y, mask = masked_problem(3)
    with pytest.raises(ValueError, match="mask is not supported by basis_pursuit"):
        fp.basis_pursuit(A, Y, mask=mask)
    with pytest.raises(ValueError, match="mask is not supported by vamp"):
        fp.vamp(A, Y, 6, mask=mask)
    with pytest.raises(ValueError, match="mask with whiten=True is not supported"):
        fp.htp(A, Y, 6, mask=mask, whiten=True)


@pytest.mark.parametrize("form", DENSE_AND_SPARSE)
def test_only_signals_whose_rows_make_columns_repeat_search_for_them(form, monkeypatch):
    A, _, Y, mask = masked_problem(20)
    # These columns differ in the first row alone, which only two signals lack.
    A[1:, 1], mask[0], Y[0] = A[1:, 0], np.arange(20) >= 2, 0
    searches, search = [], callbacks.repeated_columns

    def counted(*arguments, **options):
        searches.append(search(*arguments, **options).tolist())
        return searches[-1]

    monkeypatch.setattr(callbacks, "repeated_columns", counted)
    fp.htp(DENSE_AND_SPARSE[form](A), Y, 6, mask=mask, inner="cg")
    assert searches == [[1], [1]]
