"""`recover` and `best_subset` with groups and included columns."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..grouped_problems import UNEVEN, chosen_groups, dummy_coded, grouped_problem
from ..problems import DOUBLE, FORMS, PRECISIONS, assert_recovered, gaussian, relative_error
from ..reference import groups as reference

FEW = (1, 2, 3, 4, 1, 2, 3, 5)


def assert_optimal(method, A, y, k, known, form="dense", accuracy=1e-9, **options):
    result = getattr(fp, method)(FORMS[form](A), y, k, **known, **options)
    A, y = (array.astype(np.result_type(array, 1.0 + np.zeros(1))) for array in (A, y))
    best = reference.best_groups(A, y, k, *known.values(), options.get("positive", False))
    assert norm(y - A @ result.x) == pytest.approx(norm(y - A @ best), abs=accuracy * norm(y))


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("sizes", [FEW, (1,) * 10], ids=["groups", "include alone"])
@pytest.mark.parametrize("method", ["best_subset", "recover"])
def test_on_a_small_tall_problem_the_answer_is_that_of_exhaustive_search(method, sizes, dtype):
    for seed, form in enumerate(FORMS):
        A, _, y, known = grouped_problem(sizes, 4, 30, dtype=dtype, noise=0.5, seed=seed)
        for k in range(1, len(reference.members(*known.values())) + 1):
            assert_optimal(method, A, y, k, known, form, 1e-9 if dtype in DOUBLE else 1e-5)


@pytest.mark.parametrize("sizes", [FEW, (1,) * 10], ids=["groups", "include alone"])
def test_so_it_is_under_positivity_and_for_joint_signals(sizes):
    for seed in range(4):
        A, _, y, known = grouped_problem(sizes, 4, 30, noise=0.5, positive=True, seed=seed)
        Y = y[:, None] + gaussian(np.random.default_rng(seed), (30, 2))
        for k in (1, 2, 3, 5):
            assert_optimal("best_subset", A, y, k, known, positive=True)
            assert_optimal("best_subset", A, Y, k, known, joint=True)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("spread", [0.3, 1e-2])
def test_so_it_is_where_all_columns_are_alike(spread, dtype):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        A = gaussian(rng, (30, 1), dtype) + spread * gaussian(rng, (30, 24), dtype)
        y, known = gaussian(rng, 30, dtype), {"groups": np.arange(24) // 3, "include": []}
        assert_optimal("best_subset", A, y, 4, known, accuracy=1e-9 if dtype in DOUBLE else 1e-4)


@pytest.mark.parametrize("include", [[], [0]])
def test_so_it_is_on_full_sets_of_dummies(include):
    for seed in range(4):
        A, labels, rng = dummy_coded(seed, 40)
        known, y = {"groups": labels, "include": include}, 3 + rng.standard_normal(40)
        for k in (1, 2, 3, 6):
            assert_optimal("best_subset", A, y, k, known)


@pytest.mark.parametrize("sizes", [UNEVEN, (1,) * 96], ids=["groups", "include alone"])
def test_on_a_larger_one_no_exchange_of_a_group_helps(sizes):
    A, _, y, known = grouped_problem(sizes, 12, noise=0.3)
    result = fp.best_subset(A, y, 7, **known)
    groups = reference.members(*known.values())
    kept = [group for group in groups if result.x[group].any()]
    assert len(kept) == 7
    for place in range(7):
        others = [j for group in kept[:place] + kept[place + 1 :] for j in group]
        for group in (group for group in groups if group not in kept):
            x = reference.fit(A, y, known["include"], others + group)
            assert norm(y - A @ x) > result.residual_norm * (1 - 1e-9)
    for greedy in (fp.omp, fp.ols):
        rival = greedy(A, y, 7, **known).residual_norm * (1 + 1e-9)
        assert result.residual_norm <= rival
        assert fp.recover(A, y, 7, **known).residual_norm <= rival


@pytest.mark.parametrize(("n_groups", "k"), [(13, 13), (11, None)])
def test_recover_finds_more_groups_than_the_pursuits_can(n_groups, k):
    labels, n_found = np.arange(400) // 5, 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        A, x = gaussian(rng, (100, 400)), gaussian(rng, 400)
        x *= np.isin(labels, rng.choice(80, n_groups, replace=False))
        n_found += relative_error(fp.recover(A, A @ x, k, groups=labels).x, x) < 1e-6
    assert n_found >= 18


def test_message_passing_is_not_upset_by_large_included_coefficients():
    n_found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        A, x = gaussian(rng, (100, 400)), gaussian(rng, 400) * (np.arange(400) < 39)
        x[:3] = 1e4, -300, 1e-2
        n_found += relative_error(fp.recover(A, A @ x, 36, include=range(3)).x, x) < 1e-10
    assert n_found >= 8


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("sizes", [UNEVEN, (1,) * 96], ids=["groups", "include alone"])
def test_without_k_the_size_is_chosen_from_what_the_included_columns_leave(sizes, noise, form):
    for seed in range(3):
        A, x, y, known = grouped_problem(sizes, 4, noise=noise, seed=seed)
        assert_recovered(fp.recover(FORMS[form](A), y, **known), x, 0.05)
        y += 1000 * A[:, known["include"][0]]
        assert_array_equal(fp.recover(FORMS[form](A), y, **known).support, np.flatnonzero(x))


@pytest.mark.parametrize("form", FORMS)
def test_without_k_noise_gets_no_group_and_factors_are_found(form):
    for seed in range(4):
        A, labels, rng = dummy_coded(seed)
        known, y = {"groups": labels, "include": [0]}, 50 + rng.standard_normal(len(A))
        assert_allclose(fp.recover(FORMS[form](A), y, **known).coef, [y.mean()])
        y += A[:, labels == "factor 1"] @ np.arange(7) + A[:, labels == "factor 2"] @ [0, 2]
        result = fp.recover(FORMS[form](A), y, **known)
        assert chosen_groups(result, **known) == {"factor 1", "factor 2"}


def test_without_k_noise_seldom_gets_any_of_a_few_columns():
    # The criterion takes the best of eight if its F is above 7, which has a chance of 7%.
    rng = np.random.default_rng(0)
    batch = fp.recover(gaussian(rng, (150, 8)), gaussian(rng, (150, 300)))
    assert np.mean(batch.x.any(axis=0)) < 0.12


def test_without_k_a_tolerance_gives_the_sparsest_fit_within_it():
    A, x, y, known = grouped_problem(k=5, noise=0.01)
    assert_recovered(fp.recover(A, y, atol=0.12, **known), x, 0.05)
