"""`joint=labels` gives each set of columns the answer that `joint=True` gives it alone."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..problems import CORE, FORMS, PRECISIONS, batch_problem

LABELS = np.random.default_rng(0).permutation(np.repeat(np.arange(15), [1, 2, 3, 3, 7] * 3))


def signals(dtype=np.float64, count=48):
    A, _, Y = batch_problem(count, 30, 70, 2, dtype=dtype, noise=0.05)
    return A * np.linspace(1, 3, 70, dtype=A.real.dtype), Y


def assert_solved_by_sets(batch, labels, solve, accuracy=1e-9):
    assert len(batch) == len(labels)
    for label in set(labels):
        columns = [i for i, other in enumerate(labels) if other == label]
        for i, expected in zip(columns, solve(columns), strict=True):
            result = batch[i]
            assert_array_equal(result.support, expected.support)
            assert_allclose(result.coef, expected.coef, atol=accuracy)
            assert_allclose(result.residual_norm, expected.residual_norm, atol=accuracy)
            # Where two stages of recover find one answer, rounding decides which is named.
            if result.method == expected.method:
                assert result.status == expected.status
                assert_allclose(result.history, expected.history, atol=10 * accuracy)


@pytest.mark.parametrize("method", [*CORE, "recover"])
@pytest.mark.parametrize("form", FORMS)
def test_every_joint_method_on_uneven_scattered_sets(method, form):
    (A, Y), solve = signals(), getattr(fp, method)
    A = FORMS[form](A)
    batch = solve(A, Y, 4, joint=LABELS)
    assert_solved_by_sets(batch, LABELS, lambda s: solve(A, Y[:, s], 4, joint=True), 1e-7)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("method", ["omp", "ols"])
@pytest.mark.parametrize("options", [{"k": 5}, {"atol": 1.0}], ids=str)
def test_greedy_sets_in_blocks(method, dtype, options):
    (A, Y), solve, labels = signals(dtype, 203), getattr(fp, method), np.arange(203) // 4
    accuracy = 1e4 * np.finfo(dtype).eps
    batch = solve(A, Y, joint=labels, **options)
    assert_solved_by_sets(
        batch, labels, lambda s: solve(A, Y[:, s], joint=True, **options), accuracy
    )


def test_estimate_learns_a_prior_for_each_set():
    (A, Y), labels = signals(count=5), ["a", "b", "a", "b", "b"]
    batch = fp.estimate(A, Y, joint=labels)
    assert_solved_by_sets(batch, labels, lambda s: fp.estimate(A, Y[:, s], joint=True))
    assert_allclose(batch[2].noise, fp.estimate(A, Y[:, [0, 2]], joint=True)[1].noise)


@pytest.mark.parametrize("method", ["ols", "htp"])
def test_neither_the_route_nor_the_threads_change_the_answer(method):
    (A, Y), solve = signals(count=1000), getattr(fp, method)
    labels = np.random.default_rng(1).integers(300, size=1000)
    expected = solve(A, Y, 4, joint=labels).x
    assert_array_equal(solve(A, Y, 4, joint=labels, n_jobs=3).x, expected)
    assert_array_equal(solve(A, Y, 4, joint=[f"set {i}" for i in labels]).x != 0, expected != 0)
    with ThreadPoolExecutor(2) as executor:
        assert_array_equal(solve(A, Y, 4, joint=labels, executor=executor).x, expected)
    labelled = pickle.loads(pickle.dumps(fp.Solver(A, 4, method, joint=labels)))
    assert_allclose(labelled.solve(Y).x, expected, atol=1e-10)
    for joint in (False, True):
        solver = fp.Solver(A, 4, method, joint=joint)
        assert_array_equal(solver.solve(Y, joint=labels, n_jobs=2).x, labelled.solve(Y).x)


def test_a_start_goes_with_its_column():
    A, Y = signals()
    x0 = fp.omp(A, Y, 4, joint=LABELS).x
    batch = fp.htp(A, Y, 4, joint=LABELS, x0=x0, max_iter=1)
    options = {"joint": True, "max_iter": 1}
    assert_solved_by_sets(batch, LABELS, lambda s: fp.htp(A, Y[:, s], 4, x0=x0[:, s], **options))


def test_a_callback_sees_each_set_grow():
    (A, Y), seen = signals(count=5), []
    batch = fp.omp(A, Y, 2, joint=[0, 1, 0, 1, 1], callback=seen.append)
    assert [(len(current), current.n_iter[0]) for current in seen] == [
        (2, 1),
        (2, 2),
        (3, 1),
        (3, 2),
    ]
    assert_allclose(seen[-1].history[0], batch[1].history)


def test_no_signals_and_zero_signals():
    A, Y = signals()
    assert fp.ols(A, Y[:, :0], 3, joint=[]).x.shape == (70, 0)
    Y[:, LABELS == 4] = Y[:, np.flatnonzero(LABELS == 9)[0]] = 0
    batch = fp.ols(A, Y, 3, joint=LABELS)
    assert_solved_by_sets(batch, LABELS, lambda s: fp.ols(A, Y[:, s], 3, joint=True))


@pytest.mark.parametrize("method", ["omp", "htp"])
@pytest.mark.parametrize("column", [0, 17, 47])
def test_a_nan_names_its_signal(method, column):
    A, Y = signals()
    Y[3, column] = np.nan
    with pytest.raises(ValueError, match=f"in signal {column} "):
        getattr(fp, method)(A, Y, 3, joint=LABELS)


def test_bad_labels_and_combinations_are_refused():
    A, Y = signals(count=3)
    for message, y, options in [
        ("each of the 3 signals, not 2", Y, {"joint": np.arange(2)}),
        (r"not shape \(3, 1\)", Y, {"joint": np.zeros((3, 1), int)}),
        ("one is missing", Y, {"joint": [0.0, np.nan, 1.0]}),
        ("y must be 2-D", Y[:, 0], {"joint": [0]}),
        ("mask with joint=labels", Y, {"joint": [0, 0, 1], "mask": Y > 0}),
        ("positive=True with joint", Y, {"joint": [0, 0, 1], "positive": True}),
    ]:
        with pytest.raises(ValueError, match=message):
            fp.omp(A, y, 2, **options)
    with pytest.raises(ValueError, match="joint is not supported by iht"):
        fp.iht(A, Y, 2, joint=[0, 0, 1])
    with pytest.raises(ValueError, match="joint is not supported by iht"):
        fp.Solver(A, 2, "iht").solve(Y, joint=[0, 0, 1])
    with pytest.raises(ValueError, match="positive=True with joint"):
        fp.Solver(A, 2, "omp", positive=True).solve(Y, joint=[0, 0, 1])
