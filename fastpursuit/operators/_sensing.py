"""Sensing by chosen rows of a unitary transform."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from ._arguments import COMPLEX_TYPES, operator_dtype, positive_integer, row_indices
from ._transform import Transform


def subsampled_dct(n: int, rows: ArrayLike, *, dtype: DTypeLike = np.float64) -> LinearOperator:
    """Measure a signal by some rows of the orthonormal DCT-II, in O(n log n).

    Parameters
    ----------
    n : int
        Length of the signal.
    rows : array_like
        The frequencies kept: distinct indices, in the order of the measurements, or a boolean
        mask of length `n`.
    dtype : dtype, default float64
        float32, float64, complex64 or complex128.

    Returns
    -------
    LinearOperator of shape (m, n)
        ``scipy.fft.dct(x, norm="ortho")[rows]``. Its rows are orthonormal.
    """
    return _subsampled(subsampled_dct, n, rows, operator_dtype(dtype), fft.dct, fft.idct)


def subsampled_fourier(
    n: int, rows: ArrayLike, *, dtype: DTypeLike = np.complex128
) -> LinearOperator:
    """Measure a signal by some rows of the unitary Fourier transform, in O(n log n).

    Parameters
    ----------
    n : int
        Length of the signal.
    rows : array_like
        The frequencies kept: distinct indices, in the order of the measurements, or a boolean
        mask of length `n`.
    dtype : dtype, default complex128
        complex64 or complex128.

    Returns
    -------
    LinearOperator of shape (m, n)
        ``scipy.fft.fft(x, norm="ortho")[rows]``. Its rows are orthonormal.
    """
    dtype = operator_dtype(dtype, COMPLEX_TYPES)
    return _subsampled(subsampled_fourier, n, rows, dtype, fft.fft, fft.ifft)


def _subsampled(
    maker: Callable,
    n: int,
    rows: ArrayLike,
    dtype: np.dtype,
    transform: Callable,
    inverse: Callable,
) -> Transform:
    n = positive_integer("n", n)
    kept = row_indices(rows, n)
    return Transform(
        (kept.size, n),
        dtype,
        partial(_measure, transform, kept),
        partial(_back_project, inverse, kept, n),
        partial(maker, n, kept, dtype=dtype),
    )


def _measure(transform: Callable, rows: np.ndarray, signals: np.ndarray) -> np.ndarray:
    return transform(signals, axis=0, norm="ortho")[rows]


def _back_project(inverse: Callable, rows: np.ndarray, n: int, samples: np.ndarray) -> np.ndarray:
    spectra = np.zeros((n, *samples.shape[1:]), samples.dtype)
    spectra[rows] = samples
    return inverse(spectra, axis=0, norm="ortho", overwrite_x=True)
