"""joint=True: the columns of y share one support."""

from concurrent.futures import Executor

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..problems import (
    CORE,
    FORMS,
    ITERATIVE,
    PRECISIONS,
    batch_problem,
    gaussian,
    problem,
    relative_error,
)
from ..reference.structured import Joint, iterates


def joint_problem(m=40, n=100, k=12, n_signals=4, *, dtype=np.float64, noise=0.0, seed=0):
    rng = np.random.default_rng([seed, 1])
    A, x, _ = problem(m, n, k, dtype=dtype, seed=seed)
    X = (x != 0)[:, None] * gaussian(rng, (n, n_signals), dtype)
    return A, X, A @ X + noise * gaussian(rng, (m, n_signals), dtype)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", CORE)
def test_every_iterate_is_that_of_the_literal_recurrence(method, form):
    A, _, Y = joint_problem(k=16, noise=0.2)
    seen = []
    getattr(fp, method)(FORMS[form](A), Y, 16, joint=True, normalize=False, callback=seen.append)
    assert len(seen) > 1
    for batch, expected in zip(seen, iterates(method, Joint, A, Y, 16), strict=False):
        assert_allclose(batch.x, expected, atol=1e-7)
        assert_allclose(batch.residual_norm, norm(Y - A @ expected, axis=0), atol=1e-7)


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_recovery_in_each_precision(dtype):
    A, X, Y = joint_problem(dtype=dtype)
    batch = fp.omp(A, Y, 12, joint=True)
    assert batch.x.dtype == dtype
    assert batch.converged.all()
    assert relative_error(batch.x, X) < 100 * np.finfo(dtype).eps


def test_sharing_recovers_what_separate_solves_cannot():
    A, X, Y = joint_problem(80, 240, 36, 8)
    assert relative_error(fp.omp(A, Y, 36).x, X) > 0.1
    assert relative_error(fp.omp(A, Y, 36, joint=True).x, X) < 1e-12


@pytest.mark.parametrize("method", CORE)
def test_the_result_lists_one_support_and_each_signals_own_residual(method):
    A, _, Y = joint_problem(noise=0.05)
    A = A * np.geomspace(1e-3, 1e3, 100)
    Y[:, 2] = 0
    batch = getattr(fp, method)(A, 1e6 * Y, 12, joint=True)
    support = batch.support[0]
    assert len(support) == 12
    assert_array_equal(batch.support, [support] * 4)
    assert_allclose(batch.x[support], Joint.fit(A[:, support], 1e6 * Y), rtol=1e-7)
    assert_allclose(batch.residual_norm, norm(1e6 * Y - A @ batch.x, axis=0))
    assert_array_equal(batch.to_sparse().toarray(), batch.x)


def test_the_tolerance_is_on_the_norm_of_all_residuals():
    A, _, Y = joint_problem(noise=0.05)
    history = fp.omp(A, Y, 12, joint=True).history[0]
    batch = fp.omp(A, Y, atol=1.0001 * history[7], joint=True)
    assert_array_equal(batch.n_iter, 8)
    assert norm(batch.residual_norm) == pytest.approx(history[7])


def test_one_signal_is_an_ordinary_solve_and_none_is_an_empty_batch():
    A, _, y = problem(noise=0.05)
    expected = fp.htp(A, y, 6).x
    assert_allclose(fp.htp(A, y, 6, joint=True).x, expected)
    assert_allclose(fp.htp(A, y[:, None], 6, joint=True).x, expected[:, None])
    assert fp.htp(A, np.empty((64, 0)), 6, joint=True).x.shape == (128, 0)


@pytest.mark.parametrize("method", CORE)
def test_a_solver_takes_any_number_of_signals(method):
    A, _, Y = joint_problem(noise=0.05)
    solver = fp.Solver(A, 12, method=method, joint=True)
    for signals in (Y, Y[:, :1], Y[:, 0], Y[:, :2], Y[:, ::-1]):
        expected = getattr(fp, method)(A, signals, 12, joint=True).x
        assert_allclose(solver.solve(signals).x, expected, atol=1e-10)


def test_a_start_at_the_answer_needs_no_iteration():
    A, X, Y = joint_problem()
    batch = fp.htp(A, Y, 12, joint=True, x0=X)
    assert_array_equal(batch.n_iter, 0)
    assert_allclose(batch.x, X)


def test_a_nan_is_located():
    A, _, Y = joint_problem()
    Y[5, 2] = np.nan
    with pytest.raises(ValueError, match=r"y\[5, 2\] is nan"):
        fp.omp(A, Y, 12, joint=True)


@pytest.mark.parametrize("method", [name for name in ITERATIVE if name not in CORE])
def test_other_methods_refuse_it(method):
    A, _, Y = joint_problem()
    with pytest.raises(ValueError, match=f"joint is not supported by {method}; .* use .*omp"):
        getattr(fp, method)(A, Y, 12, joint=True)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("positive", True),
        ("mask", np.ones((40, 4), bool)),
        ("n_jobs", 2),
        ("progress", True),
        ("executor", Executor()),
    ],
)
def test_an_unsupported_combination_is_named(option, value):
    A, _, Y = joint_problem()
    options = {"joint": True, option: value}
    message = f"(?=.*{option})(?=.*joint=True).*not supported"
    with pytest.raises(ValueError, match=message):
        fp.omp(A, Y, 12, **options)
    with pytest.raises(ValueError, match=message):
        fp.Solver(A, 12, method="omp", **options)


def test_a_callback_sees_the_residual_of_a_single_joint_signal():
    A, _, Y = batch_problem(1)
    seen = []
    fp.omp(A, Y, 3, joint=True, callback=seen.append)
    expected = [np.linalg.norm(Y - A @ batch.x) for batch in seen]
    np.testing.assert_allclose([batch.residual_norm[0] for batch in seen], expected)
