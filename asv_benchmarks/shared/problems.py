"""The seeded problems that the benchmarks solve.

They use NumPy alone, so that every commit under test is given the same numbers.
"""

from typing import NamedTuple

import numpy as np

RECOVERY_ERROR = 1e-4


class Case(NamedTuple):
    """An m×n matrix and k nonzeros; a nonzero `batch` is the number of signals per call."""

    m: int
    n: int
    k: int
    batch: int = 0

    def __repr__(self) -> str:
        signals = f", {self.batch} signals" if self.batch else ""
        return f"{self.m}x{self.n}, k={self.k}{signals}"


SINGLE = (Case(128, 256, 20), Case(100, 1000, 14), Case(400, 800, 80), Case(500, 1000, 150))
LARGE = Case(2000, 8000, 200)
BATCH = (Case(64, 256, 8, 20_000), Case(128, 512, 16, 5_000), Case(256, 1024, 32, 2_000))
# Sparse enough for the weakest methods, which fail on SINGLE.
EASY = (Case(128, 256, 12), Case(256, 512, 25), Case(400, 800, 40))

# The matrix of each paper's experiments, with a k that the methods it compares can recover.
CHTP_PAPER = Case(400, 800, 80)
CGHTP_PAPER = Case(128, 256, 20)
NSHTP_PAPER = Case(500, 1000, 150)
RHTP_PAPER = Case(256, 512, 51)
STP_PAPER = Case(100, 1000, 10)


def gaussian_matrix(case: Case, rng: np.random.Generator) -> np.ndarray:
    """Draw a C-ordered Gaussian matrix with unit-norm columns."""
    A = rng.standard_normal((case.m, case.n))
    A /= np.sqrt(np.einsum("ij,ij->j", A, A))  # no temporary, which would set the peak memory
    return A


def sparse_signals(case: Case, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` signals, one a column, each with k Gaussian nonzeros."""
    X = np.zeros((count, case.n))
    for x in X:
        x[rng.choice(case.n, case.k, replace=False)] = rng.standard_normal(case.k)
    return X.T


def draw(case: Case, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return A, X and Y = AX for `count` signals; the case is the seed."""
    rng = np.random.default_rng(case)
    A = gaussian_matrix(case, rng)
    X = sparse_signals(case, count, rng)
    return A, X, A @ X


def with_noise(clean: np.ndarray, decibels: float, rng: np.random.Generator) -> np.ndarray:
    """Add Gaussian noise, complex if the vector is, whose norm is that many decibels lower."""
    noise = rng.normal(size=2 * len(clean)).view(complex)
    noise = noise if np.iscomplexobj(clean) else noise.real
    return clean + np.linalg.norm(clean) / 10 ** (decibels / 20) / np.linalg.norm(noise) * noise


def relative_errors(estimates: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """Return the relative error of each column."""
    return np.linalg.norm(estimates - signals, axis=0) / np.linalg.norm(signals, axis=0)
