"""OMP on a very sparse A estimates its gradient by rows, which must never change an answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fastpursuit as fp

from ...problems import PRECISIONS, gaussian, sparse_vector


def sparse_problem(dtype=np.float64, noise=0.01, seed=0):
    rng = np.random.default_rng(seed)
    A = gaussian(rng, (301, 703), dtype) * (rng.random((301, 703)) < 0.03)
    A *= rng.uniform(0.1, 10, 703).astype(A.real.dtype)
    return A, A @ sparse_vector(rng, 703, 30, dtype) + noise * gaussian(rng, 301, dtype)


def assert_same_as_dense(A, y, k, **options):
    per_solve = {"mask": options.pop("mask")} if "mask" in options else {}
    solver = fp.Solver(sparse.csr_array(A), k, "omp", **options)
    assert solver._problem(A.dtype).runner().ws.row_screen
    solver.solve(y[::-1])
    result, expected = solver.solve(y, **per_solve), fp.omp(A, y, k, **options, **per_solve)
    assert_array_equal(result.support, expected.support)
    assert (result.n_iter, result.status) == (expected.n_iter, expected.status)
    assert_allclose(result.x, expected.x, atol=np.finfo(A.dtype).eps ** 0.5)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_every_precision(dtype, noise):
    for seed in range(3):
        assert_same_as_dense(*sparse_problem(dtype, noise, seed), 50)


@pytest.mark.parametrize(
    "options",
    [{"positive": True}, {"normalize": False}, {"inner": "cg"}, {"mask": np.arange(301) % 4 > 0}],
    ids=lambda options: next(iter(options)),
)
def test_options(options):
    assert_same_as_dense(*sparse_problem(), 40, **options)


def test_coefficients_of_every_size():
    A, _ = sparse_problem()
    assert_same_as_dense(A, A[:, :12] @ np.geomspace(1, 1e-8, 12), 20)


def test_ties_and_a_full_column():
    A, y = sparse_problem()
    A[:, 400:500], A[:, 7] = -A[:, :100], 1
    assert_same_as_dense(A, y + 1, 40)
    assert_same_as_dense(np.eye(200), np.ones(200), 10)


def test_a_sparse_matrix_is_not_copied_beyond_the_budget():
    A, _ = sparse_problem()
    solver = fp.Solver(sparse.csc_array(A), 30, "omp", memory_budget=1000)
    assert solver._problem(A.dtype).runner().ws.row_screen is None
