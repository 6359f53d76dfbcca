import pickle
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastpursuit.operators import subsampled_dct, subsampled_fourier

from .matrices import dct_matrix, fourier_matrix


@pytest.mark.parametrize(
    ("make", "matrix"), [(subsampled_dct, dct_matrix), (subsampled_fourier, fourier_matrix)]
)
@pytest.mark.parametrize("rows", [[9, 0, 4], np.arange(15) % 4 == 1, range(15)])
def test_matches_the_rows_of_the_explicit_matrix(make, matrix, rows):
    assert_allclose(make(15, rows) @ np.eye(15), matrix(15)[rows], atol=1e-13)


@pytest.mark.parametrize(
    ("make", "matrix"), [(subsampled_dct, dct_matrix), (subsampled_fourier, fourier_matrix)]
)
@pytest.mark.parametrize("shape", [(7,), (4, 5), (1, 6), [3, 2, 4], (2, 3, 1, 2)])
def test_a_shape_gives_the_rows_of_a_kronecker_product(make, matrix, shape):
    mask = np.asfortranarray(np.random.default_rng(0).random(shape) < 0.5)
    expected = reduce(np.kron, map(matrix, shape))[mask.ravel()]
    m, n = expected.shape
    for rows in (mask, mask.ravel(), np.flatnonzero(mask)):
        operator = pickle.loads(pickle.dumps(make(shape, rows)))
        assert_allclose(operator @ np.eye(n), expected, atol=1e-13)
        assert_allclose(operator.H @ np.eye(m), expected.conj().T, atol=1e-13)
        assert_allclose(operator @ np.arange(n), expected @ np.arange(n), atol=1e-12)


def test_single_precision_stays_single():
    operator = subsampled_dct(8, [1, 2], dtype=np.float32)
    assert (operator.H @ (operator @ np.ones(8, np.float32))).dtype == np.float32


def test_a_later_change_of_rows_has_no_effect():
    rows = np.array([1, 5])
    operator = subsampled_dct(8, rows)
    rows[0] = 2
    assert_allclose(operator @ np.eye(8), dct_matrix(8)[[1, 5]], atol=1e-13)


def test_fourier_sensing_cannot_be_real():
    with pytest.raises(TypeError, match="complex64, complex128, got float64"):
        subsampled_fourier(8, [1], dtype=float)


@pytest.mark.parametrize(
    ("n", "rows", "error", "message"),
    [
        (8.0, [1], TypeError, "n must be an integer, got 8.0"),
        (0, [0], ValueError, "n must be at least 1, got 0"),
        (8, 3, ValueError, "rows must be one-dimensional"),
        (8, [], ValueError, "rows selects nothing"),
        (8, [False] * 8, ValueError, "rows selects nothing"),
        (8, [True, False], ValueError, "length n=8, got 2"),
        (8, [1.0], TypeError, "rows must hold integers"),
        (8, [1, 8], ValueError, "rows must lie between .* got 8"),
        (8, [-1], ValueError, "rows must lie between .* got -1"),
        ((), [0], ValueError, "at least one side"),
        ((4, 0), [0], ValueError, "each side of n must be at least 1"),
        ((2, 4), np.ones((4, 2), bool), ValueError, r"mask of shape \(2, 4\).* \(4, 2\)"),
        ((2, 4), np.ones((2, 4), int), ValueError, r"astype\(bool\)"),
        ((2, 4), [8], ValueError, "rows must lie between .* got 8"),
        (8, [3, 1, 3], ValueError, "got 3 more than once"),
    ],
)
def test_bad_arguments(n, rows, error, message):
    with pytest.raises(error, match=message):
        subsampled_dct(n, rows)
