"""Any array-like is accepted, as it is, without a copy or a new compilation where none is due."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fastpursuit as fp
from fastpursuit._jit.compiler import KERNELS

from ..probes import peak_bytes
from ..problems import CORE, ITERATIVE, assert_recovered, batch_problem, problem


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    shifted = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    shifted[...] = array
    return shifted


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "read_only": read_only,
    "unaligned": unaligned,
    "big_endian": lambda array: array.astype(">f8"),
    "list": np.ndarray.tolist,
    "pandas": lambda array: pd.DataFrame(array) if array.ndim == 2 else pd.Series(array),
    "matrix": lambda array: array.view(np.matrix) if array.ndim == 2 else array,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("method", ["omp", "htp", "stp"])
def test_any_layout(method, layout):
    A, X, Y = batch_problem(3)
    convert, solve = LAYOUTS[layout], getattr(fp, method)
    assert_recovered(solve(convert(A), convert(Y[:, 0].copy()), 6), X[:, 0])
    assert_allclose(solve(convert(A), convert(Y), 6).x, X, atol=1e-9)


def test_a_memory_mapped_matrix(tmp_path):
    A, x, y = problem()
    np.save(tmp_path / "A.npy", A)
    assert_recovered(fp.htp(np.load(tmp_path / "A.npy", mmap_mode="r"), y, 6), x)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int16, np.int64])
@pytest.mark.parametrize("method", CORE)
def test_integer_and_boolean_input(method, dtype):
    rng = np.random.default_rng(0)
    A = (rng.random((100, 150)) < 0.1).astype(dtype)
    x = np.zeros(150, int)
    x[[3, 50, 149]] = 4, -7, 5
    result = getattr(fp, method)(A, A @ x, 3)
    assert_recovered(result, x)
    assert result.x.dtype == np.float64


@pytest.mark.parametrize(
    ("matrix_type", "data_type", "expected"),
    [
        (np.float32, np.float32, np.float32),
        (np.float32, np.float64, np.float64),
        (np.float64, np.float32, np.float64),
        (np.float32, np.complex64, np.complex64),
        (np.float64, np.complex64, np.complex128),
        (np.complex64, np.float64, np.complex128),
        (np.int64, np.float32, np.float64),
        (np.int8, np.int8, np.float64),
    ],
)
def test_precision_follows_the_result_type(matrix_type, data_type, expected):
    A = np.random.default_rng(0).choice([-1, 1], (40, 60))
    result = fp.htp(A.astype(matrix_type), (A[:, 7] - 2 * A[:, 20]).astype(data_type), 2)
    assert result.x.dtype == expected
    assert_array_equal(result.support, [7, 20])
    assert_allclose(result.coef, [1, -2], rtol=1e-5)


def test_complex_data_on_a_real_matrix():
    A, X, Y = batch_problem(1)
    assert_recovered(fp.htp(A, (1 - 2j) * Y[:, 0], 6), (1 - 2j) * X[:, 0])


def test_odd_inputs_add_no_compiled_signature():
    A, x, y = problem()

    def builds():
        return {(name, build) for name, kernel in KERNELS.items() for build in kernel._builds}

    # Rows and columns are read by different kernels, which are linked when first used.
    for order in "CF":
        for x0 in (None, x):
            fp.htp(A.copy(order), y, 6, x0=x0)
    before = builds()
    assert before
    for convert in LAYOUTS.values():
        fp.htp(convert(A), convert(y), 6)
        fp.htp(A, y, 6, x0=convert(x))
    fp.htp(A, y, np.int8(6), step=1, atol=np.float32(0), max_iter=np.uint16(99), patience=None)
    assert builds() == before


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, read_only])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("method", CORE)
def test_a_contiguous_matrix_is_not_copied(method, dtype, layout):
    A, _, y = problem(500, 4000, 5, dtype=dtype)
    A = layout(A)
    # The bound is below even a boolean mask of A.
    assert peak_bytes(lambda: getattr(fp, method)(A, y, 5)) < A.size / 2


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("method", ITERATIVE)
def test_inputs_are_never_written(method, order):
    A, _, Y = batch_problem(3, noise=0.01)
    A, Y = (3 * A).copy(order), Y.copy(order)
    y = Y[:, 0].copy()
    originals = [array.copy() for array in (A, Y, y)]
    for data in (y, Y):
        getattr(fp, method)(A, data, 6)
        fp.Solver(A, 6, method=method).solve(data)
    for array, original in zip((A, Y, y), originals, strict=True):
        assert_array_equal(array, original)
        assert array.flags.writeable


def test_the_starting_point_is_never_written():
    A, x, y = problem()
    x0 = np.ones_like(x)
    assert_recovered(fp.htp(3 * A, 3 * y, 6, x0=x0), x)
    assert_array_equal(x0, 1)


@pytest.mark.parametrize("layout", [sparse.csc_array, sparse.csr_array])
def test_a_sparse_matrix_with_unsorted_repeated_entries_is_summed_but_not_written(layout):
    A, x, y = problem()
    plain = layout(A)
    reverse_within_lines = np.arange(A.size).reshape(len(plain.indptr) - 1, -1)[:, ::-1]
    twice = np.repeat(reverse_within_lines, 2)
    halves = layout((plain.data[twice] / 2, plain.indices[twice], 2 * plain.indptr), A.shape)
    assert_recovered(fp.htp(halves, y, 6), x)
    assert_array_equal(halves.indices, plain.indices[twice])
    assert_array_equal(halves.data, plain.data[twice] / 2)


@pytest.mark.parametrize("kind", ["Float64", "Float32", "Int64", "object"])
def test_the_gaps_of_a_nullable_table_can_be_masked(kind):
    A = np.random.default_rng(0).choice([-1, 1], (40, 60)).astype(np.float32)
    Y = pd.DataFrame({"a": 2 * A[:, 3], "b": -A[:, 9]}).astype(kind)
    Y.loc[4, "a"], Y.loc[7, "b"] = pd.NA, None
    result = fp.omp(A, Y, 1, mask=Y.notna().astype("boolean"))
    assert [list(support) for support in result.support] == [[3], [9]]
    assert_allclose(np.concatenate(result.coef), [2, -1], rtol=1e-6)
    assert result.x.dtype == (np.float32 if kind == "Float32" else np.float64)
    for y in Y["a"], Y["a"].array, Y["a"].to_numpy(object), list(Y["a"]):
        assert_allclose(fp.omp(A, y, 1, mask=Y["a"].notna()).coef, [2], rtol=1e-6)
    with pytest.raises(ValueError, match=r"y\[4\] is nan.* mask="):
        fp.omp(A, Y, 1)
    with pytest.raises(ValueError, match=r"A\[4, 0\] is nan"):
        fp.omp(Y, A[:, 0], 1)
