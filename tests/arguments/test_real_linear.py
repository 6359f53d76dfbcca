"""Operators that are linear over the reals only, against the real matrices that stand for them."""

import pickle

import numpy as np
import pylops
import pytest
from numpy.linalg import lstsq, norm
from numpy.testing import assert_allclose, assert_array_equal
from pylops.signalprocessing import FFT
from scipy.sparse.linalg import LinearOperator

import fastpursuit as fp

from ..problems import ITERATIVE, assert_recovered, gaussian, sparse_vector

N, M, K = 128, 56, 4
ROWS = np.sort(np.random.default_rng(0).choice(N, M, replace=False))


def fourier_of_real(dtype=np.float64):
    sampling = pylops.Restriction(N, ROWS, dtype=np.result_type(dtype, 1j))
    return sampling @ FFT(N, dtype=dtype, engine="scipy")


def one_sided(dtype=np.float64):
    return (
        pylops.Restriction(N, ROWS, dtype=dtype) @ FFT(N, real=True, dtype=dtype, engine="scipy").H
    )


def widely_linear():
    B, C = gaussian(np.random.default_rng(1), (2, M, N), complex) / np.sqrt(M)
    product = pylops.MatrixMult(C / 2, dtype=complex) @ pylops.Conj(N)
    return pylops.MatrixMult(B, dtype=complex) + product


def filtered():
    transform = FFT(N, real=True)
    phases = np.exp(2j * np.pi * np.random.default_rng(2).random(N // 2 + 1))
    mixing = transform.H @ pylops.Diagonal(phases, dtype=complex) @ transform
    return pylops.Restriction(N, ROWS) @ mixing


def after_a_real_stack():
    """Its first factor raises an error for complex input."""
    halves = [pylops.Identity(N, N // 2), pylops.Flip(N) @ pylops.Identity(N, N // 2)]
    return fourier_of_real() @ pylops.HStack(halves)


def unmarked():
    A = fourier_of_real()
    return LinearOperator(A.shape, A.matvec, A.rmatvec, dtype=complex)


# Each with the type of its x.
OPERATORS = {
    fourier_of_real: float,
    one_sided: complex,
    widely_linear: complex,
    filtered: float,
    after_a_real_stack: float,
    unmarked: float,
}


def make_problem(make, noise=0.0, seed=3):
    A, rng = make(), np.random.default_rng(seed)
    x = np.zeros(A.shape[1], OPERATORS[make])
    x[1:-1] = sparse_vector(rng, len(x) - 2, K, x.dtype)  # the ends of a spectrum are real
    x[x != 0] += x[x != 0] / abs(x[x != 0])
    y = A @ x
    return A, x, y + noise * gaussian(rng, len(y), y.dtype)


def best_fit(A, y, support, dtype):
    """Least squares on a support, by the real matrix that stands for A."""
    units = np.eye(A.shape[1], dtype=dtype)[support]
    units = np.vstack([units, 1j * units]) if units.dtype.kind == "c" else units
    columns = np.column_stack([A @ unit for unit in units])
    parts = np.vstack([columns.real, columns.imag])
    return lstsq(parts, np.append(y.real, y.imag), rcond=None)[0] @ units


@pytest.mark.parametrize("make", OPERATORS)
@pytest.mark.parametrize(
    ("method", "options"),
    [("omp", {}), ("omp", {"inner": "qr"}), ("htp", {"whiten": True}), ("vamp", {})],
)
def test_exact_data(make, method, options):
    A, x, y = make_problem(make)
    result = getattr(fp, method)(A, y, K, **options)
    assert_recovered(result, x)
    assert result.x.dtype == x.dtype
    assert_array_equal(result.coef, result.x[result.support])


@pytest.mark.parametrize("make", [fourier_of_real, one_sided])
@pytest.mark.parametrize("method", ITERATIVE)
def test_every_method(make, method):
    A, x, y = make_problem(make)
    assert_recovered(getattr(fp, method)(A, y, K), x, 1e-5)


@pytest.mark.parametrize("make", OPERATORS)
@pytest.mark.parametrize("k", [K, None])
def test_noisy_data_with_and_without_k(make, k):
    A, x, y = make_problem(make, noise=0.002)
    result = fp.recover(A, y, k)
    assert_array_equal(result.support, np.flatnonzero(x))
    assert_allclose(result.x, best_fit(A, y, result.support, x.dtype), atol=1e-7)
    assert result.residual_norm == pytest.approx(norm(y - A @ result.x))


@pytest.mark.parametrize("make", [fourier_of_real, one_sided])
def test_single_precision(make):
    _, x, y = make_problem(make)
    single = {"f": np.float32, "c": np.complex64}
    result = fp.omp(make(np.float32), y.astype(single[y.dtype.kind]), K)
    assert result.x.dtype == single[x.dtype.kind]
    assert_recovered(result, x, 1e-4)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_k_counts_complex_entries(scale):
    A, x = one_sided(), np.zeros(N // 2 + 1, complex)
    x[[3, 9, 20, 41]] = 4, 3j, -2, 1j
    result = fp.omp(A, scale * (A @ x), 2)
    assert_array_equal(result.support, [3, 9])
    assert_allclose(result.x / scale, best_fit(A, A @ x, [3, 9], complex), atol=1e-9)
    assert result.residual_norm / scale == pytest.approx(norm(A @ (x - result.x / scale)))
    assert result.status == fp.Status.FIXED_POINT


@pytest.mark.parametrize("make", [fourier_of_real, one_sided, widely_linear])
def test_every_route_and_option(make):
    A, x, y = make_problem(make)
    Y, X = np.column_stack([y, -2 * y]), np.column_stack([x, -2 * x])
    observed = np.arange(M) % 8 > 0
    norms = np.ones(len(x))
    solver = pickle.loads(pickle.dumps(fp.Solver(A, K, "htp", mask=observed, column_norms=norms)))
    assert solver.shape == A.shape
    assert f"k={K}," in repr(solver)
    assert_recovered(solver.solve(np.where(observed, y, np.nan)), x)
    assert_allclose(fp.Solver(A, K, "htp").solve(Y, n_jobs=2).x, X, atol=1e-8)
    assert_allclose(fp.htp(A, Y, K, joint=True).x, X, atol=1e-8)
    assert fp.htp(A, Y[:, :0], K).x.shape == (len(x), 0)
    assert fp.htp(A, y, K, x0=x).n_iter <= 1
    seen = []
    fp.htp(A, y, K, callback=seen.append)
    assert_allclose(seen[-1].x, x, atol=1e-6)


@pytest.mark.parametrize("joint", [False, True])
def test_a_batch_is_cut_to_k_entries(joint):
    A, x = one_sided(), np.zeros(N // 2 + 1, complex)
    x[[3, 9, 20, 41]] = 4, 3j, -2, 1j
    Y = np.column_stack([A @ x, np.zeros(M), -(A @ x)])
    fit = best_fit(A, A @ x, [3, 9], complex)
    assert_allclose(fp.omp(A, Y, 2, joint=joint).x, np.outer(fit, [1, 0, -1]), atol=1e-9)


def test_a_masked_fit_is_cut_on_the_observed_rows():
    A, x = one_sided(), np.zeros(N // 2 + 1, complex)
    x[[3, 9, 20, 41]] = 4, 3j, -2, 1j
    observed = np.arange(M) % 8 > 0
    fewer = pylops.Restriction(M, np.flatnonzero(observed)) @ A
    result = fp.omp(A, np.where(observed, A @ x, np.nan), 2, mask=observed)
    assert_allclose(result.x, best_fit(fewer, fewer @ x, [3, 9], complex), atol=1e-9)


def test_groups_and_included_columns_count_complex_entries():
    A, x = one_sided(), np.zeros(N // 2 + 1, complex)
    x[[4, 5, 20, 21]] = 1, 1j, 2 - 1j, -1 + 1j
    y, groups = A @ x, np.arange(len(x)) // 2
    assert_recovered(fp.omp(A, y, 2, groups=groups), x)
    assert_recovered(fp.Solver(A, 3, "htp", include=[5]).solve(y), x)
    assert_array_equal(fp.omp(A, y, 1, include=[9]).support, [9, 20])
    sizes = fp.path(A, y, 2, "omp", groups=groups)
    assert [list(support) for support in sizes.support] == [[20, 21], [4, 5, 20, 21]]


def test_estimate_takes_and_gives_the_noise_of_a_whole_measurement():
    A, _, y = make_problem(widely_linear, noise=0.01)
    for result in (fp.estimate(A, y), fp.estimate(A, y[:, None])[0]):
        assert result.noise == pytest.approx(0.01, rel=0.2)
    assert fp.estimate(A, y, noise=0.01).noise == pytest.approx(0.01)
    assert fp.estimate(A, y[:, None], noise=0.01).noise == pytest.approx([0.01])


def test_bands_and_a_grid_describe_complex_entries():
    A, x, y = make_problem(one_sided, noise=0.01)
    result = fp.estimate(A, y, bands=np.arange(len(x)) // 40, grid=len(x))
    assert norm(result.x - x) < 0.05 * norm(x)


@pytest.mark.parametrize("make", [fourier_of_real, one_sided])
def test_the_lasso_is_optimal_for_each_part(make):
    A, _, y = make_problem(make, noise=0.01)
    x = fp.lasso(A, y, 0.02).x
    slope = np.ascontiguousarray(A.H @ (y - A @ x)).view(float)
    assert abs(slope).max() < 0.02 * (1 + 1e-4)
    used = x.view(float) != 0
    assert used.any()
    assert_allclose(slope[used], 0.02 * np.sign(x.view(float)[used]), rtol=1e-3)


def test_a_real_x_may_be_held_positive():
    A, x, _ = make_problem(fourier_of_real)
    assert_recovered(fp.htp(A, A @ abs(x), K, positive=True), abs(x))


def test_a_marked_operator_that_is_an_ordinary_matrix_stays_one():
    rng = np.random.default_rng(0)
    for dtype in (float, complex):
        A = pylops.MatrixMult(gaussian(rng, (M, N), dtype), dtype=dtype)
        A.clinear, x = False, sparse_vector(rng, N, K, complex)
        result = fp.omp(A, A @ x, K)
        assert_recovered(result, x)
        assert result.n_iter == K


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.ones(M + 1)}, rf"shape \({M},\)"),
        ({"y": np.where(np.arange(M) == 7, np.nan, 1)}, r"y\[7\] is nan"),
        ({"y": np.full(M, 1j)}, "only real values"),
        ({"k": M + 1}, f"A is {M}×65"),
        ({"x0": np.where(np.arange(65) == 7, np.inf, 1)}, r"x0\[7\] is inf"),
        ({"column_norms": np.ones(130)}, "each of the 65 columns"),
        ({"positive": True}, "positive is not supported"),
        ({"groups": np.arange(130) // 2}, "each of the 65 columns"),
        ({"include": 65}, "between 0 and 64"),
    ],
)
def test_errors_are_in_the_callers_terms(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fp.htp(**{"A": one_sided(), "y": np.ones(M), "k": K} | arguments)
