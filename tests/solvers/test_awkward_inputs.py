"""Problems that are legal but degenerate: extreme scales, dependent columns, ties."""

import numpy as np
import pytest
from numpy.linalg import matrix_rank, norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..problems import CORE, FORMS, ITERATIVE, LEAST_SQUARES, assert_recovered, problem

STAGED = ("recover", "vamp")
# A thresholded gradient step never compares columns, so it cannot notice that they are dependent.
ENDING_IN_A_FIT = {*LEAST_SQUARES, *STAGED} - {"cosamp_v2"}

every_method = pytest.mark.parametrize("method", [*ITERATIVE, *STAGED])
every_form = pytest.mark.parametrize("form", FORMS)
stored_forms = pytest.mark.parametrize("form", ["dense", "sparse"])


def assert_sound(result, A, y, k):
    assert np.isfinite(result.x).all()
    assert len(result.support) <= k
    assert_allclose(result.residual_norm, norm(y - A @ result.x), atol=1e-9 * norm(y))
    assert result.residual_norm <= norm(y) * (1 + 1e-12)


@every_form
@every_method
def test_zero_data_or_zero_k_gives_zero(method, form):
    A, _, y = problem()
    for data, k in [(0 * y, 6), (y, 0)]:
        result = getattr(fp, method)(FORMS[form](A), data, k)
        assert_array_equal(result.x, np.zeros(128))
        assert result.support.size == 0
        assert result.converged
        assert_allclose(result.residual_norm, norm(data))


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1e-10, 1e150, 1e300])
@every_method
def test_the_scale_of_y_does_not_matter(method, scale):
    A, _, y = problem(noise=0.01)
    expected, result = (getattr(fp, method)(A, factor * y, 6) for factor in (1, scale))
    assert_array_equal(result.support, expected.support)
    assert_allclose(result.x / scale, expected.x, atol=1e-6)
    assert_allclose(result.residual_norm / scale, expected.residual_norm)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("method", [*CORE, *STAGED])
def test_single_precision_survives_scales_whose_squares_it_cannot_hold(method, scale):
    A, x, y = problem(dtype=np.float32)
    assert_recovered(getattr(fp, method)(A * scale, y * scale, 6), x, 1e-4)


@stored_forms
@pytest.mark.parametrize("span", [10, 1e8])
@every_method
def test_the_norms_of_the_columns_do_not_matter(method, span, form):
    A, x, y = problem()
    norms = np.random.default_rng(0).permutation(np.geomspace(1 / span, span, 128))
    result = getattr(fp, method)(FORMS[form](A * norms), y, 6)
    assert_array_equal(result.support, np.flatnonzero(x))
    assert_allclose(result.x * norms, x, atol=1e-8)


@every_form
@every_method
def test_zero_columns_are_passed_over(method, form):
    A, x, y = problem()
    A[:, np.flatnonzero(x == 0)[::8]] = 0
    assert_recovered(getattr(fp, method)(FORMS[form](A), y, 6), x)


@every_form
@every_method
def test_a_zero_matrix_gives_zero(method, form):
    result = getattr(fp, method)(FORMS[form](np.zeros((8, 12))), np.ones(8), 3)
    assert_array_equal(result.x, np.zeros(12))
    assert result.status != fp.Status.TOLERANCE


@stored_forms
@every_method
def test_duplicate_columns_give_a_sound_answer(method, form):
    A, _, y = problem()
    A = np.hstack([A, -2 * A])
    result = getattr(fp, method)(FORMS[form](A), y, 6)
    assert_sound(result, A, y, 6)
    if method in ENDING_IN_A_FIT:
        assert matrix_rank(A[:, result.support]) == len(result.support)


@pytest.mark.parametrize("method", [*CORE, *STAGED])
def test_of_two_equal_columns_the_first_is_used(method):
    A, x, y = problem()
    assert_recovered(getattr(fp, method)(np.hstack([A, A]), y, 12), np.append(x, 0 * x))


@stored_forms
@every_method
def test_k_above_the_rank(method, form):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((30, 4)) @ rng.standard_normal((4, 50))
    y = rng.standard_normal(30)
    result = getattr(fp, method)(FORMS[form](A), y, 8)
    assert_sound(result, A, y, 8)
    if method in ENDING_IN_A_FIT:
        assert matrix_rank(A[:, result.support]) == len(result.support)
    if method in (*CORE, *STAGED):
        assert_allclose(A @ result.x, A @ np.linalg.lstsq(A, y, rcond=None)[0], atol=1e-8)
        assert result.status == fp.Status.DEPENDENT
        assert not result.converged


@every_form
@every_method
def test_a_generous_k_lists_no_rounding_dust(method, form):
    A, x, y = problem(k=4)
    assert_recovered(getattr(fp, method)(FORMS[form](A), y, 8), x)


@pytest.mark.parametrize("method", [*CORE, *STAGED])
def test_a_small_true_coefficient_is_not_taken_for_dust(method):
    A, x, _ = problem(k=4)
    x[np.flatnonzero(x)[0]] = 1e-8
    assert_recovered(getattr(fp, method)(A, A @ x, 6), x)


@stored_forms
@every_method
def test_the_lowest_index_wins_a_tie(method, form):
    y = np.array([0, 1, -1, 0, 1, 1, -1, 1.0] * 5)
    # A longer step would lift the columns outside the support above the tie.
    options = {"step": 1} if method == "stp" or method.endswith("_v2") else {}
    result = getattr(fp, method)(FORMS[form](np.eye(40)), y, 3, max_iter=3, **options)
    assert_array_equal(result.support, [1, 2, 4])


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (2, 2), (7, 7), (7, 20), (20, 7)])
@every_form
@every_method
def test_tiny_shapes_with_the_largest_k(method, form, shape):
    k = min(shape)
    A, _, y = problem(*shape, k, noise=0.1)
    assert_sound(getattr(fp, method)(FORMS[form](A), y, k), A, y, k)


@stored_forms
@pytest.mark.parametrize("method", CORE)
def test_conjugate_gradients_leave_out_repeated_columns(method, form):
    A, x, y = problem()
    result = getattr(fp, method)(FORMS[form](np.hstack([A, -3 * A, A])), y, 6, inner="cg")
    assert_recovered(result, np.concatenate([x, 0 * x, 0 * x]))


def test_an_opposite_column_is_no_repeat_under_a_sign_constraint():
    A, x, y = problem()
    result = fp.omp(np.hstack([A, -A]), y, 6, inner="cg", positive=True)
    assert_recovered(result, np.maximum(np.append(x, -x), 0))


@every_method
def test_a_matrix_of_rank_one_gives_modest_coefficients(method):
    for rng in map(np.random.default_rng, range(30)):
        A, y = np.outer(rng.standard_normal(5), 1 + rng.random(2)), rng.standard_normal(5)
        x = getattr(fp, method)(A, y, 2).x
        assert np.linalg.norm(A * x) < 100 * np.linalg.norm(y)


@every_method
def test_independent_columns_are_never_called_dependent(method):
    for seed in range(10):
        A, _, y = problem(30, 60, 6, noise=0.3, seed=seed)
        assert getattr(fp, method)(A, y, 14).status != fp.Status.DEPENDENT


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("method", ["htp", "basis_pursuit"])
def test_an_answer_out_of_range_is_an_error(method, scale):
    A, _, y = problem()
    arguments = [6] * (method == "htp")
    for signals in (y, np.column_stack([y, y])):
        with pytest.raises(OverflowError, match="rescale"):
            getattr(fp, method)(A * scale, signals / scale, *arguments)


@pytest.mark.parametrize("scale", [1e-200, 1e160])
def test_an_extreme_matrix_needs_normalising(scale):
    A, _, y = problem()
    with pytest.raises(ValueError, match="rescale A"):
        fp.omp(A * scale, y, 6, normalize=False)


def test_patience_lasts_while_a_far_start_is_closing_in():
    A, x, y = problem()
    assert_recovered(fp.iht(A, y, 6, x0=1e6 * x, patience=5), x)
