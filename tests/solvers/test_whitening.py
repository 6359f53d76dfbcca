"""`whiten=True` rescues ill-conditioned rows, and does no harm under noise or rank deficiency."""

import numpy as np
import pytest
from numpy.linalg import cholesky, norm, solve
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..hard_problems import ill_conditioned, oracle_error
from ..problems import CORE, DOUBLE, FORMS, LEAST_SQUARES, assert_recovered, gaussian, problem
from ..reference import REFERENCES
from ..routes.test_routes import answers_by_route, assert_routes_agree


@pytest.mark.parametrize("method", LEAST_SQUARES)
def test_an_ill_conditioned_matrix(method):
    A, x, y = ill_conditioned(k=8)
    assert_recovered(getattr(fp, method)(A, y, 8, whiten=True), x, 1e-6)


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("method", CORE)
def test_the_supports_are_those_of_the_method_on_whitened_rows(method, dtype):
    A, _, y = ill_conditioned(k=14, dtype=dtype)
    seen = []
    getattr(fp, method)(A, y, 14, whiten=True, max_iter=2, callback=seen.append)
    unit = A / norm(A, axis=0)
    factor = cholesky(unit @ unit.conj().T)
    B = solve(factor, unit)
    reference = REFERENCES[method](B / norm(B, axis=0), solve(factor, y), 14)
    assert len(seen) == 2
    for current, expected in zip(seen, reference, strict=False):
        assert_array_equal(current.support, np.flatnonzero(expected))
        assert_allclose(current.residual_norm, norm(y - A @ current.x), atol=1e-12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("shape", [(40, 1100), (1100, 40)])
def test_matrices_longer_than_a_strip(shape, dtype, form):
    A, x, y = ill_conditioned(*shape, 4, dtype=dtype)
    assert_recovered(fp.stp(FORMS[form](A), y, 4, whiten=True), x, 1e-6)


@pytest.mark.parametrize("shape", [(100, 300), (200, 80)])
def test_noise_on_weak_rows_is_not_amplified(shape):
    ratios = []
    for seed in range(9):
        A, x, y = ill_conditioned(*shape, 15, noise=1e-3, seed=seed)
        ratios.append(norm(fp.stp(A, y, 15, whiten=True).x - x) / oracle_error(A, x, y))
    assert np.median(ratios) < 1.5


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("method", CORE)
def test_repeated_and_empty_rows(method, noise):
    A, x, _ = problem()
    A = np.vstack([A, A[:20], np.zeros((5, 128))])
    y = A @ x + noise * gaussian(np.random.default_rng(0), len(A))
    result = getattr(fp, method)(A, y, 6, whiten=True)
    assert norm(result.x - x) < 1.01 * oracle_error(A, x, y) + 1e-12


def test_atol_is_in_the_callers_norm():
    A, _, y = ill_conditioned()
    atol = 0.05 * norm(y)
    result = fp.omp(A, y, atol=atol, whiten=True)
    assert result.status == fp.Status.TOLERANCE
    assert norm(y - A @ result.x) <= atol < result.history[-2]


def test_with_positive_joint_and_a_start():
    A, x, y = ill_conditioned()
    assert_recovered(fp.stp(A, A @ abs(x), 10, whiten=True, positive=True), abs(x))
    X = (x != 0)[:, None] * gaussian(np.random.default_rng(0), (150, 3))
    assert_allclose(fp.htp(A, A @ X, 10, whiten=True, joint=True).x, X, atol=1e-8)
    assert fp.htp(A, y, 10, whiten=True, x0=1.01 * x).n_iter == 1


@pytest.mark.parametrize("method", ["omp", "stp"])
def test_the_routes_agree(method):
    A, _, y = ill_conditioned()
    Y = y[:, None] + 1e-4 * gaussian(np.random.default_rng(0), (60, 6))
    assert_routes_agree(answers_by_route(method, A, Y, 10, whiten=True), 1e-8)


def test_a_new_matrix_of_the_same_shape_gets_its_own_rotation():
    for seed in range(3):
        A, x, y = ill_conditioned(seed=seed)
        assert_recovered(fp.stp(A, y, 10, whiten=True), x)


def test_a_zero_matrix_gives_zero():
    for shape in [(8, 12), (12, 8)]:
        assert not fp.htp(np.zeros(shape), np.ones(shape[0]), 3, whiten=True).x.any()


def test_what_cannot_be_whitened_is_refused():
    A, _, y = problem()
    with pytest.raises(ValueError, match=r"whiten=True needs \d+ bytes.*memory_budget is 100"):
        fp.htp(A, y, 6, whiten=True, memory_budget=100)
    with pytest.raises(ValueError, match="mask with whiten=True"):
        fp.htp(A, y, 6, whiten=True, mask=np.ones(64, bool))
