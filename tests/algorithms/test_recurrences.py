"""Each solver follows its literal reference, iterate by iterate."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from ..problems import CORE, DOUBLE, FORMS, problem
from ..reference import REFERENCES
from ..reference.verbs import least_squares, residual_norm

M, N, K = 60, 150, 14

# Options that the papers leave open are given here; the references hold the published defaults.
OPEN_OPTIONS = {
    "iht": {"step": 0.4},
    "nsiht": {"step": 1.5, "damping": 0.1},
    "nshtp": {"step": 3.0, "damping": 0.1},
    "cosamp_v2": {"step": 0.5},
    "htp_v2": {"step": 2.0},
    "samp_v2": {"step": 2.0},
    "fbp_v2": {"step": 2.0},
}
VARIANTS = [
    ("htp", {"step": 2.0}),
    ("chtp", {"n_candidates": 20, "step": 1.5}),
    ("rhtp", {"q": 0.5, "smoothing": 0.2, "step": 0.6}),
    ("rhtp", {"q": 2, "weight": np.linspace(0, 0.3, N)}),
    ("rhtp", {"penalty_gradient": lambda x: x / (0.5 + abs(x))}),
    ("stp", {"step": 1.0}),
    ("stp", {"gamma": 0.17}),
    ("stp", {"gamma": 0.4}),
    ("cosamp", {"alpha": 1}),
    ("cosamp_v2", {"alpha": 1, "step": 1.0}),
    ("htp_v2", {"alpha": 2, "first_step": 2.0, "step": 1.0}),
    ("samp", {"increment": 5}),
    ("samp_v2", {"increment": 3, "step": 1.0}),
    ("fbp", {"n_forward": 7, "n_backward": 4}),
    ("fbp_v2", {"n_forward": 5, "n_backward": 4, "step": 1.0}),
]


def assert_follows(method, A, y, k, options, *, form="dense", accuracy=1e-8, **solver_options):
    """Compare every iterate and residual with the reference's; return how many there were."""
    iterates = []
    result = getattr(fp, method)(
        FORMS[form](A),
        y,
        k,
        normalize=False,
        max_iter=15,
        patience=None,
        callback=lambda current: iterates.append(current.x),
        **options,
        **solver_options,
    )
    assert len(iterates) == len(result.history) == result.n_iter > 0
    reference = REFERENCES[method](A, y, k, **options)
    for i, x in enumerate(iterates):
        expected = next(reference)
        assert_allclose(x, expected, atol=accuracy * norm(expected), err_msg=f"iterate {i}")
        assert_allclose(result.history[i], residual_norm(A, y, expected), atol=100 * accuracy)
    if result.status == fp.Status.FIXED_POINT:
        assert_allclose(next(reference), expected, atol=accuracy * norm(expected))
    return len(iterates)


def assert_follows_on_noisy_problems(method, options, dtype=np.float64, k=K, **settings):
    lengths = []
    for seed in range(3):
        A, _, y = problem(M, N, k, dtype=dtype, noise=0.02, seed=seed)
        lengths.append(assert_follows(method, A, y, k, options, **settings))
    assert max(lengths) >= 3


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("method", REFERENCES)
def test_published_defaults(method, dtype):
    assert_follows_on_noisy_problems(method, OPEN_OPTIONS.get(method, {}), dtype)


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize(("method", "options"), VARIANTS)
def test_other_options(method, options, dtype):
    assert_follows_on_noisy_problems(method, options, dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("method", CORE)
def test_single_precision(method, dtype):
    assert_follows_on_noisy_problems(method, {}, dtype, accuracy=1e-4)


@pytest.mark.parametrize("method", REFERENCES)
def test_sparse_matrix(method):
    assert_follows_on_noisy_problems(method, OPEN_OPTIONS.get(method, {}), form="sparse")


@pytest.mark.parametrize("method", ["sp", "stp", "cosamp", "htp_v2"])
def test_a_merged_set_is_cut_to_m_columns(method):
    A, _, y = problem(M, N, 33, noise=0.02)
    assert assert_follows(method, A, y, 33, OPEN_OPTIONS.get(method, {}), accuracy=1e-6) > 1


@pytest.mark.parametrize("method", ["iht", "nsiht", "htp", "chtp", "sp", "stp", "cosamp"])
def test_a_starting_point(method):
    A, _, y = problem(M, N, K, noise=0.02)
    x0 = least_squares(A, y, np.arange(K))
    assert assert_follows(method, A, y, K, {**OPEN_OPTIONS.get(method, {}), "x0": x0}) > 1


@pytest.mark.parametrize("method", CORE)
def test_without_normalize_the_columns_keep_their_norms(method):
    A, _, y = problem(M, N, K, noise=0.02)
    assert assert_follows(method, A * np.linspace(0.6, 1.2, N), y, K, {}) > 1


@pytest.mark.parametrize("method", ["omp", "htp", "chtp", "sp", "stp", "niht", "cosamp"])
def test_normalize_runs_the_recurrence_on_unit_columns(method):
    A, _, y = problem(M, N, K, noise=0.02)
    norms = np.geomspace(0.01, 100, N)
    expected = getattr(fp, method)(A, y, K, normalize=False, max_iter=20)
    result = getattr(fp, method)(A * norms, y, K, max_iter=20)
    assert_allclose(result.x * norms, expected.x, atol=1e-8)


def test_normalize_measures_the_penalty_in_units_of_a_typical_coefficient():
    A, _, y = problem(M, N, K, noise=0.02)
    unit = norm(50 * y) / np.sqrt(K)
    expected = fp.rhtp(A, 50 * y / unit, K, normalize=False)
    assert_allclose(fp.rhtp(A, 50 * y, K).history, unit * expected.history, rtol=1e-6)


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize(
    ("method", "options", "special_case"),
    [
        ("chtp", {"n_candidates": K}, "htp"),
        ("rhtp", {"weight": 0, "step": 1}, "htp"),
        ("stp", {"step": 0}, "sp"),
        ("cosamp_v2", {"step": 0}, "cosamp"),
        ("samp_v2", {"step": 0}, "samp"),
        ("fbp_v2", {"step": 0}, "fbp"),
    ],
)
def test_identities(method, options, special_case, dtype):
    A, _, y = problem(M, N, K, dtype=dtype, noise=0.02)
    limits = {"max_iter": 15, "patience": None}
    result = getattr(fp, method)(A, y, K, **options, **limits)
    expected = getattr(fp, special_case)(A, y, K, **limits)
    assert_array_equal(result.support, expected.support)
    assert_allclose(result.x, expected.x, atol=1e-10)
    assert_allclose(result.history, expected.history, rtol=1e-7)
