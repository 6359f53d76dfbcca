import pickle

import numba
import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso, lars_path

import fastpursuit as fp
from fastpursuit import experiments as ex
from fastpursuit.sklearn import PursuitRegressor

from ..problems import DOUBLE, FORMS, PRECISIONS, batch_problem, problem, relative_error

# With no memory for inner products, the solve is by proximal steps.
ROUTES = pytest.mark.parametrize("route", [{}, {"memory_budget": 0}], ids=["exact", "proximal"])


def uneven_problem(*sizes, dtype=np.float64, seed=0):
    A, _, y = problem(*sizes, dtype=dtype, noise=0.02, seed=seed)
    return A * np.geomspace(0.5, 3, A.shape[1]).astype(A.real.dtype), y


def relative_gap(A, y, x, penalty, positive=False):
    """The primal objective less the dual one, at the scaled residual, over the former."""
    A, y, x = (v.astype(np.result_type(v, float)) for v in (A, y, x))
    r = y - A @ x
    g = A.conj().T @ r
    dual = r / max(1, (g.real if positive else abs(g)).max() / penalty)
    primal = norm(r) ** 2 / 2 + penalty * norm(x, 1)
    return (primal - norm(y) ** 2 / 2 + norm(y - dual) ** 2 / 2) / primal


def constrained_gap(A, y, x, atol):
    A, y, x = (v.astype(np.result_type(v, float)) for v in (A, y, x))
    r = y - A @ x
    return 1 - (np.vdot(y, r).real - atol * norm(r)) / abs(A.conj().T @ r).max() / norm(x, 1)


@ROUTES
@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("form", [*FORMS.values(), np.asfortranarray], ids=[*FORMS, "columns"])
def test_both_forms_are_certified(form, dtype, route):
    A, y = uneven_problem(dtype=dtype)
    tol = 1.01e-8 if dtype in DOUBLE else 1.2e-4
    result = fp.lasso(form(A), y, 0.05, **route)
    assert (result.status, result.x.dtype, result.method) == (fp.Status.TOLERANCE, dtype, "lasso")
    assert relative_gap(A, y, result.x, 0.05) <= tol
    assert_array_equal(result.support, np.flatnonzero(result.x))
    assert_allclose([result.residual_norm, result.history[-1]], norm(y - A @ result.x), rtol=1e-4)
    bounded = fp.lasso(form(A), y, atol=0.2, **route)
    assert bounded.status == fp.Status.TOLERANCE
    assert bounded.residual_norm <= 0.2
    assert constrained_gap(A, y, bounded.x, 0.2) <= tol


@ROUTES
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("shape", [(40, 100), (100, 20)])
def test_it_agrees_with_scikit_learn(shape, positive, route):
    A, y = uneven_problem(*shape)
    peer = Lasso(0.02 / len(y), fit_intercept=False, positive=positive, tol=1e-14, max_iter=10**5)
    result = fp.lasso(A, y, 0.02, positive=positive, **route)
    assert_allclose(result.x, peer.fit(A, y).coef_, atol=1e-6)
    bounded = fp.lasso(A, y, atol=result.residual_norm, positive=positive, **route)
    assert_allclose(bounded.x, result.x, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_it_follows_the_exact_path_on_nearly_parallel_columns(seed):
    rng = np.random.default_rng(seed)
    A, y = rng.standard_normal((30, 80)).cumsum(axis=1) + 10, rng.standard_normal(30)
    alphas, _, coefs = lars_path(A, y, method="lasso")
    for knot in range(3, len(alphas) - 2, 7):
        result = fp.lasso(A, y, 30 * alphas[knot : knot + 2].mean())
        assert result.converged
        assert result.n_iter < 60
        assert_allclose(result.x, coefs[:, knot : knot + 2].mean(axis=1), atol=1e-5)


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("penalty", [0.1, 1e-5])
def test_repeated_and_zero_columns_change_no_objective(dtype, penalty):
    A, y = uneven_problem(20, 40, dtype=dtype)
    wide = np.hstack([A, 0 * A, -A])
    result = fp.lasso(wide, y, penalty)
    assert relative_gap(wide, y, result.x, penalty) < 1.1e-8
    assert_allclose(result.x[:40] - result.x[80:], fp.lasso(A, y, penalty).x, atol=1e-5)
    assert not result.x[40:80].any()


def test_a_support_that_outgrows_the_memory_is_still_solved():
    A, y = uneven_problem()
    result = fp.lasso(A, y, 0.002, memory_budget=20_000)
    assert len(result.support) > 40
    assert relative_gap(A, y, result.x, 0.002) < 1.1e-8


@ROUTES
@pytest.mark.parametrize(("a", "b"), [(1e-150, 1e100), (1e200, 1e50), (1, 1e-200)])
def test_units_do_not_matter(a, b, route):
    A, y = uneven_problem()
    expected = fp.lasso(A, y, 0.05)
    assert_allclose(fp.lasso(a * A, b * y, a * b * 0.05, **route).x * a / b, expected.x, atol=1e-6)
    bounded = fp.lasso(a * A, b * y, atol=b * expected.residual_norm, **route)
    assert_allclose(bounded.x * a / b, expected.x, atol=1e-5)


def test_normalize_weighs_by_the_column_norms():
    A, y = uneven_problem()
    norms = norm(A, axis=0)
    expected = fp.lasso(A / norms, y, 0.05).x / norms
    assert_allclose(fp.lasso(A, y, 0.05, normalize=True).x, expected, atol=1e-7)


@ROUTES
def test_zero_is_the_answer_where_nothing_is_worth_its_penalty(route):
    A, y = uneven_problem()
    for result in (
        fp.lasso(A, y, 1.0001 * abs(A.T @ y).max(), **route),
        fp.lasso(A, y, 1e308, **route),
        fp.lasso(A, y, atol=1.0001 * norm(y), **route),
        fp.lasso(A, 0 * y, 0.1, **route),
        fp.lasso(A, 0 * y, atol=0, **route),
        fp.lasso(0 * A, y, 0.1, **route),
        fp.lasso(abs(A), -abs(y), 0.1, positive=True, **route),
    ):
        assert (result.status, len(result.support)) == (fp.Status.TOLERANCE, 0)


@pytest.mark.parametrize("options", [{"atol": 0}, {"penalty": 0}])
def test_the_limit_of_no_noise_is_basis_pursuit(options):
    A, _, y = problem(20, 50, 15)
    result = fp.lasso(A, y, **options)
    assert result.converged
    assert_allclose(result.x, fp.basis_pursuit(A, y, normalize=False).x, atol=1e-7)


@ROUTES
def test_a_residual_that_cannot_be_reached_is_not_called_converged(route):
    A, y = uneven_problem(60, 10)
    result = fp.lasso(A, y, atol=1e-3, **route)
    assert result.status == fp.Status.STALLED
    assert_allclose(result.x, np.linalg.lstsq(A, y, rcond=None)[0], atol=1e-9)
    assert not fp.lasso(0 * A, y, atol=1e-3, **route).converged


@ROUTES
@pytest.mark.parametrize("n", [1, 10])
def test_a_residual_just_above_that_of_least_squares_is_reached(n, route):
    A, y = uneven_problem(60, 10)
    expected = fp.lasso(A[:, :n], y, 1e-4)
    result = fp.lasso(A[:, :n], y, atol=expected.residual_norm, **route)
    assert result.status == fp.Status.TOLERANCE
    assert_allclose(result.x, expected.x, atol=1e-6)


@ROUTES
def test_a_gap_that_rounding_hides_ends_at_a_fixed_point(route):
    A, y = uneven_problem(dtype=np.float32)
    result = fp.lasso(A, y, 0.001, tol=1e-12, **route)
    assert result.status == fp.Status.FIXED_POINT
    assert relative_error(result.x, fp.lasso(A.astype(float), y, 0.001).x) < 3e-3


@ROUTES
@pytest.mark.parametrize("options", [{"penalty": 0.05}, {"atol": 0.2}])
def test_every_route_gives_the_same_answer(options, route):
    A, _, Y = batch_problem(40, noise=0.02)
    options = options | route
    expected = np.column_stack([fp.lasso(A, y, **options).x for y in Y.T])
    solver = pickle.loads(pickle.dumps(fp.Solver(A, method="lasso", **options)))
    batch = fp.lasso(A, Y, **options)
    assert_allclose(batch.x, expected, atol=1e-5)
    assert_array_equal(fp.lasso(A, Y, n_jobs=2, **options).x, batch.x)
    assert_allclose(solver.solve(Y).x, expected, atol=1e-5)
    assert_allclose(solver.solve(Y[:, 0], expected[:, 1]).x, expected[:, 0], atol=1e-5)
    x = np.empty(A.shape[1])
    numba.njit(lambda *args: fp.nopython.solve(*args))(solver.workspace(), Y[:, 3], x, False)
    assert_allclose(x, expected[:, 3], atol=1e-5)


def test_a_start_at_the_answer_is_certified_at_once():
    A, y = uneven_problem()
    assert fp.lasso(A, y, 0.05, x0=fp.lasso(A, y, 0.05, tol=1e-11).x).n_iter == 0


@ROUTES
@pytest.mark.parametrize("options", [{"penalty": 0.05}, {"atol": 0.2}])
def test_any_start_leads_to_the_answer(options, route):
    A, y = uneven_problem()
    for positive in False, True:
        bounds = {"atol": 1.5} if positive and "atol" in options else options
        expected = fp.lasso(A, y, positive=positive, **bounds).x
        for x0 in np.linalg.lstsq(A, y, rcond=None)[0], -np.ones(A.shape[1]):
            result = fp.lasso(A, y, x0=x0, positive=positive, **bounds, **route)
            assert_allclose(result.x, expected, atol=1e-5)


@ROUTES
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{"penalty": 0.05}, {"atol": 0.2}])
def test_a_start_may_have_entries_on_columns_of_zeros(options, form, route):
    A, y = uneven_problem()
    A[:, 1::7] = 0
    result = fp.lasso(FORMS[form](A), y, x0=np.ones(A.shape[1]), **options, **route)
    assert result.status == fp.Status.TOLERANCE
    assert_allclose(result.x, fp.lasso(A, y, **options).x, atol=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_a_mask_leaves_rows_out(form):
    A, y = uneven_problem()
    mask = np.arange(len(y)) % 3 > 0
    result = fp.lasso(FORMS[form](A), np.where(mask, y, np.nan), 0.05, mask=mask)
    assert_allclose(result.x, fp.lasso(A[mask], y[mask], 0.05).x, atol=1e-6)


def test_the_caller_can_stop_it():
    A, y = uneven_problem()
    assert fp.lasso(A, y, 1e-3, max_iter=2).status == fp.Status.MAX_ITER
    result = fp.lasso(A, y, 1e-3, callback=lambda current: current.n_iter == 3)
    assert (result.status, result.n_iter) == (fp.Status.CALLBACK, 3)


def test_the_regressor_is_scikit_learns_lasso():
    A, y = uneven_problem()
    ours = PursuitRegressor("lasso", options={"penalty": 0.05}).fit(A + 1, y)
    peer = Lasso(0.05 / len(y), tol=1e-14, max_iter=10**5).fit(A + 1, y)
    assert_allclose(ours.coef_, peer.coef_, atol=1e-6)
    assert_allclose(ours.intercept_, peer.intercept_, atol=1e-5)


def test_an_experiment_gives_it_no_k():
    A, y = uneven_problem()
    assert_array_equal(ex.Method("lasso", penalty=0.05)(A, y, 6).x, fp.lasso(A, y, 0.05).x)
    assert "lasso" not in fp.METHODS


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda A, y: fp.lasso(A, y), "needs a penalty, or atol"),
        (lambda A, y: fp.lasso(A, y, 0.1, atol=0.1), "not both"),
        (lambda A, y: fp.lasso(A, y, -1), "penalty must be zero or positive"),
        (lambda A, y: fp.lasso(A, y, [0.1, 0.2]), "penalty must be a real number"),
        (lambda A, y: fp.lasso(A, y, 0.1, joint=True), "joint is not supported by lasso"),
        (lambda A, y: fp.lasso(A, y + 0j, 0.1, positive=True), "needs real"),
        (lambda A, y: fp.Solver(A, 3, "lasso", penalty=0.1), "takes no k"),
        (lambda A, y: fp.path(A, y, 3, "lasso", penalty=0.1), "takes no k"),
        (lambda A, y: fp.htp(A, y, 3, penalty=0.1), "penalty is not supported by htp"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(*uneven_problem())
