"""`estimate`, on both of its routes. With no memory to spend, any problem counts as large."""

import pickle

import numpy as np
import pytest
import pywt
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpursuit as fp
from fastpursuit.operators import dct_basis, subsampled_fourier, wavelet_basis

PRECISIONS = [np.float64, np.float32, np.complex128, np.complex64]
on_both_routes = pytest.mark.parametrize(
    "route", [{}, {"memory_budget": 0}], ids=["factored", "iterative"]
)


def error(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


def gaussian(rng, shape, dtype=np.float64):
    imaginary = 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else 0
    return (rng.standard_normal(shape) + imaginary).astype(dtype)


def compressible(dtype=np.float64, m=120, n=300, seed=0):
    """A problem, and the error of the best estimate that is told each coefficient's variance."""
    rng = np.random.default_rng(seed)
    A, sizes = gaussian(rng, (m, n), dtype), 1 / np.arange(1, n + 1) ** 1.2
    x = sizes * gaussian(rng, n, dtype)
    y = A @ x + 0.01 * gaussian(rng, m, dtype)
    covariance = (A * sizes**2) @ A.conj().T + 0.01**2 * np.eye(m)
    oracle = sizes**2 * (A.conj().T @ np.linalg.solve(covariance, y))
    return A, y.astype(dtype), x, error(oracle, x)


def exactly_sparse(dtype=np.float64, k=12, seed=0):
    rng = np.random.default_rng(seed)
    A, x = gaussian(rng, (100, 256), dtype), np.zeros(256, dtype)
    x[rng.choice(256, k, replace=False)] = gaussian(rng, k, dtype)
    return A, x


def small_photograph():
    return pywt.data.camera().reshape(64, 8, 64, 8).mean(axis=(1, 3))


@on_both_routes
@pytest.mark.parametrize("dtype", PRECISIONS)
def test_it_comes_close_to_an_oracle_that_knows_the_variances(dtype, route):
    A, y, x, least = compressible(dtype)
    result = fp.estimate(A, y, grid=len(x), **route)
    assert result.x.dtype == dtype
    assert error(result.x, x) < 1.3 * least
    assert result.residual_norm == pytest.approx(np.linalg.norm(y - A @ result.x), rel=0.01)
    assert result.history[-1] == result.residual_norm
    assert result.method == "estimate"


@on_both_routes
def test_bands_of_any_labels_help(route):
    rng = np.random.default_rng(0)
    A, is_large = gaussian(rng, (200, 600)), rng.random(600) < 0.25
    x = np.where(is_large, 1, 0.01) * gaussian(rng, 600)
    labels = ["large" if each else ("small", 0) for each in is_large]
    assert error(fp.estimate(A, A @ x, bands=labels, **route).x, x) < 0.1
    assert error(fp.estimate(A, A @ x, **route).x, x) > 0.2


@on_both_routes
@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_a_sparse_signal_is_found_exactly(form, dtype, route):
    A, x = exactly_sparse(dtype)
    result = fp.estimate(form(A), A @ x, **route)
    assert list(result.support) == list(np.flatnonzero(x))
    assert error(result.x, x) < 1e4 * np.finfo(dtype).eps or error(result.x, x) < 1e-9
    assert (result.status, result.noise) == (fp.Status.TOLERANCE, 0)


@on_both_routes
@pytest.mark.parametrize("make", [dct_basis, wavelet_basis])
@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_a_signal_that_is_sparse_in_the_basis_is_found_exactly(form, make, route):
    A, coefficients = exactly_sparse(k=8)
    signal = make((16, 16)) @ coefficients
    assert error(fp.estimate(form(A), A @ signal, basis=make((16, 16)), **route).x, signal) < 1e-8


@on_both_routes
def test_the_noise_is_learned_and_left_out(route):
    A, x = exactly_sparse(k=8)
    noise = 0.03 * gaussian(np.random.default_rng(1), 100)
    result = fp.estimate(A, A @ x + noise, **route)
    assert result.noise == pytest.approx(noise.std(), rel=0.25)
    fit = np.linalg.lstsq(A[:, x != 0], A @ x + noise)[0]
    assert error(result.x, x) < 2 * error(fit, x[x != 0])


@on_both_routes
def test_a_given_noise_is_used(route):
    A, y, *_ = compressible()
    quiet, loud = (fp.estimate(A, y, noise=noise, **route) for noise in (0.001, 0.3))
    assert (quiet.noise, loud.noise) == (0.001, 0.3)
    assert loud.residual_norm > 3 * quiet.residual_norm


@on_both_routes
def test_a_tall_problem_with_little_noise_is_least_squares(route):
    rng = np.random.default_rng(0)
    A = gaussian(rng, (600, 40))
    y = A @ gaussian(rng, 40) + 0.01 * gaussian(rng, 600)
    result = fp.estimate(A, y, **route)
    assert error(result.x, np.linalg.lstsq(A, y)[0]) < 1e-3
    assert result.noise == pytest.approx(0.01, rel=0.3)


@on_both_routes
@pytest.mark.parametrize("unit", [1e-150, 3.7, 1e150])
def test_the_units_of_y_and_of_the_columns_do_not_matter(unit, route):
    A, y, *_ = compressible()
    units = np.geomspace(1e-6, 1e6, A.shape[1])
    plain, scaled = fp.estimate(A, y, **route), fp.estimate(A * units, unit * y, **route)
    assert error(scaled.x * units / unit, plain.x) < 1e-6
    assert scaled.noise / unit == pytest.approx(plain.noise, rel=1e-5)


@on_both_routes
@pytest.mark.parametrize("seed", range(4))
def test_it_predicts_well_from_strongly_correlated_columns(seed, route):
    rng = np.random.default_rng(seed)
    bumps = np.exp(-(np.subtract.outer(np.linspace(0, 1, 30), np.linspace(0, 1, 300)) ** 2) / 0.005)
    X = gaussian(rng, (550, 30)) @ bumps + 0.01 * gaussian(rng, (550, 300))
    y = X[:, 40] - X[:, 200] + 0.3 * gaussian(rng, 550)
    X, y = X - X[:50].mean(axis=0), y - y[:50].mean()
    x = fp.estimate(X[:50], y[:50], **route).x
    assert np.std(y[50:] - X[50:] @ x) < 0.6


def test_it_falls_back_on_a_ridge_where_messages_blow_up(monkeypatch):
    def blow_up(self, rounds):
        self.beliefs[0].site_mean[:] = 1e6
        return False

    monkeypatch.setattr("fastpursuit._estimation.propagation.Propagation.run", blow_up)
    A, y, x, _ = compressible()
    assert error(fp.estimate(A, y).x, x) < 1


@on_both_routes
def test_pure_noise_gives_almost_nothing(route):
    rng = np.random.default_rng(0)
    A, y = gaussian(rng, (400, 100)), gaussian(rng, 400)
    result = fp.estimate(A, y, **route)
    assert np.linalg.norm(A @ result.x) < 0.25 * np.linalg.norm(y)
    assert result.noise == pytest.approx(1, rel=0.2)


@on_both_routes
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (2, 2), (3, 7)])
def test_tiny_and_empty_problems(shape, route):
    rng = np.random.default_rng(0)
    A, y = gaussian(rng, shape), gaussian(rng, shape[0])
    result = fp.estimate(A, y, **route)
    assert result.residual_norm <= np.linalg.norm(y) * (1 + 1e-6)
    assert not fp.estimate(A, 0 * y, **route).x.any()
    assert not fp.estimate(0 * A, y, **route).x.any()


def test_repeated_and_empty_rows_and_empty_columns_do_no_harm():
    A, y, x, _ = compressible()
    plain = fp.estimate(A, y)
    padded = np.pad(np.vstack([A, A]), ((0, 50), (0, 3)))
    result = fp.estimate(padded, np.pad(np.tile(y, 2), (0, 50)))
    assert not result.x[-3:].any()
    assert error(result.x[:-3], x) < 1.05 * error(plain.x, x)


def test_the_zero_filled_rows_of_an_operator_change_nothing():
    A, y, *_ = compressible()
    padded = aslinearoperator(np.pad(A, ((0, 400), (0, 0))))
    options = {"grid": 300, "memory_budget": 0}
    result = fp.estimate(padded, np.pad(y, (0, 400)), **options)
    assert error(result.x, fp.estimate(aslinearoperator(A), y, **options).x) < 1e-6


def test_a_noisy_photograph_is_denoised():
    image = small_photograph().ravel()
    y = image + 20 * gaussian(np.random.default_rng(0), image.size)
    result = fp.estimate(sparse.eye_array(image.size), y, basis=wavelet_basis((64, 64)))
    assert error(result.x, image) < 0.75 * error(y, image)
    assert result.noise == pytest.approx(20, rel=0.25)


def test_a_solver_takes_an_operator_as_it_stands():
    A, y, *_ = compressible()
    solver = fp.Solver(aslinearoperator(A), method="estimate")
    before = solver.solve(y).x
    A *= 2
    assert error(solver.solve(y).x, before / 2) < 1e-6


def test_a_photograph_from_fourier_samples_beats_every_lasso_in_few_products():
    image, rng = small_photograph().ravel(), np.random.default_rng(0)
    radius = np.hypot(*np.meshgrid(*[np.fft.fftfreq(64)] * 2))
    A = subsampled_fourier((64, 64), rng.random((64, 64)) < 1.5 / (1 + (12 * radius) ** 2))
    basis, y, calls = wavelet_basis((64, 64), "db4", 3), A @ image, []
    counted = LinearOperator(
        A.shape, lambda x: calls.append(1) or A @ x, lambda r: calls.append(1) or A.H @ r, A.dtype
    )
    ours = error(fp.estimate(counted, y, basis=basis).x, image)
    assert len(calls) <= 1000
    for penalty in (0.3, 3):
        assert ours < 0.9 * error(basis @ fp.lasso(A @ basis, y, penalty, max_iter=300).x, image)


@on_both_routes
def test_any_orthonormal_basis_serves(route):
    A, y, x, least = compressible()
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(gaussian(rng, (300, 300)))[0]
    for basis in (Q, aslinearoperator(Q)):
        result = fp.estimate(A @ Q.T, y, basis=basis, grid=300, **route)
        assert error(result.x, Q @ x) < 1.3 * least


@on_both_routes
def test_real_measurements_in_a_complex_basis_give_a_real_signal(route):
    rng = np.random.default_rng(0)
    A, signal = gaussian(rng, (60, 128)), np.cos(2 * np.pi * 5 * np.arange(128) / 128 + 1)
    x = fp.estimate(A, A @ signal, basis=np.fft.fft(np.eye(128), norm="ortho"), **route).x
    assert x.dtype == np.float64
    assert error(x, signal) < 1e-6


@on_both_routes
def test_joint_signals_learn_which_coefficients_are_large(route):
    rng = np.random.default_rng(0)
    A, sizes = gaussian(rng, (60, 200)), rng.permutation(1 / np.arange(1, 201))
    X = sizes[:, None] * gaussian(rng, (200, 12)) * np.geomspace(1, 1e4, 12)
    alone, together = (fp.estimate(A, A @ X, joint=joint, **route) for joint in (False, True))
    ratios = [
        error(a, x) / error(b, x) for a, b, x in zip(together.x.T, alone.x.T, X.T, strict=True)
    ]
    assert np.median(ratios) < 0.95


@on_both_routes
def test_every_route_gives_the_same_answer(route):
    A, y, *_ = compressible()
    Y, options = np.column_stack([y, y[::-1], 0 * y]), {"basis": dct_basis(300), **route}
    singles = [fp.estimate(A, column, **options) for column in Y.T]
    solver = pickle.loads(pickle.dumps(fp.Solver(A, method="estimate", **options)))
    for batch in (fp.estimate(A, Y, n_jobs=2, **options), solver.solve(Y)):
        for ours, single in zip(pickle.loads(pickle.dumps(batch)), singles, strict=True):
            np.testing.assert_allclose(ours.x, single.x, atol=1e-6)
            assert ours.noise == pytest.approx(single.noise, rel=1e-4)
    assert np.array_equal(solver.solve(y).x, solver.solve(y).x)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_a_mask_leaves_rows_out(form):
    A, y, *_ = compressible()
    mask = np.arange(len(y)) % 5 > 0
    result = fp.estimate(form(A), np.where(mask, y, np.nan), mask=mask)
    assert error(result.x, fp.estimate(A[mask], y[mask]).x) < 1e-6


def test_progress_counts_rounds(capsys):
    A, y, *_ = compressible()
    fp.estimate(aslinearoperator(A), y, grid=300, memory_budget=0, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": np.eye(5)}, r"basis must have shape \(6, 6\)"),
        ({"basis": 2 * np.eye(6)}, "orthonormal"),
        ({"basis": np.full((6, 6), np.nan)}, "finite"),
        ({"basis": "db4"}, "basis must hold numbers"),
        ({"basis": np.eye(6), "column_norms": np.ones(6)}, "column_norms with basis"),
        ({"bands": [0, 1]}, "each of the 6 columns"),
        ({"bands": [0, 0, 0, 1, 1, np.nan]}, "NaN"),
        ({"grid": (2, 2)}, "grid must be a shape with 6 entries"),
        ({"grid": (-2, -3)}, "at least 1"),
        ({"noise": -1}, "noise must be zero or positive"),
        ({"positive": True}, "positive is not supported by estimate"),
        ({"x0": np.ones(6)}, "x0 is not supported by estimate"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fp.estimate(np.eye(4, 6), np.ones(4), **options)


@on_both_routes
def test_what_is_not_finite_is_named(route):
    A, Y = np.eye(4, 6), np.ones((4, 2))
    Y[2, 1] = np.nan
    with pytest.raises(ValueError, match=r"signal 1.*y\[2\]"):
        fp.estimate(A, Y, **route)
    A[1, 3] = np.inf
    for basis in (None, dct_basis(6)):
        with pytest.raises(ValueError, match=r"A\[1, 3\]"):
            fp.estimate(A, Y[:, 0], basis=basis, **route)


def test_it_takes_no_k():
    assert "estimate" not in fp.METHODS
    with pytest.raises(ValueError, match="takes no k"):
        fp.Solver(np.eye(3), 1, method="estimate")
