"""Any sequence of updates of the QR factor, against a fresh factorisation and LAPACK."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import cond, matrix_rank, norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from fastpursuit._arguments.matrices import as_matrix
from fastpursuit._kernels.fit.least_squares import fit, polish
from fastpursuit._kernels.matrix.gram import Gram
from fastpursuit._kernels.matrix.scaled import ScaledMatrix
from fastpursuit._kernels.qr.factor import Factor
from fastpursuit._kernels.qr.updating import update

from ...problems import DOUBLE, conditioned, gaussian
from ...reference.verbs import least_squares
from ..workspaces import iterate, loaded_runner, seeded, seeds, support_sequences

M, N, LARGEST = 75, 67, 50
EPS = np.finfo(float).eps

pytestmark = pytest.mark.parametrize("dtype", DOUBLE)
supports = support_sequences(N, LARGEST)
storage = st.sampled_from(
    [
        (np.ascontiguousarray, False),
        (np.asfortranarray, False),
        (sparse.csc_array, False),
        (np.ascontiguousarray, True),
    ]
)


def factor_of(factor):
    size = factor.rank
    return factor.members[:size].copy(), np.triu(factor.triangle[:size, :size])


def new_factor(A, with_gram=False):
    """An empty factor, which needs only the matrix and its Gram entries, and no workspace."""
    matrix = as_matrix(A).astype(A.dtype)
    B, gram = ScaledMatrix(A.dtype, M, N, matrix.kind, LARGEST), Gram(A.dtype)
    matrix.bind(B)
    dense = A.toarray() if sparse.issparse(A) else A
    B.column_norm[:] = norm(dense, axis=0)
    if with_gram:
        gram.use_all(B, dense.T @ dense.conj())
    else:
        gram.use_cache(B, LARGEST)
    return Factor(B, gram, LARGEST)


def assert_is_the_factor(factor, A, support):
    members, R = factor_of(factor)
    assert_array_equal(np.sort(members), np.sort(support))
    assert_array_equal(factor.position[members], np.arange(len(members)))
    assert np.count_nonzero(factor.position >= 0) == len(members)
    if len(members):
        # R is unique once its diagonal is positive.
        fresh = np.linalg.qr(A[:, members], mode="r")
        fresh *= (abs(fresh.diagonal()) / fresh.diagonal())[:, None]
        assert_allclose(R, fresh, atol=1e-11 * norm(fresh))


@pytest.mark.parametrize("orthogonal", [False, True])
@seeded
@given(seeds, storage, supports)
def test_updates_give_the_fresh_factor(dtype, orthogonal, seed, storage, supports):
    rng = np.random.default_rng(seed)
    A = gaussian(rng, (M, N), dtype) * rng.uniform(0.1, 10, N)
    factor = new_factor(storage[0](A), with_gram=storage[1])
    factor.orthogonal = orthogonal
    for support in supports:
        update(factor, support)
        assert factor.orthogonal == orthogonal
        assert_is_the_factor(factor, A, support)
        if orthogonal and factor.rank:
            (members, R), Q = factor_of(factor), factor.basis[: factor.rank, :M].T
            assert_allclose(Q.conj().T @ Q, np.eye(factor.rank), atol=1e-13)
            assert_allclose(Q @ R, A[:, members], atol=1e-12)


def test_a_repeated_support_reuses_the_factor(dtype):
    rng = np.random.default_rng(0)
    factor = new_factor(gaussian(rng, (M, N), dtype))
    update(factor, np.arange(20))
    factor.triangle[0, 19] += 1e-6  # a new factorisation would undo this
    marked = factor.triangle[0, 19]
    update(factor, rng.permutation(20))
    update(factor, np.arange(21))
    assert factor.triangle[0, 19] == marked


def test_rounding_does_not_build_up_over_thousands_of_swaps(dtype):
    rng = np.random.default_rng(0)
    A = gaussian(rng, (M, N), dtype)
    factor = new_factor(A)
    order, n_rotated = np.arange(N), 0
    for _ in range(3000):
        leaving, entering = rng.integers(LARGEST), rng.integers(LARGEST, N)
        order[[leaving, entering]] = order[[entering, leaving]]
        update(factor, order[:LARGEST])
        n_rotated += factor.n_downdates > 0
    assert n_rotated > 1000
    assert_is_the_factor(factor, A, order[:LARGEST])


@pytest.mark.parametrize("condition", [1e1, 1e4, 1e7])
@seeded
@given(seeds, storage, supports, st.sampled_from([0, 1e-6, 1]))
def test_fits_are_as_accurate_as_lapack(dtype, condition, seed, storage, supports, noise):
    rng = np.random.default_rng(seed)
    A = conditioned(rng, M, N, condition, dtype)
    supports = [*supports, np.arange(N)]
    y = A @ gaussian(rng, N, dtype) + noise * gaussian(rng, M, dtype)
    runner = loaded_runner(storage[0](A), y, with_gram=storage[1])
    for support in supports:
        fit(runner.ws, support)
        polish(runner.ws)
        expected = least_squares(A, y, support)
        # Two backward-stable solvers differ by no more than Wedin's perturbation bound.
        kappa = cond(A[:, support]) if len(support) else 1
        sensitivity = kappa * norm(expected) + kappa**2 * norm(y - A @ expected) / norm(A, 2)
        assert norm(iterate(runner.ws) - expected) <= 100 * EPS * sensitivity


@seeded
@given(seeds, storage, supports, st.integers(1, 40))
def test_dependent_columns_are_left_out(dtype, seed, storage, supports, rank):
    rng = np.random.default_rng(seed)
    A = gaussian(rng, (M, rank), dtype) @ gaussian(rng, (rank, N), dtype)
    A[:, 1], A[:, 2], A[:, 3] = 0, A[:, 0], A[:, 4] - 3 * A[:, 5]
    y = gaussian(rng, M, dtype)
    runner = loaded_runner(storage[0](A), y, with_gram=storage[1])
    for support in filter(len, supports):
        fit(runner.ws, support)
        members, _ = factor_of(runner.ws.factor)
        assert set(members) <= set(support)
        assert len(members) == matrix_rank(A[:, support])
        assert_allclose(A @ iterate(runner.ws), A @ least_squares(A, y, support), atol=1e-7)
