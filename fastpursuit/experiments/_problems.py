"""Seeded random matrices, sparse signals and measurements."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .._arguments import scalars as check
from ..operators import subsampled_dct, subsampled_fourier


def _gaussian(rng: Generator, *shape: int) -> np.ndarray:
    return rng.standard_normal(shape)


def _signs(rng: Generator, *shape: int) -> np.ndarray:
    return 2.0 * rng.integers(2, size=shape) - 1.0


def _independent_entries(draw: Callable, rng: Generator, m: int, n: int) -> np.ndarray:
    entries = draw(rng, m, n)
    entries /= math.sqrt(m)
    return entries


def _partial_transform(subsampled: Callable, rng: Generator, m: int, n: int) -> np.ndarray:
    if m > n:
        raise ValueError(f"m={m} exceeds the n={n} rows of the transform; pass m <= n")
    operator = subsampled(n, np.sort(rng.permutation(n)[:m]))
    return np.ascontiguousarray((operator.H @ np.eye(m)).conj().T) * math.sqrt(n / m)


MATRICES: dict[str, Callable[[Generator, int, int], np.ndarray]] = {
    "gaussian": partial(_independent_entries, _gaussian),
    "bernoulli": partial(_independent_entries, _signs),
    "dct": partial(_partial_transform, subsampled_dct),
    "fourier": partial(_partial_transform, subsampled_fourier),
}
SIGNALS = {"gaussian": _gaussian, "signs": _signs}
_STREAMS = ("matrix", "signal", "noise")


class Problem(NamedTuple):
    """A sparse-recovery problem with its answer: ``y = A @ x + noise``.

    Attributes
    ----------
    A : ndarray of shape (m, n)
    y : ndarray of shape (m,)
    k : int
        The number of nonzeros in `x`.
    x : ndarray of shape (n,)
    """

    A: np.ndarray
    y: np.ndarray
    k: int
    x: np.ndarray


def random_matrix(
    m: int, n: int, kind: str = "gaussian", *, seed: int = 0, trial: int = 0
) -> np.ndarray:
    """Draw a dense sensing matrix whose columns have a mean squared norm of about 1.

    Parameters
    ----------
    m, n : int
        The shape.
    kind : {"gaussian", "bernoulli", "dct", "fourier"}
        Entries from N(0, 1/m), entries ±1/√m, or m random rows of the orthonormal DCT or of the
        (complex) Fourier transform, times √(n/m).
    seed, trial : int
        Each pair gives an independent draw.

    Returns
    -------
    ndarray of shape (m, n)
    """
    draw = MATRICES[check.choice("kind", kind, MATRICES)]
    return draw(
        _generator("matrix", seed, trial), check.integer("m", m, 1), check.integer("n", n, 1)
    )


def sparse_signal(
    n: int, k: int, kind: str = "gaussian", *, seed: int = 0, trial: int = 0
) -> np.ndarray:
    """Draw a real signal with `k` nonzeros at uniformly random places.

    Parameters
    ----------
    n, k : int
        The length, and the number of nonzeros.
    kind : {"gaussian", "signs"}
        Nonzeros from N(0, 1), or ±1.
    seed, trial : int
        Each pair gives an independent draw. With the same pair, a larger `k` keeps the nonzeros
        of a smaller one and adds to them.

    Returns
    -------
    ndarray of shape (n,)
    """
    n, k = check.integer("n", n, 1), check.integer("k", k, 0)
    if k > n:
        raise ValueError(f"k={k} exceeds the length n={n}; pass k <= n")
    rng = _generator("signal", seed, trial)
    places, values = rng.permutation(n), SIGNALS[check.choice("kind", kind, SIGNALS)](rng, n)
    x = np.zeros(n)
    x[places[:k]] = values[:k]
    return x


def make_problem(
    m: int,
    n: int,
    k: int,
    *,
    matrix: Any = "gaussian",
    signal: str = "gaussian",
    noise: float = 0.0,
    seed: int = 0,
    trial: int = 0,
) -> Problem:
    """Draw the problem that a sweep with this `seed` solves in trial number `trial`.

    Parameters
    ----------
    m, n, k : int
        The numbers of measurements, unknowns and nonzeros.
    matrix : str or array_like of shape (m, n)
        A kind of `random_matrix`, or the matrix itself.
    signal : str
        A kind of `sparse_signal`.
    noise : float
        Standard deviation of the Gaussian noise on each measurement. It is circular if the
        matrix is complex.
    seed, trial : int
        Each pair gives an independent draw.

    Returns
    -------
    Problem
    """
    if isinstance(matrix, str):
        A = random_matrix(m, n, check.choice("matrix", matrix, MATRICES), seed=seed, trial=trial)
    else:
        A = np.asarray(matrix)
        check_matrix(A, m, n)
    x = sparse_signal(n, k, check.choice("signal", signal, SIGNALS), seed=seed, trial=trial)
    y = A @ x
    if check.number("noise", noise, zero=True):
        real, imaginary = _gaussian(_generator("noise", seed, trial), 2, m)
        y += noise * ((real + 1j * imaginary) / math.sqrt(2) if np.iscomplexobj(y) else real)
    return Problem(A, y, int(k), x)


def check_matrix(A: np.ndarray, m: int, n: int) -> None:
    """Raise unless a caller's own matrix has the stated shape."""
    if A.shape != (m, n):
        raise ValueError(f"matrix has shape {A.shape}; pass a dense array of shape {(m, n)}")


def _generator(stream: str, seed: int, trial: int) -> Generator:
    key = (_STREAMS.index(stream), check.integer("trial", trial, 0))
    return np.random.default_rng(
        np.random.SeedSequence(check.integer("seed", seed, 0), spawn_key=key)
    )
