import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpursuit as fp
from fastpursuit._arguments.matrices import Operator
from fastpursuit._prepared.column_norms import estimate_norms
from fastpursuit.operators import subsampled_fourier, wavelet_basis

from ..problems import PRECISIONS, assert_recovered, problem


def estimated(A):
    """Return the norms, and the number of products that they took."""
    A, calls = aslinearoperator(A), []

    def counted(product):
        return lambda v: (calls.append(1), product(v))[1]

    operator = LinearOperator(A.shape, counted(A.matvec), counted(A.rmatvec), dtype=A.dtype)
    return estimate_norms(Operator(operator), A.dtype), len(calls)


def low_pass_samples(side=32):
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2))
    mask = np.random.default_rng(0).random((side, side)) < 0.03 + np.exp(-8 * frequency)
    return subsampled_fourier(mask.shape, mask) @ wavelet_basis(mask.shape, "haar")


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("seed", range(5))
def test_equal_columns_keep_one_scale_for_four_products(seed, dtype):
    norms, n_products = estimated(problem(100, 500, dtype=dtype, seed=seed)[0])
    assert (np.ndim(norms), n_products) == (0, 4)
    assert_allclose(norms, 1, rtol=0.15)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("unit", [1, 1e-25, 1e25])
def test_unequal_columns_are_each_estimated(dtype, unit):
    truth = unit * np.geomspace(0.03, 30, 500)
    A = (problem(100, 500, dtype=dtype)[0] * truth).astype(dtype)
    norms, n_products = estimated(A)
    assert n_products == 32
    assert np.log(norms / truth).std() < 0.15
    assert_array_equal(norms, estimated(A)[0])


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_one_odd_column_is_found_and_leaves_the_others_equal(factor):
    A = problem(100, 500)[0]
    A[:, 7] *= factor
    norms, _ = estimated(A)
    assert_allclose(norms[7], factor, rtol=0.4)
    assert np.log(np.delete(norms, 7)).std() < 0.06


@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
def test_a_small_operator_is_measured_exactly(shape):
    A = problem(*shape, dtype=complex)[0] * np.arange(1, shape[1] + 1)
    norms, n_products = estimated(A)
    assert n_products == 20
    assert_allclose(norms, norm(A, axis=0))


@pytest.mark.parametrize("dust", [0, 1e-17])
def test_the_rounding_in_a_column_of_zeros_is_not_magnified(dust):
    A, _, y = problem(100, 300, noise=0.01)
    A[:, ::2] *= dust
    assert estimated(A)[0].min() > 0.1
    assert abs(fp.htp(aslinearoperator(A), y, 20).x).max() < 10


@pytest.mark.parametrize("method", ["omp", "htp", "sp", "recover"])
def test_the_units_of_an_operators_columns_do_not_matter(method):
    A, x, y = problem(100, 300, 10)
    units = np.random.default_rng(0).permutation(np.geomspace(1e-3, 1e3, 300))
    assert_recovered(getattr(fp, method)(aslinearoperator(A * units), y, 10), x / units, 1e-6)


def test_vamp_still_needs_no_copy_of_orthonormal_rows():
    A, x = low_pass_samples(), np.zeros(1024)
    x[[0, 1, 32, 33]] = 4, -3, 2, 5
    assert np.ndim(estimated(A)[0]) == 1
    assert_recovered(fp.vamp(A, A @ x, 4, memory_budget=0), x)
