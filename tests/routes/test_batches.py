"""Many right-hand sides in one call."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_info, threadpool_limits

import fastpursuit as fp

from ..probes import peak_bytes
from ..problems import FORMS, ITERATIVE, PRECISIONS, batch_problem


@pytest.mark.parametrize("method", ITERATIVE)
def test_results_do_not_depend_on_n_jobs(method):
    A, _, Y = batch_problem(601, 24, 48, 4, noise=0.05)
    expected = getattr(fp, method)(A, Y, 4)
    for n_jobs in (3, -1):
        batch = getattr(fp, method)(A, Y, 4, n_jobs=n_jobs)
        for field in ("x", "residual_norm", "n_iter", "status"):
            assert_array_equal(getattr(batch, field), getattr(expected, field))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("method", ["omp", "htp"])
def test_every_form_and_precision(method, dtype, form):
    A, X, Y = batch_problem(20, k=4, dtype=dtype)
    batch = getattr(fp, method)(FORMS[form](A), Y, 4, n_jobs=2)
    assert batch.x.dtype == dtype
    assert_allclose(batch.x, X, atol=1e-4)
    assert batch.converged.all()


@pytest.mark.parametrize("n_signals", [0, 1, 127, 128, 129, 257])
def test_any_number_of_signals(n_signals):
    A, X, Y = batch_problem(257, k=4)
    batch = fp.omp(A, Y[:, :n_signals], 4, n_jobs=2)
    assert len(batch) == n_signals
    assert_allclose(batch.x, X[:, :n_signals], atol=1e-10)


@pytest.mark.parametrize("method", ["omp", "htp"])
def test_each_signal_has_its_own_scale(method):
    A, X, Y = batch_problem(200, k=4)
    scales = np.geomspace(1e-300, 1e300, 200)
    assert_allclose(getattr(fp, method)(A, Y * scales, 4).x / scales, X, atol=1e-9)


def test_each_signal_has_its_own_starting_point():
    A, X, Y = batch_problem(300, k=12)
    batch = fp.htp(A, Y, 12, x0=X, n_jobs=2)
    assert_allclose(batch.x, X, atol=1e-9)
    assert batch.n_iter.max() <= 1


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("method", ["omp", "htp"])
def test_a_nan_names_its_signal(method, value, n_jobs):
    A, _, Y = batch_problem(900)
    Y[11, 777] = value
    with pytest.raises(ValueError, match=r"\b777\b"):
        getattr(fp, method)(A, Y, 6, n_jobs=n_jobs)


@pytest.mark.parametrize("stored", [np.float64, np.float32, ">f8"])
@pytest.mark.parametrize("order", "CF")
def test_a_memory_mapped_batch_is_read_in_blocks(tmp_path, order, stored):
    A, X, Y = batch_problem(100, 200, 220, 1)
    np.save(tmp_path / "Y.npy", np.tile(Y, 200).astype(stored, order=order))
    mapped = np.load(tmp_path / "Y.npy", mmap_mode="r")
    assert peak_bytes(lambda: fp.omp(A, mapped, 1)) < mapped.nbytes / 2
    assert_allclose(fp.omp(A, mapped, 1).to_sparse()[:, -100:].toarray(), X, atol=1e-6)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("method", ["omp", "htp"])
def test_memory_grows_only_by_the_sparse_results(method, n_jobs):
    A, _, Y = batch_problem(100, 128, 256, 2)

    def peak(n_signals):
        signals = np.tile(Y, n_signals // 100)
        return peak_bytes(lambda: getattr(fp, method)(A, signals, 2, n_jobs=n_jobs))

    # A column of Y takes 1,024 bytes, and a dense column of x 2,048.
    assert (peak(25_000) - peak(5_000)) / 20_000 < 256


def test_progress_is_shown_only_on_request(capsys):
    A, _, Y = batch_problem(345)
    fp.omp(A, Y, 6)
    assert capsys.readouterr() == ("", "")
    fp.omp(A, Y, 6, progress=True, n_jobs=2)
    assert "345/345" in capsys.readouterr().err


def test_blas_is_held_to_one_thread_and_then_restored():
    A, _, Y = batch_problem(3)
    seen = []

    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def rmatvec(y):
        seen.append(blas_threads())
        return A.T @ y

    solver = fp.Solver(LinearOperator(A.shape, A.dot, rmatvec, dtype=float), 1, method="omp")
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        if before != {2}:
            pytest.skip("this BLAS cannot be given two threads")
        seen.clear()
        solver.solve(Y, n_jobs=2)
        assert set().union(*seen) == {1}
        assert blas_threads() == before
