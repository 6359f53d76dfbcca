"""Stacks of matrices, each with its own signal."""

import pickle
import tracemalloc
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from threadpoolctl import threadpool_limits

import fastpursuit as fp

from ..changing_matrices import EVERY_METHOD, K, M, N, call, on_new_workspace, unlike_matrices
from ..problems import PRECISIONS, gaussian, sparse_vector


def easy_stack(count, m=64, n=32, k=2, dtype=np.float64):
    rng = np.random.default_rng(1)
    A = gaussian(rng, (count, m, n), dtype)
    X = np.array([sparse_vector(rng, n, k, dtype) for _ in range(count)])
    return A, X, np.einsum("imn,in->im", A, X)


def assert_same(result, expected):
    assert_array_equal(result.x, expected.x)
    assert_array_equal(result.history, expected.history)
    for name in ("residual_norm", "status", "method"):
        assert getattr(result, name) == getattr(expected, name)


def assert_each_as_alone(method, A, y, rows=None, **options):
    rows = rows or {}
    stack = call(method, A, y, **rows, **options)
    assert stack.x.shape == (len(A), N)
    for i, result in enumerate(stack):
        own = {name: value[i] for name, value in rows.items()}
        # A stack holds BLAS to one thread, and BLAS may round otherwise on several.
        with threadpool_limits(1, "blas"):
            assert_same(result, on_new_workspace(method, A[i], y[i], **own, **options))
        assert_array_equal(stack.x[i], result.x)


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_nothing_of_one_matrix_reaches_the_next(method):
    assert_each_as_alone(method, *unlike_matrices())


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("htp", {"whiten": True}),
        ("omp", {"whiten": True}),
        ("htp", {"inner": "cg"}),
        ("sp", {"positive": True}),
        ("omp", {"normalize": False}),
        ("htp", {"column_norms": np.linspace(4, 5, N)}),
        ("auto", {"effort": 3}),
    ],
)
def test_options_hold_for_every_matrix(method, options):
    assert_each_as_alone(method, *unlike_matrices(), **options)


def test_recover_chooses_each_size():
    A, y = unlike_matrices()
    for i, result in enumerate(fp.recover(A, y)):
        assert_same(result, fp.recover(A[i], y[i]))


def test_each_matrix_has_its_own_mask_and_start():
    A, y = unlike_matrices()
    rng = np.random.default_rng(2)
    mask, x0 = rng.random(y.shape) < 0.9, rng.standard_normal((len(A), N))
    assert_each_as_alone("htp", A, np.where(mask, y, np.nan), {"mask": mask, "x0": x0})
    assert_each_as_alone("htp", A, y, x0=x0[0])


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_recovers_in_each_precision(dtype):
    A, X, y = easy_stack(30, dtype=dtype)
    result = fp.omp(A, y, 2)
    assert result.x.dtype == dtype
    assert_allclose(result.x, X, atol=1e-4)
    assert_array_equal(result.to_sparse().toarray(), result.x)
    assert_array_equal(pickle.loads(pickle.dumps(result)).x, result.x)
    assert repr(result).startswith("StackResult(count=30, n=32")


LAYOUTS = {
    "column-major matrices": lambda A: A.transpose(0, 2, 1).copy().transpose(0, 2, 1),
    "fortran": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=0)[::2],
    "read-only": lambda A: np.broadcast_to(A, A.shape),
    "swapped bytes": lambda A: A.astype(A.dtype.newbyteorder()),
    "integers": lambda A: A.astype(np.int16),
    "single": lambda A: A.astype(np.float32),
    "list of arrays": list,
    "nested lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_same_answers(layout):
    A, X, _ = easy_stack(9)
    A = np.rint(100 * A)
    assert_allclose(fp.omp(LAYOUTS[layout](A), np.einsum("imn,in->im", A, X), 2).x, X, atol=1e-12)


@pytest.mark.parametrize("layout", ["read-only", "column-major matrices", "fortran"])
def test_the_stack_is_not_copied(layout):
    A, _, y = easy_stack(400, 64, 128)
    A = LAYOUTS[layout](A)
    fp.omp(A[:2], y[:2], 2)
    tracemalloc.start()
    try:
        fp.omp(A, y, 2)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    # Matrices that are interleaved are gathered a chunk at a time.
    assert peak < A.nbytes / (2 if layout == "fortran" else 25)


def test_a_call_keeps_no_hold_on_its_stack_and_leaves_nothing_to_the_next():
    A, y = unlike_matrices()
    first = A[1:2].copy()
    reference = weakref.ref(first)
    fp.vamp(first, y[1:2], K, callback=lambda result: False)
    del first
    assert reference() is None
    assert_same(fp.vamp(A[2:], y[2:], K)[0], on_new_workspace("vamp", A[2], y[2]))


def test_threads_and_executors_change_nothing():
    A, _, y = easy_stack(300)
    y += 0.1
    expected = fp.htp(A, y, 3)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for options in ({"n_jobs": 3}, {"executor": threads}, {"executor": pool}):
            result = fp.htp(A, y, 3, **options)
            assert_array_equal(result.x, expected.x)
            assert_array_equal(result.n_iter, expected.n_iter)
        A[200, 1, 2] = np.nan
        with pytest.raises(ValueError, match=r"A\[200, 1, 2\] is nan"):
            fp.htp(A, y, 3, executor=pool)


def test_progress_and_callbacks_see_every_matrix(capsys):
    A, _, y = easy_stack(7)
    seen = []
    result = fp.omp(A, y, 2, callback=seen.append, progress=True)
    assert "7/7" in capsys.readouterr().err
    assert_allclose([step.x for step in seen[1::2]], result.x, atol=1e-12)


@pytest.mark.parametrize("count", [0, 1])
def test_a_short_stack_keeps_its_shape(count):
    A, X, y = easy_stack(1)
    assert_allclose(fp.omp(A[:count], y[:count], 2).x, X[:count], atol=1e-12, strict=True)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(("name", "entry"), [("A", (70, 3, 4)), ("y", (70, 3)), ("x0", (70, 4))])
def test_a_nan_names_its_matrix(name, entry, n_jobs):
    A, X, y = easy_stack(100)
    given = {"A": A, "y": y, "x0": X}
    given[name][entry] = given[name][90] = np.nan
    place = ", ".join(map(str, entry))
    with pytest.raises(ValueError, match=rf"matrix 70 of the stack, {name}\[{place}\] is nan"):
        fp.htp(k=2, n_jobs=n_jobs, **given)


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_every_method_names_an_infinite_matrix(method):
    A, y = unlike_matrices()
    A[1, 2, 3] = np.inf
    with pytest.raises(ValueError, match=r"A\[1, 2, 3\] is inf"):
        call(method, A, y)


def test_other_errors_name_the_matrix_too():
    A, _, y = easy_stack(100)
    A[70] *= 1e-200
    y[70] *= 1e200
    with pytest.raises(OverflowError, match="matrix 70 of the stack"):
        fp.omp(A, y, 2, n_jobs=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(M)}, r"y must have shape \(8, 20\)"),
        ({"y": np.ones((M, 8))}, "transpose"),
        ({"y": np.ones((8, M, 2))}, "y must have shape"),
        ({"x0": np.ones((N, 8))}, r"x0 must have shape \(8, 40\)"),
        ({"mask": np.ones(M, bool)}, "mask must have shape"),
        ({"joint": True}, "joint with a stack"),
        ({"A": np.ones((8, 0, N))}, "stack A must have shape"),
        ({"A": [np.ones((M, N)), np.ones((M, 3))]}, "rectangular"),
        ({"A": [sparse.eye_array(M, N)] * 8}, "stack of sparse"),
    ],
)
def test_bad_arguments_are_explained(change, message):
    A, y = unlike_matrices()
    with pytest.raises((TypeError, ValueError), match=message):
        fp.htp(**{"A": A, "y": y, "k": K} | change)
