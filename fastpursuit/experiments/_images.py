"""Measuring a grey image, and recovering it in a wavelet basis."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import diags_array
from scipy.sparse.linalg import aslinearoperator

from .._arguments import scalars as check
from .._extras import import_extra
from ..operators import subsampled_dct, wavelet_basis
from ._methods import as_method, estimate_from
from ._problems import random_matrix
from ._timing import timed

PHOTOGRAPHS = ("camera", "ascent", "aero")
_MEASUREMENTS_PER_COEFFICIENT = 6


class ImageRecovery(NamedTuple):
    """An image recovered from measurements.

    Attributes
    ----------
    image : ndarray
        The estimate, neither rounded nor clipped.
    psnr : float
        Its peak signal-to-noise ratio in dB, for a peak of 255.
    relative_error : float
        ‖estimate − original‖ / ‖original‖, over all pixels.
    seconds : float
        Time in the solver, with any compiling that a first call needs.
    """

    image: np.ndarray
    psnr: float
    relative_error: float
    seconds: float


def load_photograph(name: str = "camera") -> np.ndarray:
    """Return a 512×512 grey photograph that PyWavelets ships, as floats from 0 to 255.

    Parameters
    ----------
    name : {"camera", "ascent", "aero"}

    Returns
    -------
    ndarray of shape (512, 512)
    """
    load = getattr(import_extra("pywt.data", "wavelets"), check.choice("name", name, PHOTOGRAPHS))
    return load().astype(np.float64)


def psnr(original: ArrayLike, estimate: ArrayLike, peak: float = 255.0) -> float:
    """Return the peak signal-to-noise ratio, 10·log10(peak² / mean squared error), in dB.

    Parameters
    ----------
    original, estimate : array_like
        Two images of one shape.
    peak : float, default 255
        The value of white.

    Returns
    -------
    float
        Infinite if the images are equal.
    """
    first, second = np.asarray(original, np.float64), np.asarray(estimate, np.float64)
    if first.shape != second.shape:
        raise ValueError(f"estimate has shape {second.shape}; pass one of shape {first.shape}")
    with np.errstate(divide="ignore"):
        ratio = check.number("peak", peak) ** 2 / np.mean((first - second) ** 2)
        return float(10 * np.log10(ratio))


def recover_by_columns(
    image: ArrayLike,
    sampling_rate: float,
    method: Any = "cghtp",
    *,
    k: int | None = None,
    wavelet: str = "sym8",
    seed: int = 0,
) -> ImageRecovery:
    """Measure every column with one Gaussian matrix, and recover them as a batch.

    Parameters
    ----------
    image : array_like of shape (height, width)
        Grey levels from 0 to 255. The height must be even; a power of two works best.
    sampling_rate : float
        Measurements per pixel, in (0, 1].
    method : str, callable or Method, default "cghtp"
        The solver. It is given all columns at once, as a y of shape (m, width). "estimate"
        is told the basis, and takes no k.
    k : int, optional
        Wavelet coefficients per column. The default is a sixth of its measurements.
    wavelet : str, default "sym8"
        As in `fastpursuit.operators.wavelet_basis`.
    seed : int, default 0
        Fixes the matrix.

    Returns
    -------
    ImageRecovery
    """
    pixels = _grey_image(image)
    height = len(pixels)
    basis = wavelet_basis(height, wavelet)
    sensing = random_matrix(_n_measurements(sampling_rate, height), height, seed=seed)
    return _recover(pixels, pixels, sensing, basis, method, k)


def recover_whole_image(
    image: ArrayLike,
    sampling_rate: float,
    method: Any = "cghtp",
    *,
    k: int | None = None,
    wavelet: str = "sym8",
    seed: int = 0,
) -> ImageRecovery:
    """Measure the image as one signal, and recover it through a 2-D wavelet operator.

    The pixels' signs are flipped at random, and random DCT coefficients of the result are kept.
    Without the flips, the few low frequencies that hold most of the picture would be missed.
    No matrix is formed.

    Parameters
    ----------
    image : array_like of shape (height, width)
        Grey levels from 0 to 255. Both sides must be even; powers of two work best.
    sampling_rate, wavelet, seed
        As in `recover_by_columns`.
    method : str, callable or Method, default "cghtp"
        The solver. It is given a ``LinearOperator``.
    k : int, optional
        Wavelet coefficients in all. The default is a sixth of the measurements.

    Returns
    -------
    ImageRecovery
    """
    pixels = _grey_image(image)
    n, m = pixels.size, _n_measurements(sampling_rate, pixels.size)
    rng = np.random.default_rng(check.integer("seed", seed, 0))
    # This size gives the columns unit norm on average, as in the Gaussian matrices.
    flips = aslinearoperator(diags_array(rng.choice([-1.0, 1.0], n) * math.sqrt(n / m)))
    sensing = subsampled_dct(n, np.sort(rng.permutation(n)[:m])) @ flips
    basis = wavelet_basis(pixels.shape, wavelet)
    return _recover(pixels, pixels.ravel(), sensing, basis, method, k)


def _recover(
    pixels: np.ndarray, signals: np.ndarray, sensing: Any, basis: Any, method: Any, k: int | None
) -> ImageRecovery:
    solver = as_method(method)
    if k is not None and solver.solver == "estimate":
        raise ValueError(f"estimate takes no k, but k is {k!r}; leave it out")
    y = sensing @ signals
    k = max(len(y) // _MEASUREMENTS_PER_COEFFICIENT, 1) if k is None else check.integer("k", k, 1)
    if solver.solver == "estimate":  # which gains from knowing the basis, and returns the signal
        output, seconds = timed(partial(solver, basis=basis), sensing, y, k)
        estimate = estimate_from(output, signals.shape, solver).reshape(pixels.shape)
    else:
        is_dense = isinstance(sensing, np.ndarray)
        A = sensing @ (basis @ np.eye(len(signals)) if is_dense else basis)
        output, seconds = timed(solver, A, y, k)
        estimate = (basis @ estimate_from(output, signals.shape, solver)).reshape(pixels.shape)
    error = np.linalg.norm(estimate - pixels) / (np.linalg.norm(pixels) or 1.0)
    return ImageRecovery(estimate, psnr(pixels, estimate), float(error), seconds)


def _grey_image(image: ArrayLike) -> np.ndarray:
    pixels = np.asarray(image)
    if pixels.ndim != 2 or pixels.dtype.kind not in "biuf":
        raise ValueError(
            f"image has shape {pixels.shape} and dtype {pixels.dtype}; pass a real 2-D array, "
            "and recover colours one channel at a time"
        )
    if not np.isfinite(pixels).all():
        raise ValueError("image holds NaN or infinity; replace those pixels")
    return pixels.astype(np.float64)


def _n_measurements(sampling_rate: float, n: int) -> int:
    return max(round(check.number("sampling_rate", sampling_rate, most=1) * n), 1)
