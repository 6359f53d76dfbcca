"""best_subset keeps its promises, as judged by fitting every subset."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..compiled_loops import solve_once
from ..hard_problems import correlated
from ..problems import DOUBLE, FORMS, PRECISIONS, conditioned, gaussian
from ..reference.subsets import least_after_one_exchange, least_residual, residual_on


def slack(dtype):
    return 1 + (1e-9 if dtype in DOUBLE else 1e-3)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("m", [8, 40])
def test_few_subsets_give_the_optimum(m, dtype):
    for seed in range(3):
        A, _, y = correlated(m, 10, 4, dtype=dtype, seed=seed)
        for k in range(1, min(m, 11)):
            result = fp.best_subset(A, y, k, effort=0)
            assert len(result.support) == k
            assert result.residual_norm <= least_residual(A, y, k) * slack(dtype) + 1e-6 * norm(y)
            assert result.residual_norm == pytest.approx(norm(y - A @ result.x), rel=1e-2)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_repeated_dependent_and_zero_columns_leave_the_optimum_in_reach(seed, positive):
    A, _, y = correlated(12, 11, 4, seed=seed)
    A[:, 2], A[:, 5], A[:, 7], A[:, 9] = 3 * A[:, 0], 0, A[:, 1] - A[:, 3], -A[:, 4]
    for k in range(1, 12):
        result = fp.best_subset(A, y, k, positive=positive, effort=0)
        assert result.residual_norm == pytest.approx(least_residual(A, y, k, positive), rel=1e-8)
        assert 2 not in result.support or 0 not in result.support
        assert not positive or result.x.min() >= 0


@pytest.mark.parametrize("condition", [1e4, 1e9])
def test_nearly_dependent_columns_give_the_optimum(condition):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        A, y = conditioned(rng, 30, 11, condition), gaussian(rng, 30)
        for k in (2, 5, 8):
            assert fp.best_subset(A, y, k).residual_norm <= least_residual(A, y, k) * (1 + 1e-6)


def test_a_pair_that_only_helps_together_is_found_among_the_most_subsets():
    rng = np.random.default_rng(0)
    A, y = gaussian(rng, (2, 30, 447))[0], gaussian(rng, 30)  # 99,681 pairs
    A[:, 300] -= y * (y @ A[:, 300]) / (y @ y)
    A[:, 400] = A[:, 300] + 1e-3 * y
    assert_array_equal(fp.best_subset(A, y, 2, effort=0).support, [300, 400])
    assert fp.ols(A, y, 2).residual_norm > 0.5 * norm(y)


def test_a_few_columns_are_left_out_of_many():
    A, _, y = correlated(150, 100, 100, noise=3.0)
    kept = min(residual_on(A, y, np.delete(range(100), j)) for j in range(100))
    assert fp.best_subset(A, y, 99).residual_norm == pytest.approx(kept, rel=1e-9)
    assert kept < fp.best_subset(A, y, 98).residual_norm <= fp.ols(A, y, 98).residual_norm


def test_ties_go_to_the_lowest_columns():
    assert_array_equal(fp.best_subset(np.eye(40), np.ones(40), 7).support, range(7))


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("effort", [0, 2])
def test_no_greedy_method_and_no_exchange_does_better(effort, dtype):
    for seed in range(4):
        A, _, y = correlated(30, 60, 10, dtype=dtype, seed=seed)
        result = fp.best_subset(A, y, 6, effort=effort)
        rivals = [fp.omp(A, y, 6).residual_norm, fp.ols(A, y, 6).residual_norm]
        rivals.append(least_after_one_exchange(A, y, result.support))
        assert result.residual_norm <= min(rivals) * slack(dtype)


@pytest.mark.parametrize("seed", range(6))
def test_no_exchange_does_better_under_positivity(seed):
    A, x, _ = correlated(30, 60, 10, seed=seed)
    y = A @ abs(x) + 0.3 * gaussian(np.random.default_rng(seed), 30)
    result = fp.best_subset(A, y, 6, positive=True)
    rivals = [greedy(A, y, 6, positive=True).residual_norm for greedy in (fp.omp, fp.ols)]
    rivals.append(least_after_one_exchange(A, y, result.support, positive=True))
    assert result.x.min() >= 0
    assert result.residual_norm <= min(rivals) * (1 + 1e-9)


def test_more_effort_fits_better():
    problems = [correlated(40, 150, 20, rho=0.95, seed=seed) for seed in range(8)]
    norms = [
        [fp.best_subset(A, y, 10, effort=effort).residual_norm for A, _, y in problems]
        for effort in range(4)
    ]
    assert np.all(np.diff(np.log(norms).mean(axis=1)) < 0)
    assert np.all(np.array(norms) <= np.array(norms[0]) * (1 + 1e-9))


def test_the_residual_of_a_path_never_rises():
    for seed in range(4):
        A, _, y = correlated(30, 80, 15, seed=seed)
        for method in ("best_subset", "auto"):
            assert np.all(np.diff(fp.path(A, y, 20, method).residual_norm) <= 1e-9)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_and_route_gives_one_answer(form):
    A, _, y = correlated(30, 60, 10)
    x, solver = fp.best_subset(A, y, 6).x, fp.Solver(form(A), 6, method="best_subset")
    assert_allclose(fp.best_subset(form(A), y, 6).x, x, atol=1e-7)
    assert_allclose(solver.solve(y).x, x, atol=1e-7)
    assert_allclose(solver.solve(np.c_[y[::-1], 1000 * y]).x[:, 1], 1000 * x, atol=1e-4)


def test_a_compiled_loop_gives_that_answer():
    A, _, y = correlated(30, 60, 10)
    x = np.zeros(60)
    solve_once(fp.Solver(A, 6, method="best_subset").workspace(), y, x, False)
    assert_allclose(x, fp.best_subset(A, y, 6).x, atol=1e-9)


def test_a_mask_is_the_problem_without_those_rows():
    A, _, y = correlated(40, 60, 10)
    mask = np.arange(40) % 4 > 0
    expected = fp.best_subset(A[mask], y[mask], 6).x
    assert_allclose(fp.best_subset(A, np.where(mask, y, np.nan), 6, mask=mask).x, expected)


def test_joint_signals_get_their_optimum():
    A, _, y = correlated(20, 12, 4)
    Y = np.c_[y, correlated(20, 12, 4, seed=1)[2]]
    assert norm(fp.best_subset(A, Y, 4, joint=True).residual_norm) == pytest.approx(
        least_residual(A, Y, 4)
    )


@pytest.mark.parametrize("effort", [-1, 4, 1.5, "high"])
def test_a_bad_effort_is_refused(effort):
    with pytest.raises((TypeError, ValueError), match="effort"):
        fp.best_subset(np.eye(3), np.ones(3), 1, effort=effort)
