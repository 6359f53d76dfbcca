import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, stats

from fastpursuit.experiments import make_problem, random_matrix, sparse_signal


@pytest.mark.parametrize("kind", ["gaussian", "bernoulli", "dct", "fourier"])
def test_matrices_are_seeded_and_have_unit_columns_on_average(kind):
    A = random_matrix(60, 128, kind, seed=1)
    assert A.shape == (60, 128)
    assert np.mean(np.linalg.norm(A, axis=0) ** 2) == pytest.approx(1, abs=0.05)
    assert_array_equal(A, random_matrix(60, 128, kind, seed=1))
    assert not np.array_equal(A, random_matrix(60, 128, kind, seed=2))
    assert not np.array_equal(A, random_matrix(60, 128, kind, seed=1, trial=1))


def test_entries_follow_their_distributions():
    assert stats.kstest(random_matrix(100, 100).ravel() * 10, "norm").pvalue > 0.01
    assert set(random_matrix(16, 30, "bernoulli").ravel()) == {-0.25, 0.25}
    assert stats.kstest(sparse_signal(2000, 2000), "norm").pvalue > 0.01
    assert set(sparse_signal(100, 40, "signs")) == {-1, 0, 1}


@pytest.mark.parametrize(("kind", "transform"), [("dct", fft.dct), ("fourier", fft.fft)])
def test_partial_transforms_hold_distinct_rows_of_the_transform(kind, transform):
    whole = transform(np.eye(32), axis=0, norm="ortho")
    overlaps = random_matrix(8, 32, kind) @ whole.conj().T / 2
    rows = np.abs(overlaps).argmax(axis=1)
    assert len(set(rows)) == 8
    assert_allclose(overlaps, np.eye(32)[rows], atol=1e-12)


def test_a_larger_k_adds_to_the_signal():
    small, large = sparse_signal(50, 5), sparse_signal(50, 9)
    assert (np.count_nonzero(small), np.count_nonzero(large)) == (5, 9)
    assert np.count_nonzero(large - small) == 4


@pytest.mark.parametrize("matrix", ["gaussian", "fourier"])
def test_noise_has_the_stated_size_and_changes_nothing_else(matrix):
    exact = make_problem(500, 512, 4, matrix=matrix)
    noisy = make_problem(500, 512, 4, matrix=matrix, noise=0.1)
    assert_allclose(exact.y, exact.A @ exact.x)
    assert_array_equal(exact.x, noisy.x)
    assert np.std(noisy.y - exact.y) == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k": 21}, "k=21"),
        ({"k": 2.5}, "k must .* 2"),
        ({"m": 0}, "m must .* 0"),
        ({"m": 30, "matrix": "dct"}, "m=30"),
        ({"matrix": "toeplitz"}, "matrix must .* 'toeplitz'"),
        ({"matrix": np.eye(3)}, "shape"),
        ({"signal": "flat"}, "signal must .* 'flat'"),
        ({"noise": np.nan}, "noise must .* nan"),
        ({"seed": None}, "seed must .* None"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make_problem(**{"m": 10, "n": 20, "k": 2} | change)
