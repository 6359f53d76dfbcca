"""Seeded recovery problems, and the lists of methods that the tests run on them."""

import numpy as np
from numpy.linalg import norm
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from .reference import REFERENCES

ITERATIVE = tuple(REFERENCES)
WITHOUT_LEAST_SQUARES = ("iht", "niht", "cgiht", "nsiht")
LEAST_SQUARES = tuple(method for method in ITERATIVE if method not in WITHOUT_LEAST_SQUARES)
CORE = ("omp", "ols", "htp", "chtp", "sp", "stp")
DOUBLE = (np.float64, np.complex128)
PRECISIONS = (*DOUBLE, np.float32, np.complex64)
FORMS = {"dense": np.asarray, "sparse": sparse.csr_array, "operator": aslinearoperator}


def gaussian(rng, shape, dtype=np.float64):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = (values + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    return values.astype(dtype)


def sparse_vector(rng, n, k, dtype=np.float64):
    x = np.zeros(n, dtype)
    x[rng.choice(n, k, replace=False)] = gaussian(rng, k, dtype)
    return x


def batch_problem(n_signals, m=64, n=128, k=6, *, dtype=np.float64, noise=0.0, seed=0):
    """Return A with unit Gaussian columns, X with k nonzeros a column, and Y = AX + noise."""
    rng = np.random.default_rng(seed)
    A = gaussian(rng, (m, n), dtype)
    A /= norm(A, axis=0)
    X = np.column_stack([sparse_vector(rng, n, k, dtype) for _ in range(n_signals)])
    return A, X, A @ X + noise * gaussian(rng, (m, n_signals), dtype)


def problem(*sizes, **options):
    """Return A, x and y, as `batch_problem` does, for one signal."""
    A, X, Y = batch_problem(1, *sizes, **options)
    return A, X[:, 0], Y[:, 0]


def conditioned(rng, m, n, condition, dtype=np.float64):
    """Return a tall matrix whose singular values fall geometrically from 1 to 1/condition."""
    left = np.linalg.qr(gaussian(rng, (m, n), dtype))[0]
    right = np.linalg.qr(gaussian(rng, (n, n), dtype))[0]
    return ((left * np.geomspace(1, 1 / condition, n)) @ right).astype(dtype)


def relative_error(estimate, truth):
    return norm(estimate - truth) / norm(truth)


def assert_recovered(result, x, accuracy=1e-8):
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))
    assert relative_error(result.x, x) < accuracy
