"""Sensing by chosen rows of a unitary transform."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from ._arguments import COMPLEX_TYPES, grid_shape, operator_dtype, row_indices
from ._transform import Transform, over_sides


def subsampled_dct(
    n: int | tuple[int, ...], rows: ArrayLike, *, dtype: DTypeLike = np.float64
) -> LinearOperator:
    """Measure a signal by some rows of the orthonormal DCT-II, in O(n log n).

    Parameters
    ----------
    n : int or tuple of int
        Length of the signal, or its shape in any number of dimensions. A signal is flattened as
        by ``ravel()``.
    rows : array_like
        The frequencies kept: a boolean mask of that shape, or distinct indices into the flattened
        transform, in the order of the measurements. Frequency zero is at index 0.
    dtype : dtype, default float64
        float32, float64, complex64 or complex128.

    Returns
    -------
    LinearOperator of shape (m, n)
        ``scipy.fft.dctn(x, norm="ortho")[mask]``. Its rows are orthonormal.
    """
    return _subsampled(subsampled_dct, n, rows, operator_dtype(dtype), fft.dctn, fft.idctn)


def subsampled_fourier(
    n: int | tuple[int, ...], rows: ArrayLike, *, dtype: DTypeLike = np.complex128
) -> LinearOperator:
    """Measure a signal by some rows of the unitary Fourier transform, in O(n log n).

    Parameters
    ----------
    n : int or tuple of int
        Length of the signal, or its shape in any number of dimensions. A signal is flattened as
        by ``ravel()``.
    rows : array_like
        The frequencies kept: a boolean mask of that shape, or distinct indices into the flattened
        transform, in the order of the measurements. Frequency zero is at index 0.
    dtype : dtype, default complex128
        complex64 or complex128.

    Returns
    -------
    LinearOperator of shape (m, n)
        ``scipy.fft.fftn(x, norm="ortho")[mask]``. Its rows are orthonormal.
    """
    dtype = operator_dtype(dtype, COMPLEX_TYPES)
    return _subsampled(subsampled_fourier, n, rows, dtype, fft.fftn, fft.ifftn)


def _subsampled(
    maker: Callable,
    n: int | tuple[int, ...],
    rows: ArrayLike,
    dtype: np.dtype,
    transform: Callable,
    inverse: Callable,
) -> Transform:
    sides = grid_shape(n)
    kept = row_indices(rows, sides)
    return Transform(
        (kept.size, math.prod(sides)),
        dtype,
        partial(_measure, transform, sides, kept),
        partial(_back_project, inverse, sides, kept),
        partial(maker, sides if len(sides) > 1 else sides[0], kept, dtype=dtype),
    )


def _measure(
    transform: Callable, sides: tuple[int, ...], rows: np.ndarray, signals: np.ndarray
) -> np.ndarray:
    return over_sides(transform, sides, signals)[rows]


def _back_project(
    inverse: Callable, sides: tuple[int, ...], rows: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    spectra = np.zeros((math.prod(sides), *samples.shape[1:]), samples.dtype)
    spectra[rows] = samples
    return over_sides(inverse, sides, spectra, overwrite=True)
