"""Problems whose columns are correlated, as those of real dictionaries are."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from sklearn.preprocessing import PolynomialFeatures

from .problems import with_noise


class Mixture(NamedTuple):
    """A matrix, a noisy combination of some of its columns, and which those are."""

    A: np.ndarray
    y: np.ndarray
    support: np.ndarray


def _mix(
    A: np.ndarray, support: np.ndarray, coef: np.ndarray, decibels: float, rng: np.random.Generator
) -> Mixture:
    return Mixture(A, with_noise(A[:, support] @ coef, decibels, rng), np.sort(support))


def drifting_features(rng: np.random.Generator, m: int = 80, n: int = 14, k: int = 4) -> Mixture:
    """Mix features of which each correlates with the last at 0.9, at 14 dB."""
    shocks = rng.normal(size=(m, n))
    shocks[:, 1:] *= np.sqrt(1 - 0.9**2)
    coef = np.copysign(1 + rng.random(k), rng.normal(size=k))
    return _mix(lfilter([1], [1, -0.9], shocks), rng.permutation(n)[:k], coef, 14, rng)


def close_tones(rng: np.random.Generator) -> Mixture:
    """Mix five tones of a grid four times finer than the DFT's, two about a bin apart, at 20 dB."""
    gaps = [rng.integers(0, 256), rng.integers(3, 6), *rng.integers(8, 50, size=3)]
    coef = (1 - rng.random(5) / 2) * np.exp(1j * rng.uniform(0, 2 * np.pi, 5))
    waves = np.fft.ifft(np.eye(256), axis=0, norm="forward")[:64]
    return _mix(waves, np.add.accumulate(gaps) % 256, coef, 20, rng)


def mixed_spectra(library: np.ndarray, rng: np.random.Generator) -> Mixture:
    """Mix four spectra of a library, in positive shares, at 40 dB."""
    shares = rng.gamma(3, size=4)
    return _mix(library, rng.permutation(library.shape[1])[:4], shares / shares.sum(), 40, rng)


def blurred_spikes(rng: np.random.Generator) -> Mixture:
    """Mix 15 shifts of a Ricker wavelet, at least four samples apart, at 30 dB."""
    phase = 0.1 * np.pi * np.arange(300)
    wavelet = (1 - 2 * phase**2) * np.exp(-np.minimum(phase**2, 50))
    shifts = np.sort(rng.permutation(235)[:15]) + np.arange(10, 55, 3)
    coef = np.copysign(rng.uniform(0.3, 1, 15), rng.normal(size=15))
    return _mix(toeplitz(wavelet), shifts, coef, 30, rng)


def lorenz_equations(degree: int) -> list[Mixture]:
    """Return each Lorenz equation as an exact mixture of the monomials along a trajectory."""
    monomials = PolynomialFeatures(degree).fit(np.zeros((1, 3)))
    names = list(monomials.get_feature_names_out(["x", "y", "z"]))
    equations = [{"x": -10, "y": 10}, {"x": 28, "y": -1, "x z": -1}, {"z": -8 / 3, "x y": 1}]
    coef = np.array([[equation.get(name, 0) for equation in equations] for name in names])
    states = odeint(
        lambda state, _: monomials.transform([state])[0] @ coef, [-8, 8, 27], np.arange(2500) / 250
    )
    A = monomials.transform(states)
    return [Mixture(A, A @ column, np.flatnonzero(column)) for column in coef.T]
