"""groups= and include=: whole groups are chosen, by what they add to the included columns."""

import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import aslinearoperator

import fastpursuit as fp

from ..grouped_problems import (
    EVEN,
    GROUPED,
    PURSUITS,
    UNEVEN,
    chosen_groups,
    dummy_coded,
    grouped_problem,
)
from ..probes import CountingOperator
from ..problems import DOUBLE, FORMS, PRECISIONS, assert_recovered, gaussian
from ..reference import groups as reference

SINGLES = (1,) * 96


def assert_follows(method, A, y, k, structure, form="dense", **options):
    seen = []
    getattr(fp, method)(
        FORMS[form](A), y, k, callback=lambda now: seen.append(now.x), **structure, **options
    )
    options.pop("joint", None)
    expected = reference.iterates(method, A, y, k, *structure.values(), **options)
    assert len(seen) > 1
    for x in seen:
        assert_allclose(x, next(expected), atol=1e-7)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("n_included", [0, 3])
@pytest.mark.parametrize("sizes", [EVEN, UNEVEN, SINGLES], ids=["even", "uneven", "singles"])
@pytest.mark.parametrize("method", PURSUITS)
def test_every_iterate_is_that_of_the_literal_recurrence(method, sizes, n_included, normalize):
    if sizes is SINGLES and not n_included:
        n_included = 1
    for seed, dtype in enumerate(DOUBLE):
        A, _, y, known = grouped_problem(
            sizes, 9, n_included=n_included, dtype=dtype, noise=0.3, seed=seed
        )
        assert_follows(method, A, y, 5, known, normalize=normalize)


@pytest.mark.parametrize("form", ["sparse", "operator"])
@pytest.mark.parametrize("sizes", [UNEVEN, SINGLES], ids=["uneven", "singles"])
@pytest.mark.parametrize("method", PURSUITS)
def test_so_it_is_on_every_form_of_matrix(method, sizes, form):
    A, _, y, known = grouped_problem(sizes, 9, noise=0.3)
    assert_follows(method, A, y, 5, known, form)


@pytest.mark.parametrize("sizes", [UNEVEN, SINGLES], ids=["uneven", "singles"])
@pytest.mark.parametrize("method", PURSUITS)
def test_so_it_is_under_positivity_which_leaves_included_columns_free(method, sizes):
    for seed in range(3):
        A, _, y, known = grouped_problem(sizes, 9, noise=0.3, positive=True, seed=seed)
        y -= 20 * A[:, known["include"][0]]
        assert_follows(method, A, y, 4, known, positive=True)
        x = getattr(fp, method)(A, y, 4, positive=True, **known).x
        assert x[known["include"][0]] < 0 <= np.delete(x, known["include"]).min()


@pytest.mark.parametrize("method", PURSUITS)
def test_so_it_is_for_signals_that_share_their_groups(method):
    A, _, y, known = grouped_problem(k=9, noise=0.3)
    Y = y[:, None] + gaussian(np.random.default_rng(1), (len(y), 3))
    assert_follows(method, A, Y, 5, known, joint=True)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("method", GROUPED)
def test_recovery_in_every_precision_and_form(method, dtype):
    A, x, y, known = grouped_problem(dtype=dtype, m=120)
    for form in (*FORMS.values(), np.asfortranarray):
        result = getattr(fp, method)(form(A), y, 3, **known)
        assert result.x.dtype == dtype
        assert_recovered(result, x, 1e-8 if dtype in DOUBLE else 1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", GROUPED)
def test_the_units_of_the_columns_do_not_matter(method, form):
    A, _, y, known = grouped_problem(k=6, noise=0.3)
    units = 10.0 ** np.random.default_rng(0).uniform(-6, 6, A.shape[1])
    norms = {"column_norms": units} if form == "operator" else {}
    scaled = getattr(fp, method)(FORMS[form](A * units), y, 4, **known, **norms)
    assert_allclose(scaled.x * units, getattr(fp, method)(A, y, 4, **known).x, atol=1e-7)


@pytest.mark.parametrize("method", PURSUITS)
def test_only_the_span_of_a_group_matters(method):
    A, _, y, known = grouped_problem(EVEN, 6, n_included=0, noise=0.3)
    mixed, rng = A.copy(), np.random.default_rng(0)
    for group in reference.members(known["groups"]):
        # The last columns are almost parallel to the first.
        mixed[:, group] = A[:, group] @ (1 + np.diag([0, 1, 1e-3, 1e-5])) * (1 + rng.random(4))
    solve = getattr(fp, method)
    assert_allclose(mixed @ solve(mixed, y, 4, **known).x, A @ solve(A, y, 4, **known).x, atol=1e-7)


@pytest.mark.parametrize("sizes", [UNEVEN, SINGLES], ids=["uneven", "singles"])
@pytest.mark.parametrize("method", GROUPED)
def test_including_an_intercept_is_centring(method, sizes):
    A, _, y, known = grouped_problem(sizes, 4, n_included=0, noise=0.05)
    offsets = 10.0 ** np.random.default_rng(0).uniform(-2, 4, A.shape[1])
    design = np.column_stack([A + offsets, np.ones(len(A))])
    labels, solve = [*known["groups"], "intercept"], getattr(fp, method)
    result = solve(design, y + 7, 4, groups=labels, include=A.shape[1])
    expected = solve(A - A.mean(axis=0), y - y.mean(), 4, **known)
    assert_allclose(result.x[:-1], expected.x, atol=1e-6)


@pytest.mark.parametrize("method", PURSUITS)
def test_against_noise_a_group_is_not_favoured_for_its_size(method):
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(20), [1, 12] * 10)
    A, Y = gaussian(rng, (200, 130)), gaussian(rng, (200, 300))
    sizes = [len(support) for support in getattr(fp, method)(A, Y, 1, groups=labels).support]
    assert 0.3 < np.mean(np.equal(sizes, 12)) < 0.7


@pytest.mark.parametrize("method", GROUPED)
def test_a_large_group_that_explains_y_beats_many_small_ones(method):
    rng = np.random.default_rng(0)
    A, labels = gaussian(rng, (60, 320)), np.maximum(np.arange(320), 19)
    x = gaussian(rng, 320) * (labels == 19)
    assert_recovered(getattr(fp, method)(A, A @ x, 1, groups=labels), x)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", GROUPED)
def test_full_sets_of_dummies_are_chosen_beside_an_intercept(method, form, dtype):
    for seed in range(3):
        A, labels, rng = dummy_coded(seed)
        active = {"factor 1", "factor 2", "factor 4"}
        columns = np.isin(labels, ["intercept", *active])
        y = 5 + A[:, columns] @ rng.permutation(columns.sum()) + 0.1 * rng.standard_normal(len(A))
        result = getattr(fp, method)(
            FORMS[form](A.astype(dtype)), y.astype(dtype), 3, groups=labels, include=[0]
        )
        assert chosen_groups(result, labels, [0]) == active
        assert result.support[0] == 0
        assert_allclose(A @ result.x, A[:, columns] @ lstsq(A[:, columns], y)[0], atol=1e-3)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", GROUPED)
def test_columns_that_repeat_included_ones_or_are_zero_are_not_chosen(method, form, positive):
    A, x, y, known = grouped_problem(SINGLES, 4, m=120, positive=True)
    kept = A[:, known["include"]]
    extra = np.column_stack([-kept, kept.sum(axis=1), 0 * y])
    include = [column + 4 for column in known["include"]]
    for groups in (None, [0, 0, 1, 1, *range(2, 98)]):
        result = getattr(fp, method)(
            FORMS[form](np.hstack([extra, A])),
            y,
            4,
            groups=groups,
            include=include,
            positive=positive,
        )
        assert_recovered(result, np.append(np.zeros(4), x), 1e-7)


@pytest.mark.parametrize("method", GROUPED)
def test_a_column_may_stand_in_two_groups(method):
    A, x, y, known = grouped_problem(EVEN, 2, n_included=0)
    labels, first = known["groups"], np.flatnonzero(x)[0]
    A, labels = np.column_stack([A[:, first], A]), np.append(labels[x == 0][0], labels)
    result = getattr(fp, method)(sparse.csc_array(A), y, 2, groups=labels, inner="cg")
    assert_recovered(result, np.append(0, x))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", GROUPED)
def test_included_columns_are_fitted_even_where_they_explain_nothing_or_all(method, form):
    A, x, y, known = grouped_problem(m=120)
    include, solve = known["include"], getattr(fp, method)
    assert_allclose(solve(FORMS[form](A), y, 0, **known).coef, lstsq(A[:, include], y)[0])
    only_included = solve(FORMS[form](A), A[:, include] @ [1, -1], 3, **known)
    assert_array_equal(only_included.support, include)
    assert only_included.converged
    x[include] = 0
    noisy = solve(FORMS[form](A), A @ x + 1e-3 * np.cos(np.arange(120)), 3, **known)
    assert_array_equal(noisy.support, np.union1d(include, np.flatnonzero(x)))
    assert not solve(FORMS[form](A), 0 * y, 3, **known).x.any()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", GROUPED)
def test_groups_may_have_more_columns_than_there_are_rows(method, form):
    rng = np.random.default_rng(0)
    A, y = gaussian(rng, (20, 70)), gaussian(rng, 20)
    labels = np.repeat(np.arange(6), [30, 18, 17, 2, 2, 1])
    for k in (1, 2, 3):
        result = getattr(fp, method)(FORMS[form](A), y, k, groups=labels, include=[0])
        assert 1 <= len(chosen_groups(result, labels, [0])) <= k
        assert result.residual_norm == pytest.approx(norm(y - A @ result.x), abs=1e-9)
        assert_allclose(A[:, result.support].T @ (y - A @ result.x), 0, atol=1e-7)


@pytest.mark.parametrize("method", ["sp", "stp"])
def test_a_merged_set_counts_the_columns_that_a_fit_left_out(method):
    for seed in range(5):
        A, _, y, known = grouped_problem((6,) * 30, 6, m=48, n_included=0, noise=0.3, seed=seed)
        result = getattr(fp, method)(A, y, 7, positive=True, **known)
        columns = np.isin(known["groups"], list(chosen_groups(result, **known)))
        assert columns.sum() <= 42
        assert result.residual_norm == pytest.approx(nnls(A[:, columns], y)[1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", GROUPED)
def test_a_mask_is_the_same_as_dropping_rows(method, form):
    A, _, y, known = grouped_problem(k=3, m=120, noise=0.05)
    masks = np.random.default_rng(0).random((120, 3)) < 0.8
    solve = getattr(fp, method)
    batch = solve(FORMS[form](A), np.where(masks, y[:, None], np.nan), 4, mask=masks, **known)
    for x, rows in zip(batch.x.T, masks.T, strict=True):
        assert_allclose(x, solve(A[rows], y[rows], 4, **known).x, atol=1e-7)


@pytest.mark.parametrize("method", ["omp", "ols"])
def test_a_tolerance_ends_a_greedy_run_without_k(method):
    A, x, y, known = grouped_problem(m=120, noise=1e-3)
    assert_recovered(getattr(fp, method)(A, y, atol=0.015, **known), x, 1e-2)


@pytest.mark.parametrize("method", ["htp", "sp", "stp"])
def test_a_start_needs_only_its_groups_right(method):
    A, x, y, known = grouped_problem(k=7, seed=1)
    start = x.copy()
    start[known["include"]] = 0
    assert_recovered(getattr(fp, method)(A, y, 7, x0=start, max_iter=1, **known), x)
    # Nor can a bad one leave the answer behind the included columns alone.
    result = getattr(fp, method)(A, y, 0, x0=np.ones(len(x)), **known)
    assert_allclose(result.coef, lstsq(A[:, known["include"]], y)[0])


def test_a_start_loses_its_negative_entries_under_positivity():
    A, x, y, known = grouped_problem(EVEN, 3)
    result = fp.htp(A, y, 3, x0=x, positive=True, **known)
    assert result.residual_norm == pytest.approx(norm(y - A @ result.x))


@pytest.mark.parametrize("method", PURSUITS)
def test_whitened_rows(method):
    A, x, _, known = grouped_problem(m=70)
    rng = np.random.default_rng(0)
    A = np.geomspace(1, 1e-4, 70)[:, None] * (np.linalg.qr(gaussian(rng, (70, 70)))[0] @ A)
    assert_recovered(getattr(fp, method)(A, A @ x, 3, whiten=True, **known), x, 1e-6)


@pytest.mark.parametrize("size", [1, 4])
@pytest.mark.parametrize("method", ["omp", "htp", "sp", "stp"])
def test_a_large_operator_is_not_read_column_by_column(method, size):
    rng = np.random.default_rng(0)
    A, labels = gaussian(rng, (150, 2400)), np.arange(2400) // size
    x = np.isin(labels, [0, 50, 333]) * rng.uniform(1, 2, 2400)
    operator = CountingOperator(aslinearoperator(A))
    result = getattr(fp, method)(operator, A @ x, 2, groups=labels, include=range(size))
    assert_recovered(result, x)
    assert operator.applications < 600


@pytest.mark.parametrize("method", GROUPED)
def test_on_any_small_problem_the_answer_is_the_best_fit_on_at_most_k_whole_groups(method):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        m, labels = rng.integers(4, 30), rng.integers(12, size=rng.integers(8, 40))
        A, y = gaussian(rng, (m, len(labels))) + seed % 2, gaussian(rng, m)
        A = A[:, rng.integers(len(labels), size=len(labels))] if seed % 5 == 0 else A
        include, positive = [0, 3][: seed % 3], seed % 4 < 2
        groups = reference.members(labels, include)
        k = rng.integers(1 + (np.cumsum(sorted(map(len, groups))) <= m - len(include)).sum())
        options = {"whiten": True} if method in PURSUITS and seed >= 30 else {}
        result = getattr(fp, method)(
            A, y, k, groups=labels, include=include, positive=positive, **options
        )
        kept = [group for group in groups if result.x[group].any()]
        assert len(kept) <= k
        free = np.hstack([A[:, include], -A[:, include]])
        columns = A[:, [j for group in kept for j in group]]
        both_signs = [] if positive else [-columns]
        expected = nnls(np.hstack([free, columns, *both_signs, 0 * A[:, :1]]), y)[1]
        assert norm(y - A @ result.x) == pytest.approx(expected, abs=1e-7)
