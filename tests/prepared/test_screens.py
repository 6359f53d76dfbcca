"""A prepared matrix is read through low-precision copies, which must never change an answer."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..problems import CORE, DOUBLE, batch_problem, gaussian
from ..reference import REFERENCES

GAPS = [1e-3, 1e-5, 1e-7, 1e-9]


def copies(solver, dtype=float):
    return solver._problem(np.dtype(dtype)).preparation.copies


def assert_same_run(result, expected, accuracy=1e-9):
    assert_array_equal(result.support, expected.support)
    assert (result.n_iter, result.status) == (expected.n_iter, expected.status)
    assert_allclose(result.coef, expected.coef, atol=accuracy * norm(expected.coef))
    assert_allclose(result.history, expected.history, atol=accuracy * (1 + norm(expected.coef)))


def assert_unchanged_by_preparing(solver, A, Y, k, accuracy=1e-9, **options):
    batch = solver.solve(Y)
    for y, from_batch in zip(Y.T, batch, strict=True):
        expected = getattr(fp, solver.method)(A, y, k, **options)
        assert_same_run(solver.solve(y), expected, accuracy)
        assert_same_run(from_batch, expected, accuracy)


def near_ties(gap, m=200, n=640, k=6, dtype=float):
    """Return A, and signals whose correlations with k + 1 columns are apart by about `gap`."""
    rng = np.random.default_rng(0)
    A = gaussian(rng, (m, n), dtype)
    A[:, : 2 * k] = np.linalg.qr(A[:, : 2 * k])[0]
    A = A[:, rng.permutation(n)]
    orthonormal = np.flatnonzero(np.isclose(norm(A, axis=0), 1))
    A /= norm(A, axis=0)
    # One large coefficient comes first, so that the ties are also met after a step.
    coef = 1 + gap * gaussian(rng, (k + 1, 40))
    coef[0, ::2] = 3
    if A.dtype.kind == "c":
        coef = coef * np.exp(2j * np.pi * rng.random(coef.shape))
    return A, A[:, orthonormal[: k + 1]] @ coef


@pytest.mark.parametrize("gap", GAPS)
def test_the_forecast_resolves_near_ties(gap):
    A, Y = near_ties(gap)
    solver = fp.Solver(A, 5, "omp")
    assert copies(solver).forecast.gram is not None
    for y, result in zip(Y.T, solver.solve(Y), strict=True):
        iterates = REFERENCES["omp"](A, y, 5)
        assert_allclose(result.x, [next(iterates) for _ in range(5)][-1], atol=1e-12)
    assert_unchanged_by_preparing(solver, A, Y, 5)


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("budget", [2**30, 2**20], ids=["with Gram", "without"])
@pytest.mark.parametrize("method", CORE)
@pytest.mark.parametrize("dtype", DOUBLE)
def test_screens_resolve_near_ties(dtype, method, budget, gap):
    A, Y = near_ties(gap, dtype=dtype)
    solver = fp.Solver(A, 5, method, memory_budget=budget)
    made = copies(solver, dtype)
    assert made.screen or made.forecast or (method == "ols" and made.gram is None)
    assert (made.gram is not None) == (budget == 2**30)
    assert_unchanged_by_preparing(solver, A, Y, 5)


@pytest.mark.parametrize("method", ["htp", "chtp", "sp", "stp"])
@pytest.mark.parametrize("dtype", DOUBLE)
def test_screens_find_coefficients_below_their_own_precision(dtype, method):
    A, X, _ = batch_problem(20, m=100, n=640, k=8, dtype=dtype)
    Y = A @ (X * np.geomspace(1, 1e-7, 640)[:, None])
    solver = fp.Solver(A, 8, method)
    assert copies(solver, dtype).screen.gram is not None
    assert_unchanged_by_preparing(solver, A, Y, 8)


def test_a_screen_in_single_precision_complex():
    A, _, Y = batch_problem(20, m=100, n=640, k=8, dtype=np.complex64, noise=0.01)
    solver = fp.Solver(A, 8, "htp")
    assert copies(solver, np.complex64).screen.gram is not None
    assert_unchanged_by_preparing(solver, A, Y, 8, accuracy=1e-4)


@pytest.mark.parametrize("method", ["omp", "ols"])
@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("noise", [0.0, 0.05])
@pytest.mark.parametrize(
    "options",
    [{}, {"atol": 0.7}, {"tol": 1e-3}, {"max_iter": 7}, {"normalize": False}],
    ids=str,
)
def test_the_forecast_keeps_the_stopping_rules(dtype, method, options, noise):
    A, X, _ = batch_problem(30, m=90, n=200, k=20, dtype=dtype)
    # Coefficients down to the rounding of single precision end the forecast early.
    rng = np.random.default_rng(1)
    Y = A @ (X * np.geomspace(1, 1e-7, 200)[:, None] ** rng.random(30))
    A, Y = A * np.linspace(20, 30, 200), Y + noise * gaussian(rng, Y.shape)
    solver = fp.Solver(A, 24, method, **options)
    assert copies(solver, dtype).forecast.gram is not None
    assert_unchanged_by_preparing(solver, A, Y, 24, **options)


@pytest.mark.parametrize("width", [0.01, 0.04])
@pytest.mark.parametrize("method", ["omp", "ols"])
def test_the_forecast_on_coherent_columns(method, width):
    rng = np.random.default_rng(0)
    time, centres = np.linspace(0, 1, 120)[:, None], rng.random(300)
    A, Y = np.exp(-(((time - centres) / width) ** 2)), gaussian(rng, (120, 40))
    assert_unchanged_by_preparing(fp.Solver(A, 16, method), A, Y, 16, accuracy=1e-7)


def test_a_long_forecast_and_its_history():
    A, _, Y = batch_problem(3, m=400, n=500, k=40, noise=0.1)
    assert_unchanged_by_preparing(fp.Solver(A, 300, "omp"), A, Y, 300)


def test_growth_in_single_precision():
    A, _, Y = batch_problem(40, k=10, dtype=np.float32, noise=0.02)
    assert_unchanged_by_preparing(fp.Solver(A, 10, "omp"), A, Y, 10, accuracy=1e-4)


def test_dependent_columns_take_the_same_number_of_steps():
    rng = np.random.default_rng(0)
    A, Y = gaussian(rng, (40, 10)), gaussian(rng, (40, 20))
    A[:, 3] = 0
    assert_unchanged_by_preparing(fp.Solver(A, 10, "omp"), A, Y, 10)
