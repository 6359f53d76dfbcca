"""Message passing follows its literal reference, and ends on a least-squares fit."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import fastpursuit as fp
from fastpursuit.operators import subsampled_dct

from ..hard_problems import ill_conditioned, oracle_error
from ..problems import DOUBLE, FORMS, PRECISIONS, assert_recovered, problem, sparse_vector
from ..reference.message_passing import vamp
from ..reference.verbs import least_squares


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("rows", ["general", "orthonormal"])
def test_the_iterates_are_the_references(rows, dtype):
    A, x, _ = problem(60, 150, 20, dtype=dtype)
    if rows == "orthonormal":
        A = np.linalg.qr(A.T)[0].T
    given, iterates = aslinearoperator(A) if rows == "orthonormal" else A, []
    fp.vamp(given, A @ x, 20, normalize=False, max_iter=8, callback=iterates.append)
    assert len(iterates) == 8
    # An operator's norm is only estimated, but exactly so if its rows are orthonormal.
    for iterate, expected in zip(iterates, vamp(A, A @ x, 20), strict=False):
        assert_allclose(iterate.x, expected, atol=1e-6)


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_it_recovers_in_every_precision(dtype):
    A, x, y = ill_conditioned(dtype=dtype)
    result = fp.vamp(A, y, 10)
    assert (result.x.dtype, result.method, result.converged) == (dtype, "vamp", True)
    assert_recovered(result, x, 1e-8 if dtype in DOUBLE else 1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_it_recovers_more_nonzeros_than_half_the_measurements(form):
    A, x, y = problem(150, 250, 80)
    assert_recovered(fp.vamp(FORMS[form](A), y, 80), x)


def test_small_coefficients_are_not_left_as_noise():
    A, x, _ = problem(100, 300, 25)
    x[np.flatnonzero(x)[:3]] = 1e-3, 1e-5, 1e-7
    assert_recovered(fp.vamp(A, A @ x, 25), x)


def test_noise_on_weak_rows_is_not_amplified():
    for seed in range(5):
        A, x, y = ill_conditioned(noise=1e-3, seed=seed)
        assert norm(fp.vamp(A, y, 10).x - x) < 3 * oracle_error(A, x, y)


@pytest.mark.parametrize("max_iter", [1, 4, 400])
def test_the_answer_is_a_fit_whatever_stops_the_run(max_iter):
    A, _, y = problem(k=12, noise=0.02)
    seen = []
    result = fp.vamp(A, y, 12, max_iter=max_iter, callback=seen.append)
    assert result.n_iter == len(seen) <= max_iter
    assert_allclose(result.history, [current.residual_norm for current in seen])
    assert_allclose(result.x, least_squares(A, y, result.support), atol=1e-10)


def test_positive_coefficients():
    A, x, _ = problem(60, 150, 26)
    assert_recovered(fp.vamp(A, A @ abs(x), 26, positive=True), abs(x))


def test_orthonormal_rows_need_no_copy():
    rng = np.random.default_rng(0)
    A, x = subsampled_dct(1024, np.sort(rng.permutation(1024)[:300])), sparse_vector(rng, 1024, 110)
    assert_recovered(fp.vamp(A, A @ x, 110, memory_budget=0), x)


def test_a_signal_along_one_strong_direction_does_not_make_rows_look_orthonormal():
    A, x, _ = problem(60, 150, 20)
    A, x = 1.0 * (A > 0), abs(x)
    assert_recovered(fp.vamp(aslinearoperator(A), A @ x, 20), x)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "call",
    [
        lambda A, y, **budget: fp.vamp(A, y, 6, **budget),
        lambda A, y, **budget: fp.vamp(A, 0 * y, 6, **budget),
        lambda A, y, **budget: fp.vamp(A, np.zeros((64, 50)), 6, **budget),
        lambda A, y, **budget: fp.path(A, 0 * y, 6, "vamp", **budget),
        lambda A, y, **budget: fp.Solver(A, 6, "vamp", **budget),
    ],
)
def test_a_copy_that_does_not_fit_is_refused_before_any_solve(call, form):
    A, _, y = problem()
    with pytest.raises(ValueError, match=r"vamp needs \d+ bytes.*memory_budget is 100"):
        call(FORMS[form](A), y, memory_budget=100)


def test_a_dense_matrix_with_orthonormal_rows_needs_no_copy():
    rng = np.random.default_rng(0)
    A = subsampled_dct(256, np.sort(rng.permutation(256)[:128])) @ np.eye(256)
    x = sparse_vector(rng, 256, 20)
    for _ in range(2):
        assert_recovered(fp.vamp(A, A @ x, 20, memory_budget=0), x)
    assert_recovered(fp.Solver(A, 20, "vamp", memory_budget=0).solve(A @ x), x)
    with pytest.raises(ValueError, match="vamp needs"):
        fp.vamp(np.ascontiguousarray(rng.random(A.shape)), A @ x, 20, memory_budget=0)


@pytest.mark.parametrize(
    "option",
    [{"x0": np.zeros(128)}, {"mask": np.ones(64, bool)}, {"joint": True}, {"whiten": True}],
)
def test_unsupported_options_are_named(option):
    A, _, y = problem()
    with pytest.raises(ValueError, match=f"{next(iter(option))} is not supported by vamp"):
        fp.vamp(A, y, 6, **option)
