"""What every operator of the package has in common."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from fastpursuit.operators import dct_basis, subsampled_dct, subsampled_fourier, wavelet_basis

ROWS = [40, 0, 7, 63, 21, 8]
FACTORIES = {
    "subsampled_dct": partial(subsampled_dct, 64, ROWS),
    "subsampled_fourier": partial(subsampled_fourier, 64, ROWS),
    "dct_1d": partial(dct_basis, 63),
    "dct_2d": partial(dct_basis, (5, 12)),
    "wavelet_1d": partial(wavelet_basis, 96),
    "wavelet_2d": partial(wavelet_basis, (8, 12), "db2", 2),
    "composed": lambda **options: (
        subsampled_fourier(64, ROWS, **options) @ wavelet_basis((8, 8), "haar", **options)
    ),
}
pytestmark = pytest.mark.parametrize("make", FACTORIES.values(), ids=FACTORIES)


def complex_normal(*shape):
    real, imaginary = np.random.default_rng(shape).standard_normal((2, *shape))
    return real + 1j * imaginary


def test_adjoint(make):
    operator = make()
    u, v = complex_normal(operator.shape[1]), complex_normal(operator.shape[0])[::-1]
    assert_allclose(np.vdot(v, operator.matvec(u)), np.vdot(operator.rmatvec(v), u), rtol=1e-12)


def test_rows_are_orthonormal(make):
    operator = make()
    identity = np.eye(operator.shape[0])
    assert_allclose(operator @ (operator.H @ identity), identity, atol=1e-12)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("n_columns", [1, 3])
def test_a_block_is_transformed_column_by_column_and_left_unchanged(make, order, n_columns):
    for operator in (make(), make().H):
        block = complex_normal(operator.shape[1], n_columns).copy(order)
        before = block.copy()
        expected = np.column_stack([operator.matvec(column) for column in block.T])
        assert_allclose(operator.matmat(block), expected, atol=1e-13)
        assert_array_equal(block, before)


def test_an_array_on_the_left_gives_the_explicit_product(make):
    operator = make()
    left = complex_normal(4, operator.shape[0])
    assert_allclose(left @ operator, left @ (operator @ np.eye(operator.shape[1])), atol=1e-12)


def test_a_sparse_block_is_accepted(make):
    operator = make()
    block = sparse.eye_array(operator.shape[1], 3, format="csc")
    assert_allclose(operator @ block, operator @ block.toarray())


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("given", [bool, np.int64, np.float32, ">f8", np.complex64])
def test_products_have_the_type_of_a_matrix_product(make, dtype, given):
    operator = make(dtype=dtype)
    assert operator.dtype == dtype
    assert operator.matvec(np.ones(operator.shape[1], given)).dtype == np.result_type(dtype, given)
    assert operator.rmatvec(np.ones(operator.shape[0], given)).dtype == np.result_type(dtype, given)


def test_pickle(make):
    operator = make()
    restored = pickle.loads(pickle.dumps(operator))
    u, v = complex_normal(operator.shape[1]), complex_normal(operator.shape[0])
    assert_array_equal(restored @ u, operator @ u)
    assert_array_equal(restored.H @ v, operator.H @ v)


@pytest.mark.parametrize("dtype", [int, np.float16, "double precision"])
def test_an_unsupported_dtype_is_refused(make, dtype):
    with pytest.raises(TypeError, match="dtype must be one of"):
        make(dtype=dtype)
