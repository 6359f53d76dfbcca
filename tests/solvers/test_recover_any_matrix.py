"""The default method on matrices that are not like random ones."""

import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator

import fastpursuit as fp

from ..compiled_loops import solve_once
from ..hard_problems import correlated
from ..probes import peak_bytes
from ..problems import DOUBLE, FORMS, PRECISIONS, assert_recovered, gaussian, problem, sparse_vector
from ..reference.subsets import least_residual


def stages_run(A, y, k=None):
    stages = set()
    fp.recover(A, y, k, callback=lambda result: stages.add(result.method))
    return stages


def assert_not_behind_greedy(A, y, k, slack=1e-9, **options):
    rivals = (greedy(A, y, k, **options).residual_norm for greedy in (fp.omp, fp.ols))
    assert fp.recover(A, y, k, **options).residual_norm <= min(rivals) * (1 + slack)


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize(("m", "n", "rho"), [(40, 120, 0.9), (100, 200, 0.6), (60, 40, 0.0)])
def test_it_is_never_behind_omp_or_ols(m, n, rho, dtype):
    for seed, k in itertools.product(range(3), (1, 4, 9, 20)):
        A, _, y = correlated(m, n, 12, rho=rho, dtype=dtype, seed=seed)
        assert_not_behind_greedy(A, y, k, 1e-9 if dtype in DOUBLE else 1e-3)


def test_nor_under_a_mask_or_positivity():
    A, _, y = correlated(40, 120, 12)
    assert_not_behind_greedy(A, y, 8, positive=True)
    assert_not_behind_greedy(A, y, 8, mask=np.arange(40) % 5 > 0)


def test_nor_where_the_subset_search_has_no_room():
    rng = np.random.default_rng(0)
    A = sparse.diags_array(np.hanning(9)[1:-1], offsets=range(-3, 4), shape=(9000, 9000))
    assert_not_behind_greedy(A, A @ sparse_vector(rng, 9000, 80), 60, 1e-6)


def test_a_few_columns_get_their_optimum():
    for seed, k in itertools.product(range(4), range(1, 5)):
        A, _, y = correlated(50, 12, 4, seed=seed)
        assert fp.recover(A, y, k).residual_norm == pytest.approx(least_residual(A, y, k))


@pytest.mark.parametrize("k", [3, None])
def test_terms_are_found_among_the_monomials_of_a_curve(k):
    t = np.linspace(0, 20, 600)
    curve = np.array([3 + np.sin(t), 2 + np.cos(1.3 * t) * np.sin(0.2 * t), 5 + np.sin(0.7 * t)])
    powers = [p for p in itertools.product(range(5), repeat=3) if sum(p) < 5]
    A = np.column_stack([np.prod(curve.T**p, axis=1) for p in powers])
    for seed in range(5):
        x = sparse_vector(np.random.default_rng(seed), len(powers), 3) / A.std(axis=0).clip(1)
        assert_recovered(fp.recover(A, A @ x, k), x, 1e-6)


@pytest.mark.parametrize("k", [3, None])
def test_close_tones_are_told_apart(k):
    A = np.exp(2j * np.pi * np.outer(range(32), range(128)) / 128)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        y = A[:, [40, 43, 90]] @ np.exp(2j * np.pi * rng.random(3))
        y += 0.02 * gaussian(rng, 32, complex)
        assert_allclose(fp.recover(A, y, k).support, [40, 43, 90], atol=1)
        assert not stages_run(A, y, k) & {"vamp", "whitened stp"}


@pytest.mark.parametrize("k", [40, None])
def test_a_tall_matrix_may_use_most_of_its_columns(k):
    for seed in range(3):
        A, x, _ = problem(60, 50, 40, seed=seed)
        assert_recovered(fp.recover(A, A @ np.sign(x), k), np.sign(x))


def test_an_idle_workspace_does_not_keep_the_memory_of_a_search():
    A, _, y = correlated(100, 2000, 12)
    fp.recover(A, y, 31)
    tracemalloc.start()
    assert fp.recover(A, y, 30).method == "best_subset"
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 3e6 < peak


@pytest.mark.parametrize("k", [30, None])
def test_a_compiled_loop_has_its_search_ready(k):
    A, _, y = correlated(100, 2000, 12)
    solver, x = fp.Solver(A, k, effort=1), np.zeros(2000)
    workspace, expected = solver.workspace(), solver.solve(y)
    solve_once(workspace, 0 * y, x, False)
    assert peak_bytes(lambda: solve_once(workspace, y, x, False)) < 100_000
    assert_allclose(x, expected.x, atol=1e-9)


def test_random_columns_get_no_subset_search():
    for seed in range(5):
        A, _, y = problem(64, 256, 30, noise=0.05, seed=seed)
        assert "best_subset" not in stages_run(A, y, 30)


def with_idle_rows(kind, A, y):
    m, rng = len(y), np.random.default_rng(1)
    if kind == "mixed":
        rows = np.linalg.qr(gaussian(rng, (3 * m, m)))[0]
    elif kind == "repeated":
        rows = np.vstack([np.eye(m), -2 * np.eye(m), np.eye(m)])
    else:
        rows = np.eye(4 * m)[:, rng.permutation(4 * m)[:m]]
    junk = gaussian(rng, len(rows)) * ~rows.any(axis=1) * (kind == "zero in A alone")
    return rows @ A, rows @ y + junk


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("kind", ["zero", "zero in A alone", "repeated", "mixed"])
def test_rows_without_information_do_not_change_the_size(kind, dtype, form):
    for seed in range(2):
        A, _, y = problem(48, 160, 5, noise=0.02, dtype=dtype, seed=seed)
        padded, longer = with_idle_rows(kind, A, y)
        assert_allclose(fp.recover(form(padded), longer).x, fp.recover(A, y).x, atol=1e-6)


@pytest.mark.parametrize("kind", ["chain", "blocks", "a part"])
def test_a_likeness_of_adjacent_columns_is_enough_to_keep_up_with_the_greedy(kind):
    rng = np.random.default_rng(0)
    for _ in range(20):
        A = gaussian(rng, (60, 200))
        x = sparse_vector(rng, 200, 8)
        if kind == "chain":
            A += np.roll(A, 1, axis=1)
        elif kind == "blocks":
            A += gaussian(rng, (60, 40)).repeat(5, axis=1)
        else:
            A[:, :50], x[:50] = A[:, :50].cumsum(axis=1), 0
        y = A @ x
        y += 0.3 * y.std() * rng.standard_normal(60)
        least = min(greedy(A, y, 8).residual_norm for greedy in (fp.omp, fp.ols))
        assert fp.recover(A, y, 8).residual_norm <= least * (1 + 1e-9)


def test_repeated_measurements_with_their_own_noise_still_count():
    A, x, _ = problem(30, 64, 3)
    x, A = np.sign(x), np.tile(A, (100, 1))
    y = A @ x + gaussian(np.random.default_rng(0), 3000)
    assert_array_equal(fp.recover(A, y).support, np.flatnonzero(x))
    assert fp.recover(A[:30], y[:30]).support.size < 3


class CountedRows(LinearOperator):
    """1,024 rows of a DCT of length 8,192, after random signs."""

    def __init__(self, rng):
        super().__init__(float, (1024, 8192))
        self.rows, self.signs = rng.permutation(8192)[:1024], rng.choice([-1.0, 1.0], 8192)
        self.n_products = 0

    def _matvec(self, x):
        self.n_products += 1
        return dct(self.signs * x.ravel(), norm="ortho")[self.rows]

    def _rmatvec(self, y):
        self.n_products += 1
        spectrum = np.zeros(8192)
        spectrum[self.rows] = y.ravel()
        return self.signs * idct(spectrum, norm="ortho")


@pytest.mark.parametrize("k", [200, None])
def test_a_large_operator_is_spared_stages_that_gain_nothing(k):
    rng = np.random.default_rng(0)
    A = CountedRows(rng)
    y = A @ (rng.permutation(np.arange(1, 8193) ** -0.8) * rng.choice([-1, 1], 8192))
    result = fp.recover(A, y, k)
    assert A.n_products < 2000
    assert result.residual_norm < 0.3 * np.linalg.norm(y)


@pytest.mark.parametrize("k", [330, None])
def test_but_not_those_that_solve_the_problem(k):
    rng = np.random.default_rng(0)
    A, x = CountedRows(rng), sparse_vector(rng, 8192, 330)
    assert fp.htp(A, A @ x, 330).residual_norm > 0.01
    assert_recovered(fp.recover(A, A @ x, k), x, 1e-7)
