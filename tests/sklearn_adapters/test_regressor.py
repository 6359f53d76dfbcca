"""PursuitRegressor: intercepts, weights, sparse X and several targets, for any method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression

import fastpursuit as fp
from fastpursuit.sklearn import PursuitRegressor

from ..probes import peak_bytes
from .data import regression

pytestmark = pytest.mark.filterwarnings("error")
both_forms = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])


@pytest.mark.parametrize("method", fp.METHODS)
def test_every_method_recovers_a_model_with_an_intercept(method):
    X, y, coef = regression(120, 130, noise=0)
    model = PursuitRegressor(method, None if method == "basis_pursuit" else 5).fit(X, y + 7)
    assert_allclose(model.coef_, coef, atol=1e-6)
    assert model.intercept_ == pytest.approx(7)


@both_forms
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("method", ["auto", "omp"])
def test_it_is_weighted_least_squares_on_the_right_features(method, fit_intercept, form):
    X, Y, coef = regression(200, 90, 3)
    X[abs(X) < 0.1] = 0
    X *= np.geomspace(1e-3, 1e3, 90)
    Y += 5 * fit_intercept
    weights = np.random.default_rng(0).integers(0, 4, 200)
    Y[weights == 0] = 1e6
    model = PursuitRegressor(method, 5, fit_intercept=fit_intercept).fit(form(X), Y, weights)
    assert_array_equal(model.coef_ != 0, coef != 0)
    for target, used in enumerate(coef != 0):
        expected = LinearRegression(fit_intercept=fit_intercept)
        scaled = X[:, used] / X[:, used].std(axis=0)
        expected.fit(scaled, Y[:, target], weights)
        assert_allclose(model.predict(form(X))[:, target], expected.predict(scaled), atol=1e-7)


@both_forms
@pytest.mark.parametrize(("method", "size"), [("omp", 12), ("auto", "auto"), ("nshtp", 12)])
def test_weights_are_repetitions(method, size, form):
    X, y, _ = regression(noise=1)
    counts = np.random.default_rng(0).integers(0, 4, 60)
    weighted = PursuitRegressor(method, size).fit(form(X), y, counts)
    repeated = PursuitRegressor(method, size).fit(form(X.repeat(counts, axis=0)), y.repeat(counts))
    assert weighted.coef_.any()
    assert_allclose(weighted.coef_, repeated.coef_, atol=1e-7)


@both_forms
def test_samples_that_share_only_features_or_only_targets_stay_apart(form):
    rng = np.random.default_rng(0)
    X, Y = rng.integers(0, 2, (200, 3)), rng.integers(0, 3, (200, 2))
    model = PursuitRegressor("omp", 3).fit(form(X), Y)
    assert_allclose(model.coef_, LinearRegression().fit(X, Y).coef_, atol=1e-9)


@both_forms
@pytest.mark.parametrize("method", ["auto", "omp", "htp"])
def test_constant_features_get_zero(method, form):
    X, y, _ = regression(61, 6)
    weights = np.r_[0, np.random.default_rng(0).random(60)]
    rounded = np.where(np.arange(61) % 2, 0.1 + 0.2, 0.3)
    constants = np.column_stack([np.tile([0, 0.1, -1e9 / 3], (61, 1)), rounded, weights == 0])
    model = PursuitRegressor(method, 11).fit(form(np.hstack([X, constants])), y, weights)
    expected = LinearRegression().fit(X, y, weights)
    assert_allclose(model.coef_, np.r_[expected.coef_, np.zeros(5)], rtol=1e-6)
    assert model.intercept_ == pytest.approx(expected.intercept_)


@both_forms
def test_nothing_to_fit_leaves_the_mean(form):
    X, y, _ = regression()
    for features, target in [(X, np.full(60, 0.1)), (np.ones_like(X), y), (X[:1], y[:1])]:
        model = PursuitRegressor(n_nonzero_coefs=3).fit(form(features), target)
        assert not model.coef_.any()
        assert model.intercept_ == pytest.approx(target.mean())


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_sparse_matrix_is_not_made_dense(fit_intercept):
    rng = np.random.default_rng(0)
    X = sparse.csr_array(rng.standard_normal((500, 2000)) * (rng.random((500, 2000)) < 0.01))
    y, weights = rng.standard_normal(500), rng.random(500)
    model = PursuitRegressor(n_nonzero_coefs=10, fit_intercept=fit_intercept)
    assert peak_bytes(lambda: model.fit(X, y, weights)) < 8 * 500 * 2000 / 4


@both_forms
@pytest.mark.parametrize("n_targets", [None, 1, 3])
def test_shapes_and_single_precision(n_targets, form):
    X, y, coef = regression(n_targets=n_targets, dtype=np.float32, noise=0)
    model = PursuitRegressor("omp", 5, n_jobs=2).fit(form(X), y)
    assert_allclose(model.coef_, coef.astype(np.float32), atol=1e-3, strict=True)
    assert np.shape(model.intercept_) == np.shape(model.n_iter_) == y.shape[1:]
    assert_allclose(model.predict(form(X)), y, atol=1e-2, strict=True)


def test_positive_agrees_with_non_negative_least_squares():
    X, y, _ = regression(60, 12)
    model = PursuitRegressor("omp", 12, positive=True).fit(X, y - 9)
    expected = LinearRegression(positive=True).fit(X, y - 9)
    assert_allclose(model.coef_, expected.coef_)
    assert model.intercept_ == pytest.approx(expected.intercept_)


def test_joint_uses_the_same_features_for_all_targets():
    X, Y, _ = regression(n_targets=3)
    used = PursuitRegressor("omp", 6, joint=True).fit(X, Y).coef_ != 0
    assert used.all(axis=0).sum() == used.any(axis=0).sum() == 6


@pytest.mark.parametrize(
    ("parameters", "size"),
    [
        ({}, 9),
        ({"n_nonzero_coefs": "auto"}, 5),
        ({"method": "omp", "options": {"atol": 1.5}}, 5),
        ({"method": "omp", "n_nonzero_coefs": 3, "options": {"atol": 1.5}}, 3),
        ({"method": "omp", "n_nonzero_coefs": 1000}, 90),
    ],
)
def test_the_number_of_nonzeros(parameters, size):
    X, y, _ = regression(120, 90)
    assert np.count_nonzero(PursuitRegressor(**parameters).fit(X, y).coef_) == size


def test_reaching_max_iter_warns():
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        PursuitRegressor("omp", 5, options={"max_iter": 2}).fit(*regression()[:2])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"method": "simplex"}, "method must be one of"),
        ({"n_nonzero_coefs": -1}, "n_nonzero_coefs must be at least 0"),
        ({"method": "htp", "n_nonzero_coefs": "auto"}, '"auto" is not supported by htp'),
        ({"method": "iht", "positive": True}, "positive is not supported by iht"),
        ({"positive": True, "joint": True}, "positive=True with joint=True"),
        ({"options": {"mask": True}}, "mask is not supported in options; use a sample_weight"),
        ({"method": "basis_pursuit"}, "basis_pursuit with sparse X and fit_intercept=True"),
    ],
)
def test_what_is_not_supported_is_named(parameters, message):
    X, y, _ = regression()
    with pytest.raises(ValueError, match=message):
        PursuitRegressor(**parameters).fit(sparse.csr_array(X), y)


def test_negative_weights_are_refused():
    with pytest.raises(ValueError, match=r"Negative values .*sample_weight"):
        PursuitRegressor().fit(*regression()[:2], np.r_[-1, np.ones(59)])


@both_forms
@pytest.mark.parametrize("method", ["auto", "ols", "htp"])
def test_the_default_size_does_not_interpolate_a_few_samples(method, form):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((240, 600))
    y = X[:, [3, 70, 500]] @ [2, -2, 2] + 0.5 * rng.standard_normal(240)
    model = PursuitRegressor(method).fit(form(X[:50]), y[:50])
    assert_array_equal(np.flatnonzero(model.coef_), [3, 70, 500])
    assert model.score(X[50:], y[50:]) > 0.95
    assert np.count_nonzero(PursuitRegressor(method).fit(form(X), y).coef_) == 60


@pytest.mark.parametrize("method", ["auto", "ols", "best_subset"])
def test_nor_does_it_where_a_few_large_groups_could(method):
    rng = np.random.default_rng(0)
    X, labels = rng.standard_normal((260, 440)), np.r_[np.arange(40), 40 + np.arange(400) // 20]
    y = 3 * X[:, 0] + rng.standard_normal(260)
    model = PursuitRegressor(method, groups=labels).fit(X[:60], y[:60])
    assert_array_equal(np.flatnonzero(model.coef_), [0])
