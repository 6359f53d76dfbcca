import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from fastpursuit.operators import wavelet_basis


def test_haar_matches_the_explicit_matrix():
    wavelets = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 0, 0], [0, 0, 1, -1]]).T
    expected = wavelets / np.linalg.norm(wavelets, axis=0)
    assert_allclose(wavelet_basis(4, "haar") @ np.eye(4), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("shape", "wavelet", "level", "levels_used"),
    [
        ((256,), "db4", None, 5),
        ((200,), "haar", None, 3),
        ((128,), "coif1", 2, 2),
        ((32, 48), "sym4", None, 2),
        ((16, 24), "haar", 3, 3),
    ],
)
def test_coefficients_are_those_of_pywavelets(shape, wavelet, level, levels_used):
    signal = np.random.default_rng(0).standard_normal(shape)
    expected, _ = pywt.coeffs_to_array(pywt.wavedecn(signal, wavelet, "periodization", levels_used))
    basis = wavelet_basis(shape, wavelet, level)
    assert_allclose(basis.H @ signal.ravel(), expected.ravel(), atol=1e-12)
    assert_allclose(basis @ expected.ravel(), signal.ravel(), atol=1e-10)


@pytest.mark.parametrize("level", [None, 3])
def test_stays_orthonormal_where_the_filter_outgrows_the_signal(level):
    matrix = wavelet_basis(8, "db8", level) @ np.eye(8)
    assert_allclose(matrix.T @ matrix, np.eye(8), atol=1e-13)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((63,), ValueError, "even sides"),
        (((16, 24), "haar", 4), ValueError, "use level=3 or less"),
        ((64, "haar", 0), ValueError, "level must be at least 1"),
        ((64, "haar", 1.5), TypeError, "level must be an integer"),
        ((64, "bior2.2"), ValueError, "orthogonal wavelet, got 'bior2.2'"),
        ((64, "dmey"), ValueError, "orthogonal wavelet, got 'dmey'"),
        ((64, "db0"), ValueError, "orthogonal wavelet, got 'db0'"),
        ((64, 4), TypeError, "wavelet must be a name"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        wavelet_basis(*arguments)
