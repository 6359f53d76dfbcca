"""Problems on which the plain pursuits fail."""

import numpy as np
from numpy.linalg import norm

from .problems import conditioned, gaussian, sparse_vector
from .reference.verbs import least_squares


def ill_conditioned(m=60, n=150, k=10, *, dtype=np.float64, noise=0.0, seed=0):
    """Return A of condition number 1,000, x and y. The noise is relative to ‖Ax‖."""
    rng = np.random.default_rng(seed)
    A = conditioned(rng, max(m, n), min(m, n), 1e3, dtype)
    A, x = A if m > n else A.T, sparse_vector(rng, n, k, dtype)
    return A, x, A @ x + float(noise * norm(A @ x) / np.sqrt(m)) * gaussian(rng, m, dtype)


def oracle_error(A, x, y):
    """The error of least squares on the true support."""
    return norm(least_squares(A, y, np.flatnonzero(x)) - x)


def correlated(m, n, k, *, rho=0.9, noise=0.3, dtype=np.float64, seed=0):
    """Return columns of uneven norms whose neighbours correlate at rho, x, and a noisy y."""
    rng = np.random.default_rng(seed)
    mixing = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(range(n), range(n))))
    A = (gaussian(rng, (m, n), dtype) @ mixing.T).astype(dtype)
    units = rng.uniform(0.2, 5, n).astype(A.real.dtype)
    x = sparse_vector(rng, n, k, dtype)
    return A * units, x / units, A @ x + noise * gaussian(rng, m, dtype)
