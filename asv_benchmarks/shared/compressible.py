"""Measurements of real signals, which are only compressible, and a lasso that is tuned on them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pywt
from scipy import fft
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpursuit as fp
from fastpursuit import operators
from fastpursuit.experiments import load_photograph

from .problems import with_noise

PHOTOGRAPHS = ("camera", "ascent", "aero")
_DECIBELS = 40  # of the measurements above their noise


class Measured(NamedTuple):
    """A problem, what `estimate` is told of it, and the ratio in dB of signal to error."""

    A: Any
    y: np.ndarray
    told: dict[str, Any]
    score: Callable[[np.ndarray], float]
    signal: np.ndarray | None = None


def _decibels(truth: np.ndarray, estimate: np.ndarray) -> float:
    return -10 * np.log10(np.sum(abs(estimate - truth) ** 2) / np.sum(abs(truth) ** 2))


def _measured(A: Any, signal: np.ndarray, basis: Any, rng: np.random.Generator) -> Measured:
    y = with_noise(A @ signal.ravel(), _DECIBELS, rng)
    return Measured(A, y, {"basis": basis}, lambda x: _decibels(signal.ravel(), x), signal)


def ecg(rng: np.random.Generator, m: int = 250) -> Measured:
    """Take Gaussian measurements of the 1,024 samples of PyWavelets' electrocardiogram."""
    basis = operators.wavelet_basis(1024, "sym8", 5)
    return _measured(rng.normal(size=(m, 1024)) / 32, 1.0 * pywt.data.ecg(), basis, rng)


def block(rng: np.random.Generator, m: int = 250) -> Measured:
    """Take Gaussian measurements of a 32×32 block from anywhere in a photograph."""
    top, left = rng.integers(480, size=2)
    pixels = load_photograph(str(rng.choice(PHOTOGRAPHS)))[top : top + 32, left : left + 32]
    return _measured(rng.normal(size=(m, 1024)) / 32, pixels, operators.dct_basis((32, 32)), rng)


def untold(problem: Measured) -> Measured:
    """Multiply a dense A by the basis, and tell nothing."""
    basis = problem.told["basis"]
    return Measured((basis.H @ problem.A.T).T, problem.y, {}, lambda x: problem.score(basis @ x))


def _photograph(name: str, side: int) -> tuple[np.ndarray, Any]:
    pixels = load_photograph(name).reshape(side, -1, side, 512 // side).mean(axis=(1, 3))
    return pixels, operators.wavelet_basis((side, side), "db4", 3)


def scrambled(rng: np.random.Generator, name: str = "camera", side: int = 128) -> Measured:
    """Keep a quarter of the DCT of a photograph, after flipping its pixels' signs at random."""
    n = side * side
    flips = aslinearoperator(diags_array(np.sign(rng.normal(size=n))))
    A = operators.subsampled_dct(n, rng.permutation(n)[: n // 4]) @ flips
    return _measured(A, *_photograph(name, side), rng)


def fourier(rng: np.random.Generator, name: str = "camera", side: int = 128) -> Measured:
    """Keep a quarter of a photograph's frequencies, and most of the low ones, as MRI does."""
    squares = (16 * fft.fftfreq(side)) ** 2
    # The rows are those whose exponential clocks ring first. The mean is always kept.
    clocks = rng.exponential(size=(side, side)) * (1 + np.add.outer(squares, squares))
    clocks[0, 0] = 0
    A = operators.subsampled_fourier((side, side), clocks <= np.quantile(clocks, 0.25))
    return _measured(A, *_photograph(name, side), rng)


def missing_traces(rng: np.random.Generator, path: Path) -> Measured:
    """Fit plane waves to half of a seismic gather's traces, and score them on the others."""
    traces, shape = np.load(path).astype(complex), (128, 256)
    kept, lost = np.split(rng.permutation(len(traces)), 2)

    def waves(x: np.ndarray) -> np.ndarray:
        return fft.ifft2(x.reshape(shape), norm="ortho")

    def spectrum(samples: np.ndarray) -> np.ndarray:
        gather = np.zeros(shape, complex)
        gather[kept] = samples.reshape(len(kept), -1)
        return fft.fft2(gather, norm="ortho").ravel()

    y = traces[kept].ravel()
    A = LinearOperator(
        (len(y), 128 * 256), lambda x: waves(x)[kept].ravel(), spectrum, dtype=complex
    )
    return Measured(A, y, {"grid": shape}, lambda x: _decibels(traces[lost], waves(x)[lost].real))


def tuned_lasso(problem: Measured) -> np.ndarray:
    """Return the lasso's estimate, at whichever of seven penalties the truth shows to be best."""
    A, y, basis = problem.A, problem.y, problem.told.get("basis")
    if basis is not None:
        A = (basis.H @ A.T).T if isinstance(A, np.ndarray) else A @ basis
    x, estimates = None, []
    for penalty in abs(aslinearoperator(A).rmatvec(y)).max() * np.logspace(-1, -4, 7):
        x = fp.lasso(A, y, penalty, x0=x, tol=1e-4, max_iter=300).x
        estimates.append(x if basis is None else basis @ x)
    return max(estimates, key=problem.score)
