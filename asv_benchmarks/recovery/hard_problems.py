"""Problems beyond the papers' own: awkward matrices, and real signals that are not sparse."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pywt.data
from scipy.fft import dctn
from scipy.io import loadmat
from scipy.signal import lfilter

from fastpursuit.experiments import load_photograph, random_matrix
from fastpursuit.operators import wavelet_basis

from ..shared.compressible import PHOTOGRAPHS

# A, y, k, and the function that gives an estimate's relative error.
Trial = tuple[np.ndarray, np.ndarray, int, Callable[[np.ndarray], float]]


def relative_error(truth: np.ndarray, estimate: np.ndarray) -> float:
    """Return ‖estimate − truth‖ / ‖truth‖."""
    return float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def _ill_conditioned(m: int, n: int, **draw: int) -> np.ndarray:
    left, _, right = np.linalg.svd(random_matrix(m, n, **draw), full_matrices=False)
    return left * np.geomspace(1, 1e-3, m) @ right


def _correlated(m: int, n: int, **draw: int) -> np.ndarray:
    innovations = random_matrix(m, n, **draw)
    innovations[:, 1:] *= 0.6
    return lfilter([1], [1, -0.8], innovations)


MATRICES = {
    "condition number 1,000": _ill_conditioned,
    "neighbours correlated at 0.8": _correlated,
    "0/1 entries": lambda m, n, **draw: 1.0 * (random_matrix(m, n, **draw) > 0),
    "rows of a DCT": partial(random_matrix, kind="dct"),
}


def _in_wavelets(signals: np.ndarray) -> np.ndarray:
    """Return each signal's coefficients in an orthonormal basis, where errors keep their size."""
    basis = wavelet_basis(signals.shape[1:], "sym8" if signals.ndim == 2 else "haar")
    return (basis.H @ signals.reshape(len(signals), -1).T).T


def ecg() -> np.ndarray:
    """Return the 1,024 wavelet coefficients of PyWavelets' ECG, as one row."""
    return _in_wavelets(pywt.data.ecg()[None].astype(float))


def _photographs() -> np.ndarray:
    return np.array([load_photograph(name) for name in PHOTOGRAPHS])


def photograph_columns() -> np.ndarray:
    """Return the 512 wavelet coefficients of each column of three photographs."""
    return _in_wavelets(np.hstack(_photographs()).T)


def photograph_blocks() -> np.ndarray:
    """Return the 1,024 wavelet coefficients of each 32×32 patch of three photographs."""
    return _in_wavelets(_photographs().reshape(-1, 32, 16, 32).swapaxes(1, 2).reshape(-1, 32, 32))


def measured(signals: np.ndarray, m: int, k: int, seed: int, count: int) -> Iterator[Trial]:
    """Measure signals that are drawn at random, each by a new Gaussian matrix."""
    for trial, x in enumerate(np.random.default_rng(seed).choice(signals, count)):
        A = random_matrix(m, len(x), seed=seed, trial=trial)
        yield A, A @ x, k, partial(relative_error, x)


def _prediction_error(A: np.ndarray, y: np.ndarray, x: np.ndarray) -> float:
    return relative_error(y, A @ x)


def single_pixel_camera(path: Path, k: int, seed: int, count: int) -> Iterator[Trial]:
    """Fit a 32×32 image's DCT to four fifths of the rows, and predict the fifth left out."""
    data = loadmat(path)
    y, rng = data["y"].ravel(), np.random.default_rng(seed)
    A = dctn(data["A"].reshape(-1, 32, 32), axes=(1, 2), norm="ortho").reshape(len(y), -1)
    for _ in range(count):
        held_out = rng.permutation(len(y)) % 5 == 0
        yield A[~held_out], y[~held_out], k, partial(_prediction_error, A[held_out], y[held_out])
