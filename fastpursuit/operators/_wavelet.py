"""Orthogonal wavelet bases of signals and images."""

import itertools
import math
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator

from .._arguments.layout import Layout
from .._extras import import_extra
from ._arguments import operator_dtype, positive_integer, signal_shape
from ._transform import Transform

# The one boundary rule that gives as many coefficients as samples.
_MODE = "periodization"


def wavelet_basis(
    shape: int | tuple[int, ...],
    wavelet: str = "db4",
    level: int | None = None,
    *,
    dtype: DTypeLike = np.float64,
) -> LinearOperator:
    """Synthesise a signal or an image from its orthonormal, periodic wavelet coefficients.

    Needs PyWavelets, which the ``wavelets`` extra installs.

    Parameters
    ----------
    shape : int or (int, int)
        Length of the signal, or height and width of the image. Images and their coefficients
        are flattened row by row, as by ``ravel()``. ``2**level`` must divide each side.
    wavelet : str, default "db4"
        An orthogonal wavelet of PyWavelets: "haar", or one of the db, sym and coif families.
    level : int, optional
        Number of scales. The default is the most that divide the sides and leave the coarsest
        scale as long as the filter (``pywt.dwt_max_level``), and at least one.
    dtype : dtype, default float64
        float32, float64, complex64 or complex128.

    Returns
    -------
    LinearOperator of shape (n, n)
        ``basis @ coefficients`` is the signal, and ``basis.H @ signal`` its coefficients,
        coarsest scale first, laid out as by ``pywt.coeffs_to_array``.
    """
    sides = signal_shape(shape)
    filters = _orthogonal_filters(wavelet)
    level = _checked_level(level, sides, filters)
    n = math.prod(sides)
    return Transform(
        (n, n),
        operator_dtype(dtype),
        partial(_synthesise, sides, filters, level),
        partial(_analyse, sides, filters, level),
        partial(wavelet_basis, sides, wavelet, level, dtype=dtype),
        partial(_layout, sides, level),
    )


def _pywt() -> ModuleType:
    return import_extra("pywt", "wavelets")


def _orthogonal_filters(wavelet: str) -> Any:
    pywt = _pywt()
    if not isinstance(wavelet, str):
        raise TypeError(f'wavelet must be a name such as "db4", got {wavelet!r}')
    # PyWavelets also calls "dmey" orthogonal, but its filters are only an approximation.
    families = ("haar", "db", "sym", "coif")
    if not any(wavelet in pywt.wavelist(family) for family in families):
        raise ValueError(
            f"wavelet must name an orthogonal wavelet, got {wavelet!r}; "
            'use "haar" or one of the db, sym and coif families, such as "db4"'
        )
    return pywt.Wavelet(wavelet)


def _checked_level(level: int | None, sides: tuple[int, ...], filters: Any) -> int:
    common = math.gcd(*sides)
    halvings = (common & -common).bit_length() - 1
    if halvings == 0:
        raise ValueError(f"shape must have even sides, got {sides}; pad or crop the signal")
    if level is None:
        return max(1, min(halvings, _pywt().dwt_max_level(min(sides), filters)))
    level = positive_integer("level", level)
    if level > halvings:
        raise ValueError(
            f"level={level} needs sides divisible by 2**{level}, got shape {sides}; "
            f"use level={halvings} or less, or pad the signal"
        )
    return level


def _corner(sides: tuple[int, ...], depth: int) -> tuple[slice, ...]:
    """Locate the approximation that is left after `depth` halvings."""
    return tuple(slice(side >> depth) for side in sides)


def _bands(sides: tuple[int, ...], depth: int) -> dict[str, tuple[slice, ...]]:
    """Locate the bands that this corner splits into, under the keys of ``pywt.dwtn``."""
    halves = [side >> (depth + 1) for side in sides]
    return {
        "".join(key): tuple(
            slice(half) if letter == "a" else slice(half, 2 * half)
            for letter, half in zip(key, halves, strict=True)
        )
        for key in itertools.product("ad", repeat=len(sides))
    }


def _layout(sides: tuple[int, ...], level: int) -> Layout:
    """Make a band of each scale and direction, the coarsest first."""
    bands, label = np.zeros(sides, np.int64), 0
    for depth in reversed(range(level)):
        for key, band in _bands(sides, depth).items():
            if "d" in key:
                label += 1
                bands[band] = label
    return Layout(bands.ravel(), sides, period=2**level)


def _analyse(sides: tuple[int, ...], filters: Any, level: int, signals: np.ndarray) -> np.ndarray:
    grids = signals.reshape(sides + signals.shape[1:]).copy()
    for depth in range(level):
        split = _pywt().dwtn(grids[_corner(sides, depth)], filters, _MODE, range(len(sides)))
        for key, band in _bands(sides, depth).items():
            grids[band] = split[key]
    return grids.reshape(signals.shape)


def _synthesise(
    sides: tuple[int, ...], filters: Any, level: int, coefficients: np.ndarray
) -> np.ndarray:
    grids = coefficients.reshape(sides + coefficients.shape[1:]).copy()
    for depth in reversed(range(level)):
        split = {key: grids[band] for key, band in _bands(sides, depth).items()}
        grids[_corner(sides, depth)] = _pywt().idwtn(split, filters, _MODE, range(len(sides)))
    return grids.reshape(coefficients.shape)
