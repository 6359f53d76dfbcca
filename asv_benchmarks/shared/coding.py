"""Problems for the greedy methods: masks and sets of patches, complex batches, and a sparse A."""

import numpy as np
from scipy import sparse

from .problems import BATCH, Case, sparse_signals

SET_SIZE, N_SETS, SET_K = 8, 500, 8
MASKED_K = 6
COMPLEX, WIDE = BATCH[0], Case(400, 2000, 40)
VERY_SPARSE, DENSITY = Case(2000, 10_000, 100), 0.005


def half_mask(shape: tuple[int, ...]) -> np.ndarray:
    """Return a mask that observes each entry with probability one half."""
    return np.asfortranarray(np.random.default_rng(0).random(shape) < 0.5)


def set_labels() -> np.ndarray:
    """Return labels that make sets of consecutive signals."""
    return np.arange(N_SETS).repeat(SET_SIZE)


def draw_complex(case: Case, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a complex Gaussian A with unit columns, and signals whose nonzeros have any phase."""
    rng = np.random.default_rng(case)
    A = rng.standard_normal((case.m, case.n)) + 1j * rng.standard_normal((case.m, case.n))
    A /= np.linalg.norm(A, axis=0)
    X = sparse_signals(case, count, rng)
    return A, A @ (X * np.exp(2j * np.pi * rng.random(X.shape)))


def draw_sparse(case: Case = VERY_SPARSE) -> tuple[sparse.csc_array, np.ndarray]:
    """Return a sparse A with Gaussian entries, and one signal."""
    rng, count = np.random.default_rng(case), int(DENSITY * case.m * case.n)
    places = rng.integers(case.m, size=count), rng.integers(case.n, size=count)
    A = sparse.csc_array((rng.standard_normal(count), places), shape=(case.m, case.n))
    return A, A @ sparse_signals(case, 1, rng)[:, 0]
