"""The two estimators against scikit-learn's, and all three in its machinery."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context, linear_model
from sklearn.model_selection import GridSearchCV, GroupKFold, ShuffleSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from fastpursuit import sklearn as ours

from .data import DATASETS, assert_same, regression

ONE_TARGET = ["wide", "tall", "single", "diabetes"]


def assert_same_model(name, X, y, fit_params=None, **options):
    model, expected = (
        getattr(module, name)(**options).fit(X, y, **fit_params or {})
        for module in (ours, linear_model)
    )
    assert vars(model).keys() == vars(expected).keys()
    for attribute in ("coef_", "intercept_", "n_iter_", "n_nonzero_coefs_", "n_features_in_"):
        assert_same(getattr(model, attribute), getattr(expected, attribute), X)
    assert_same(model.predict(X), expected.predict(X), X)


@pytest.mark.filterwarnings("ignore:Orthogonal matching pursuit ended")
@parametrize_with_checks(
    [ours.OrthogonalMatchingPursuit(), ours.OrthogonalMatchingPursuitCV(), ours.PursuitRegressor()]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("data", DATASETS)
def test_agreement(data, fit_intercept):
    X, y = DATASETS[data]
    tol = 20 if data != "diabetes" else 1.3e6 if fit_intercept else 1.155e7
    for options in (
        {},
        {"n_nonzero_coefs": 7, "precompute": True},
        {"n_nonzero_coefs": 7, "precompute": False},
        {"n_nonzero_coefs": 1, "tol": tol},
    ):
        assert_same_model("OrthogonalMatchingPursuit", X, y, fit_intercept=fit_intercept, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("data", ONE_TARGET)
def test_cross_validated_agreement(data, fit_intercept):
    for options in (
        {},
        {"max_iter": 1, "cv": 2},
        {"max_iter": 10, "cv": ShuffleSplit(3, test_size=0.3, random_state=0)},
    ):
        options["fit_intercept"] = fit_intercept
        assert_same_model("OrthogonalMatchingPursuitCV", *DATASETS[data], **options)


@pytest.mark.filterwarnings("ignore:Orthogonal matching pursuit ended")
@pytest.mark.parametrize("seed", range(5))
def test_cross_validation_of_exact_fits_that_take_a_wrong_step(seed):
    X, y, coef = regression(300, 30, noise=0, seed=seed)
    X[:, coef.tolist().index(0)] = y + 4 * np.random.default_rng([seed, 1]).standard_normal(300)
    model = ours.OrthogonalMatchingPursuitCV(max_iter=12).fit(X, y)
    assert model.n_nonzero_coefs_ > 5
    assert_allclose(model.coef_, coef, atol=1e-9)
    expected = linear_model.OrthogonalMatchingPursuitCV(max_iter=12).fit(X, y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-9)


def test_folds_on_threads_give_the_same_model():
    X, y = DATASETS["wide"]
    serial, threaded = (ours.OrthogonalMatchingPursuitCV(n_jobs=n).fit(X, y) for n in (1, 2))
    assert_array_equal(threaded.coef_, serial.coef_)


def test_groups_are_routed_to_the_splitter():
    (X, y), groups = DATASETS["wide"], {"groups": np.arange(60) % 4}
    with config_context(enable_metadata_routing=True):
        assert_same_model("OrthogonalMatchingPursuitCV", X, y, groups, cv=GroupKFold(4))
    with pytest.raises(ValueError, match=r"groups .* only supported if enable_metadata_routing"):
        ours.OrthogonalMatchingPursuitCV(cv=GroupKFold(4)).fit(X, y, **groups)


@pytest.mark.parametrize("name", ["OrthogonalMatchingPursuit", "OrthogonalMatchingPursuitCV"])
def test_a_constant_target_gives_an_intercept_and_a_warning(name):
    with pytest.warns(RuntimeWarning, match="ended prematurely") as caught:
        model = getattr(ours, name)().fit(DATASETS["wide"][0], np.full(60, 0.1))
    assert {warning.filename for warning in caught} == {__file__}
    assert model.intercept_ == 0.1
    assert not model.coef_.any()


def test_one_feature():
    x = np.arange(5.0)[:, None]
    for y in (2 * x[:, 0] + 1, x * [2, 3] + 1):
        assert_allclose(ours.OrthogonalMatchingPursuit().fit(x, y).predict(x), y)


@pytest.mark.parametrize("name", [name for name in ours.__all__ if name[0].isupper()])
def test_feature_names_last_until_the_next_fit(name):
    X, y = DATASETS["tall"]
    frame = pd.DataFrame(X).add_prefix("x")
    model = pickle.loads(pickle.dumps(getattr(ours, name)().fit(frame, y)))
    assert_array_equal(model.feature_names_in_, frame.columns)
    assert not hasattr(model.fit(X, y), "feature_names_in_")


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (ours.OrthogonalMatchingPursuit(), {"model__n_nonzero_coefs": [2, 5, 20]}),
        (ours.OrthogonalMatchingPursuitCV(), {"model__max_iter": [2, 5]}),
        (
            ours.PursuitRegressor(),
            {"model__n_nonzero_coefs": [2, 5, 20], "model__method": ["omp", "htp"]},
        ),
    ],
)
def test_a_parallel_grid_search_over_a_pipeline_finds_the_features(model, grid):
    X, y, coef = regression(150, 60)
    pipeline = Pipeline([("scale", StandardScaler()), ("model", model)])
    search = GridSearchCV(pipeline, grid, cv=3, n_jobs=2, error_score="raise").fit(X, y + 3)
    assert_array_equal(search.best_estimator_[-1].coef_ != 0, coef != 0)
    assert search.score(X, y + 3) > 0.99
