"""Bad input raises at once, and the message names what was wrong."""

import numpy as np
import pytest

import fastpursuit as fp

from ..problems import FORMS, ITERATIVE, problem

A, X, Y = problem()


def refused(*fragments):
    pattern = "(?s)" + "".join(f"(?=.*{fragment})" for fragment in fragments)
    return pytest.raises((ValueError, TypeError), match=pattern)


def spoiled(array, value):
    array = array.astype(np.result_type(array, value))
    array.flat[-1] = value
    return array


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, complex(0, np.nan)])
@pytest.mark.parametrize("normalize", [True, False])
class TestNotFinite:
    @pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, *list(FORMS.values())[1:]])
    @pytest.mark.filterwarnings("ignore:invalid value")
    def test_in_the_matrix(self, value, normalize, form):
        with refused(r"\bA\b", "(?i:nan|inf|finite)"):
            fp.htp(form(spoiled(A, value)), Y, 6, normalize=normalize)

    def test_in_the_data(self, value, normalize):
        with refused(r"\by\b", "(?i:nan|inf|finite)"):
            fp.htp(A, spoiled(Y, value), 6, normalize=normalize)

    def test_in_the_starting_point(self, value, normalize):
        with refused("x0"):
            fp.htp(A, Y, 6, x0=spoiled(X, value), normalize=normalize)


def test_a_nan_in_the_matrix_is_refused_even_with_nothing_to_solve():
    for y, k in [(0 * Y, 6), (Y, 0)]:
        with refused(r"\bA\b"):
            fp.htp(spoiled(A, np.nan), y, k)


@pytest.mark.parametrize(
    "matrix",
    [A[0], A[None], A[:, :0], 3.0, None, "text", A.astype(str), [[1, 2], [3]]],
    ids=["1d", "3d", "empty", "scalar", "none", "str", "strings", "ragged"],
)
def test_a_matrix_that_is_none(matrix):
    with refused(r"\bA\b"):
        fp.htp(matrix, Y, 1)


@pytest.mark.parametrize(
    "y",
    [Y[:-1], Y[None], Y[:, None, None], 3.0, None, Y.astype(str)],
    ids=["short", "row", "3d", "scalar", "none", "strings"],
)
def test_data_of_the_wrong_shape_or_type(y):
    with refused(r"\b[yY]\b"):
        fp.htp(A, y, 6)


def test_a_shape_mismatch_gives_both_sizes():
    with refused("63", "64"):
        fp.htp(A, Y[:-1], 6)


@pytest.mark.parametrize("k", [-1, 2.5, 65, "6", np.nan])
@pytest.mark.parametrize("method", ITERATIVE)
def test_a_bad_k(method, k):
    with refused(r"\bk\b", str(k)):
        getattr(fp, method)(A, Y, k)


def test_k_above_the_number_of_columns():
    with refused(r"\bk\b", "11"):
        fp.htp(A[:, :10], Y, 11)


@pytest.mark.parametrize("method", ["omp", "htp"])
def test_a_missing_k(method):
    with refused(r"\bk\b"):
        getattr(fp, method)(A, Y)
    with refused(r"\bk\b"):
        fp.Solver(A, None, method=method)


def test_an_unknown_method_lists_the_known_ones():
    with refused("method", "simplex", "cosamp"):
        fp.Solver(A, 6, method="simplex")


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("htp", "tol", -1.0),
        ("htp", "tol", np.nan),
        ("htp", "tol", "small"),
        ("htp", "atol", -1.0),
        ("htp", "max_iter", -1),
        ("htp", "max_iter", 2.5),
        ("htp", "patience", -1),
        ("htp", "inner", "svd"),
        ("htp", "normalize", "no"),
        ("htp", "step", 0),
        ("htp", "step", np.inf),
        ("htp", "step", 1j),
        ("iht", "step", -1.0),
        ("stp", "step", -1.0),
        ("stp", "gamma", -0.5),
        ("chtp", "n_candidates", 5),
        ("chtp", "n_candidates", 65),
        ("chtp", "n_candidates", 7.5),
        ("rhtp", "weight", -1.0),
        ("rhtp", "q", -1.0),
        ("rhtp", "smoothing", -1.0),
        ("rhtp", "penalty_gradient", 3),
        ("nshtp", "damping", -1.0),
        ("nsiht", "damping", np.nan),
        ("cosamp", "alpha", 0),
        ("htp_v2", "first_step", -1.0),
        ("samp", "increment", 0),
        ("fbp", "n_forward", 0),
        ("fbp", "n_backward", 20),
    ],
)
def test_an_option_out_of_range(method, option, value):
    with refused(option, str(value)):
        getattr(fp, method)(A, Y, 6, **{option: value})
    with refused(option, str(value)):
        fp.Solver(A, 6, method=method, **{option: value})


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("htp", "stepsize", 1.0),
        ("sp", "step", 1.0),
        ("omp", "n_candidates", 7),
        ("iht", "inner", "qr"),
        ("htp", "x0", X[:-1]),
        ("htp", "x0", 1j * X),
        ("htp", "callback", 3),
        ("htp", "column_norms", np.ones(127)),
        ("htp", "column_norms", -np.ones(128)),
        ("rhtp", "weight", np.ones(127)),
        ("rhtp", "penalty_gradient", lambda x: x[:3]),
    ],
)
def test_an_option_that_does_not_fit(method, option, value):
    with refused(option):
        getattr(fp, method)(FORMS["operator"](A), Y, 6, **{option: value})


@pytest.mark.parametrize("n_jobs", [0, 1.5, "all"])
def test_a_bad_number_of_threads(n_jobs):
    with refused("n_jobs", str(n_jobs)):
        fp.omp(A, np.column_stack([Y, Y]), 6, n_jobs=n_jobs)


@pytest.mark.parametrize("budget", [-1, "1 GB", np.nan])
def test_a_bad_memory_budget(budget):
    with refused("memory_budget", str(budget)):
        fp.Solver(A, 6, method="htp", memory_budget=budget)


def test_a_penalty_of_ones_own_takes_no_shape_options():
    with pytest.raises(ValueError, match="no effect with penalty_gradient"):
        fp.rhtp(np.eye(3), np.ones(3), 1, q=2, penalty_gradient=np.sign)


def test_a_solver_for_basis_pursuit_checks_its_matrix_at_once():
    with pytest.raises(ValueError, match="must be finite"):
        fp.Solver([[1, np.nan]], method="basis_pursuit")
