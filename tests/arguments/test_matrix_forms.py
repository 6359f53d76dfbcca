"""Sparse matrices and matrix-free operators."""

from types import SimpleNamespace

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpursuit as fp
from fastpursuit.operators import dct_basis, subsampled_dct, subsampled_fourier, wavelet_basis

from ..probes import CountingOperator, peak_bytes
from ..problems import (
    DOUBLE,
    FORMS,
    ITERATIVE,
    assert_recovered,
    gaussian,
    problem,
    sparse_vector,
)


def duck_typed(A, **replacements):
    products = {"matvec": lambda x: A @ x, "rmatvec": lambda y: A.conj().T @ y}
    return SimpleNamespace(shape=A.shape, dtype=A.dtype, **products | replacements)


OTHER_FORMS = {
    "sparse": sparse.csc_array,
    "scipy": aslinearoperator,
    "pylops": lambda A: pylops.MatrixMult(A, dtype=A.dtype),
    "duck": duck_typed,
}


def partial_dct_problem(n, k):
    rng = np.random.default_rng(0)
    A = subsampled_dct(n, rng.choice(n, n // 4, replace=False))
    x = sparse_vector(rng, n, k)
    return A, x, A @ x


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("method", ITERATIVE)
def test_every_form_of_a_matrix_gives_the_same_answer(method, dtype):
    A, _, y = problem(dtype=dtype, noise=0.001)
    expected = getattr(fp, method)(A, y, 6)
    for name, form in OTHER_FORMS.items():
        result = getattr(fp, method)(form(A), y, 6)
        assert_array_equal(result.support, expected.support, err_msg=name)
        exact_fit = method not in ("iht", "niht", "cgiht", "nsiht", "cosamp", "cosamp_v2")
        assert_allclose(result.x, expected.x, atol=1e-7 if exact_fit else 1e-3, err_msg=name)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "lil", "dok"])
def test_every_sparse_format(layout, kind):
    A, x, _ = problem()
    A[abs(A) < 0.1] = 0
    assert_recovered(fp.htp(getattr(sparse, f"{layout}_{kind}")(A), A @ x, 6), x)


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_an_integer_sparse_matrix(index_type):
    A, x, _ = problem()
    A = sparse.csc_array(np.round(8 * A).astype(np.int8))
    A.indices, A.indptr = A.indices.astype(index_type), A.indptr.astype(index_type)
    assert_recovered(fp.htp(A, A @ x, 6), x)


@pytest.mark.parametrize("method", ITERATIVE)
def test_a_sparse_matrix_is_never_made_dense(method):
    m, n, per_column = 4000, 8000, 24
    rng = np.random.default_rng(0)
    entries = rng.choice([-1.0, 1.0], n * per_column), rng.integers(m, size=n * per_column)
    A = sparse.csc_array((*entries, np.arange(n + 1) * per_column), (m, n))
    x = sparse_vector(rng, n, 5)

    def solve():
        assert_recovered(getattr(fp, method)(A, A @ x, 5), x)

    assert peak_bytes(solve) < m * n


@pytest.mark.parametrize("method", ITERATIVE)
def test_an_operator_needs_only_a_few_vectors(method):
    n, k = 4096, 60
    A, x, y = partial_dct_problem(n, k)
    assert peak_bytes(lambda: assert_recovered(getattr(fp, method)(A, y, k), x)) < 40 * 8 * n


@pytest.mark.parametrize(("n", "k"), [(8192, 125), (65536, 1000)])
def test_htp_needs_few_applications_at_any_size(n, k):
    A, x, y = partial_dct_problem(n, k)
    counted = CountingOperator(A)
    assert_recovered(fp.htp(counted, y, k), x)
    assert counted.applications <= 100


@pytest.mark.parametrize("scale", [1e-100, 1e-6, 1e6, 1e100])
@pytest.mark.parametrize("method", ["omp", "iht", "htp", "stp", "nshtp"])
def test_the_scale_of_an_operator_does_not_matter(method, scale):
    A, x, y = problem()
    assert_recovered(getattr(fp, method)(aslinearoperator(scale * A), y, 6), x / scale)


def test_column_norms_of_an_operator_can_be_given():
    A, x, y = problem()
    norms = np.geomspace(1e-4, 1e4, 128)
    result = fp.htp(aslinearoperator(A * norms), y, 6, column_norms=norms)
    assert_allclose(result.x * norms, x, atol=1e-8)


def test_solving_with_an_operator_is_repeatable():
    A, _, y = problem(k=20, noise=0.1)
    first, second = (fp.htp(aslinearoperator(A), y, 20) for _ in range(2))
    assert_array_equal(first.x, second.x)


def test_fourier_samples_of_an_image_in_a_basis():
    rng = np.random.default_rng(0)
    mixing = aslinearoperator(sparse.diags_array(rng.choice([-1.0, 1.0], 256)))
    sensing = subsampled_fourier(256, rng.choice(256, 100, replace=False)) @ mixing
    x = sparse_vector(rng, 256, 8)
    for basis in (dct_basis((16, 16)), wavelet_basis((16, 16), "haar")):
        assert_recovered(fp.htp(sensing @ basis, sensing @ (basis @ x), 8), x)


def test_complex_data_on_a_real_operator():
    A, x, y = problem()
    assert_recovered(fp.htp(FORMS["operator"](A), (1 + 2j) * y, 6), (1 + 2j) * x)


def test_an_operator_that_spoils_its_argument_or_reuses_its_output():
    A, x, y = problem()

    def careless(matrix):
        output = np.empty(len(matrix))

        def product(vector):
            np.matmul(matrix, vector, out=output)
            if vector.flags.writeable:
                vector[:] = np.nan
            return output

        return product

    assert_recovered(fp.htp(duck_typed(A, matvec=careless(A), rmatvec=careless(A.T)), y, 6), x)


def test_an_operator_may_itself_call_a_solver():
    A, x, y = problem()

    def matvec(vector):
        assert_recovered(fp.htp(aslinearoperator(A), -y, 6), -x)
        return A @ vector

    assert_recovered(fp.htp(duck_typed(A, matvec=matvec), y, 6), x)


def test_an_operator_without_an_adjoint_is_refused():
    A, _, y = problem()
    missing = SimpleNamespace(shape=A.shape, dtype=A.dtype, matvec=A.dot)
    for operator in (LinearOperator(A.shape, A.dot), missing):
        with pytest.raises((TypeError, ValueError), match="rmatvec"):
            fp.htp(operator, y, 6)


@pytest.mark.parametrize("product", ["matvec", "rmatvec"])
@pytest.mark.parametrize("output", [np.ones(5), np.ones(1), 1.0, None])
def test_an_output_of_the_wrong_shape_is_refused(product, output):
    A, _, y = problem()
    with pytest.raises((TypeError, ValueError), match=rf"\b{product}"):
        fp.htp(duck_typed(A, **{product: lambda vector: output}), y, 6)


def test_a_real_operator_with_complex_output_is_refused():
    A, _, y = problem()
    C = gaussian(np.random.default_rng(0), A.shape, complex)
    with pytest.raises((TypeError, ValueError), match="complex"):
        fp.htp(duck_typed(A, matvec=C.dot, rmatvec=C.conj().T.dot), y, 6)
