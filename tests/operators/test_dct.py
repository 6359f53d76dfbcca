import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastpursuit.operators import dct_basis

from .matrices import dct_matrix


@pytest.mark.parametrize("shape", [9, (9,), np.int32(9)])
def test_columns_are_the_cosines(shape):
    assert_allclose(dct_basis(shape) @ np.eye(9), dct_matrix(9).T, atol=1e-13)


def test_an_image_is_flattened_by_rows():
    expected = np.kron(dct_matrix(3), dct_matrix(5)).T
    assert_allclose(dct_basis((3, 5)) @ np.eye(15), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("shape", "error"),
    [((), ValueError), ((2, 2, 2), ValueError), ((4, 0), ValueError), (4.5, TypeError)],
)
def test_a_bad_shape_is_refused(shape, error):
    with pytest.raises(error, match="shape"):
        dct_basis(shape)
