"""orthogonal_mp and orthogonal_mp_gram, against scikit-learn's."""

import inspect
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model

from fastpursuit import sklearn as ours

from ..probes import run_python
from .data import DATASETS, assert_same, regression

pytestmark = pytest.mark.filterwarnings("error")


def from_columns(module, X, y, **options):
    return module.orthogonal_mp(X, y, **options)


def from_gram(module, X, y, **options):
    norms = np.asarray((y * y).sum(axis=0))
    return module.orthogonal_mp_gram(X.T @ X, X.T @ y, norms_squared=norms, **options)


both_routes = pytest.mark.parametrize("route", [from_columns, from_gram])


def premature():
    return pytest.warns(RuntimeWarning, match="Orthogonal matching pursuit ended prematurely")


@pytest.mark.parametrize("name", [name for name in ours.__all__ if hasattr(linear_model, name)])
def test_signatures(name):
    def describe(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(p.name, p.kind, p.default) for p in parameters]

    assert describe(ours) == describe(linear_model)


@both_routes
@pytest.mark.parametrize("rule", ["default", "one", "size", "tol", "path"])
@pytest.mark.parametrize("data", DATASETS)
def test_agreement(data, rule, route):
    X, y = DATASETS[data]
    options = {
        "default": {"n_nonzero_coefs": None},
        "one": {"n_nonzero_coefs": 1, "return_path": True},
        "size": {"n_nonzero_coefs": 7},
        "tol": {"n_nonzero_coefs": 1, "tol": 1.155e7 if data == "diabetes" else 20},
        "path": {"n_nonzero_coefs": 7, "return_path": True},
    }[rule]
    actual = route(ours, X, y, return_n_iter=True, **options)
    expected = route(linear_model, X, y, return_n_iter=True, **options)
    for part, expected_part in zip(actual, expected, strict=True):
        assert_same(part, expected_part, X)


@pytest.mark.parametrize("precompute", [True, "auto"])
@pytest.mark.parametrize("data", DATASETS)
def test_precompute(data, precompute):
    X, y = DATASETS[data]
    options = {"n_nonzero_coefs": 6, "precompute": precompute}
    coef, n_iter = ours.orthogonal_mp(X, y, return_n_iter=True, **options)
    assert_same(coef, linear_model.orthogonal_mp(X, y, **options), X)
    assert_array_equal(n_iter, 6)


@both_routes
@pytest.mark.parametrize("return_path", [False, True])
@pytest.mark.parametrize("data", ["wide", "targets"])
def test_a_target_within_tol_still_takes_one_step(data, return_path, route):
    X, y = DATASETS[data]
    options = {"tol": 1e9, "return_path": return_path}
    assert_same(route(ours, X, y, **options), route(linear_model, X, y, **options), X)


@both_routes
def test_paths_of_unequal_length_repeat_their_last_step(route):
    X, Y, _ = regression(n_targets=3)
    Y = Y * [1e-3, 0.1, 1]
    path, n_iter = route(ours, X, Y, tol=2.0, return_path=True, return_n_iter=True)
    assert 1 == n_iter[0] < n_iter[1] < n_iter[2] == path.shape[2]
    for target, y in enumerate(Y.T):
        expected = route(linear_model, X, y, tol=2.0, return_path=True).reshape(90, -1)
        assert_allclose(path[:, target], np.pad(expected, [(0, 0), (0, 9)], "edge")[:, : n_iter[2]])


@both_routes
@pytest.mark.parametrize("return_path", [False, True])
def test_a_zero_target_warns(return_path, route):
    X, y, _ = regression()
    options = {"n_nonzero_coefs": 3, "return_path": return_path, "return_n_iter": True}
    with premature() as caught:
        coef, n_iter = route(ours, X, 0 * y, **options)
    assert caught[0].filename == __file__
    with premature():
        assert_same(coef, route(linear_model, X, 0 * y, **options)[0], X)
    assert n_iter == 0


@both_routes
@pytest.mark.parametrize("seed", range(5))
def test_running_out_of_independent_columns_warns(seed, route):
    X, y, _ = regression(20, 6, seed=seed)
    X = np.column_stack([X, X[:, :3] - X[:, 3:]])
    best_fit = X @ np.linalg.lstsq(X, y, rcond=None)[0]
    for rule in ({"n_nonzero_coefs": 8}, {"tol": 1e-6}):
        with premature():
            path, n_iter = route(ours, X, y, return_path=True, return_n_iter=True, **rule)
        assert n_iter == path.shape[1] == 6
        assert_allclose(X @ path[:, -1], best_fit)
        with premature():
            coef, n_iter = route(ours, X, np.tile(y, (20, 1)).T, return_n_iter=True, **rule)
        assert n_iter == [6] * 20
        assert_allclose(X @ coef[:, -1], best_fit)


@both_routes
def test_more_columns_than_samples_may_be_asked_for(route):
    X, y, _ = regression(10, 30)
    with premature():
        coef, n_iter = route(ours, X, y, n_nonzero_coefs=20, return_n_iter=True)
    assert n_iter == 10
    assert_allclose(X @ coef, y)


@both_routes
def test_an_exact_fit_ends_the_run(route):
    X, y, truth = regression(120, 30, noise=0)
    with premature():
        coef, n_iter = route(ours, X, y, n_nonzero_coefs=20, return_n_iter=True)
    assert n_iter == 5
    assert_allclose(coef, truth)


@pytest.mark.parametrize("module", [ours, linear_model])
def test_an_unreachable_tol_uses_every_column_and_warns_with_a_gram_matrix(module):
    X, y = DATASETS["diabetes"]
    expected = np.linalg.lstsq(X, y, rcond=None)[0]
    assert_allclose(from_columns(module, X, y, tol=0), expected)
    with premature():
        assert_allclose(from_columns(module, X, y, tol=0, precompute=True), expected)
    with premature():
        assert_allclose(from_gram(module, X, y, tol=0), expected)


@both_routes
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_units_do_not_matter(unit, route):
    X, y = DATASETS["wide"]
    expected = route(linear_model, X, y)
    assert_allclose(route(ours, X, unit * y), unit * expected)
    assert_allclose(route(ours, unit * X, y), expected / unit)


def test_a_gram_matrix_is_not_held_and_leaves_nothing_for_the_next():
    for seed in range(3):
        X, y, _ = regression(seed=seed)
        gram = X.T @ X
        assert_allclose(ours.orthogonal_mp_gram(gram, X.T @ y), linear_model.orthogonal_mp(X, y))
        reference = weakref.ref(gram)
        del gram
        assert reference() is None


def test_inputs_of_any_layout_are_read_and_never_written():
    X, Y = DATASETS["targets"]
    X, Y = np.rint(10 * X), np.rint(10 * Y)
    expected = linear_model.orthogonal_mp(X, Y)
    for convert in (
        np.asfortranarray,
        np.ndarray.tolist,
        lambda array: array.astype(int),
        lambda array: np.repeat(array, 2, axis=1)[:, ::2],
    ):
        inputs = [convert(array) for array in (X, Y, X.T @ X, X.T @ Y)]
        assert_allclose(ours.orthogonal_mp(*inputs[:2], copy_X=False), expected)
        coef = ours.orthogonal_mp_gram(*inputs[2:], copy_Gram=False, copy_Xy=False)
        assert_allclose(coef, expected)
        for given, original in zip(inputs, (X, Y, X.T @ X, X.T @ Y), strict=True):
            assert_array_equal(given, original)


@pytest.mark.parametrize("name", ["orthogonal_mp", "orthogonal_mp_gram"])
@pytest.mark.parametrize(
    ("matrix", "target", "options", "message"),
    [
        (np.eye(3), np.ones(3), {"n_nonzero_coefs": 4}, "between 1 and 3 .the number of features"),
        (np.eye(3), np.ones(3), {"n_nonzero_coefs": 0}, "n_nonzero_coefs must be between 1"),
        (np.eye(3), np.ones(3), {"tol": -1}, "tol must be zero or positive"),
        (np.eye(3), np.ones(4), {}, r"y must have shape \(3,\)"),
        (np.eye(3), np.array([1, np.nan, 1]), {}, "y contains NaN"),
        (np.diag([1, np.inf, 1]), np.ones(3), {}, "contains infinity"),
        (1j * np.eye(3), np.ones(3), {}, "Complex data not supported"),
    ],
)
def test_bad_input(name, matrix, target, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(ours, name)(matrix, target, **options)


def test_bad_input_to_one_function():
    with pytest.raises(ValueError, match="precompute must be one of 'auto'"):
        ours.orthogonal_mp(np.eye(3), np.ones(3), precompute="yes")
    with pytest.raises(ValueError, match="Gram must be square"):
        ours.orthogonal_mp_gram(np.ones((3, 4)), np.ones(3))
    with pytest.raises(ValueError, match="tol needs norms_squared"):
        ours.orthogonal_mp_gram(np.eye(3), np.ones(3), tol=1)
    with pytest.raises(ValueError, match="for each of the 2 targets"):
        ours.orthogonal_mp_gram(np.eye(3), np.ones((3, 2)), tol=1, norms_squared=[3])


def test_without_the_extra_the_error_gives_the_install_line():
    printed = run_python("""
        import sys
        sys.modules["sklearn"] = None
        import fastpursuit
        try:
            import fastpursuit.sklearn
        except ImportError as error:
            print(error)
    """)
    assert printed.endswith('pip install ".[sklearn]"')
