"""The discrete cosine basis of signals and images."""

import math
from functools import partial

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from .._arguments.layout import Layout
from ._arguments import operator_dtype, signal_shape
from ._transform import Transform, over_sides


def dct_basis(shape: int | tuple[int, ...], *, dtype: DTypeLike = np.float64) -> LinearOperator:
    """Synthesise a signal or an image from its orthonormal DCT-II coefficients.

    Parameters
    ----------
    shape : int or (int, int)
        Length of the signal, or height and width of the image. Images and their coefficients
        are flattened row by row, as by ``ravel()``.
    dtype : dtype, default float64
        float32, float64, complex64 or complex128.

    Returns
    -------
    LinearOperator of shape (n, n)
        ``basis @ coefficients`` is the signal, and ``basis.H @ signal`` its coefficients.
    """
    sides = signal_shape(shape)
    n = math.prod(sides)
    return Transform(
        (n, n),
        operator_dtype(dtype),
        partial(over_sides, fft.idctn, sides),
        partial(over_sides, fft.dctn, sides),
        partial(dct_basis, sides, dtype=dtype),
        partial(_layout, sides),
    )


def _layout(sides: tuple[int, ...]) -> Layout:
    """Make a band of each half octave of frequency. A spectrum is smooth across them."""
    axes = np.meshgrid(*(np.arange(side) * max(sides) / side for side in sides), indexing="ij")
    frequency = np.linalg.norm(axes, axis=0).ravel()
    half_octaves = np.floor(2 * np.log2(np.maximum(frequency, 0.5)))
    bands = np.unique(half_octaves, return_inverse=True)[1].astype(np.int64)
    return Layout(bands, sides, smooth_across_bands=True)
