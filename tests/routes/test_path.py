"""`path` gives an answer for each size."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import fastpursuit as fp

from ..arguments.test_real_linear import fourier_of_real, make_problem, one_sided, widely_linear
from ..hard_problems import ill_conditioned
from ..problems import CORE, FORMS, assert_recovered, problem


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["auto", *CORE, "niht", "nshtp"])
def test_the_residual_never_grows(method, form):
    A, _, y = problem(40, 128, 10, noise=0.05)
    path = fp.path(FORMS[form](A), y, 14, method=method)
    assert path.x.shape == (128, 14)
    assert (np.count_nonzero(path.x, axis=0) <= np.arange(1, 15)).all()
    assert_allclose(path.residual_norm, norm(y[:, None] - A @ path.x, axis=0))
    assert (np.diff(path.residual_norm) <= 1e-12).all()


@pytest.mark.parametrize("method", ["auto", "omp", "htp", "vamp"])
def test_it_stays_at_the_exact_answer(method):
    A, x, y = problem()
    path = fp.path(A, y, 9, method=method)
    for index in range(5, 9):
        assert_recovered(path[index], x)


def test_each_size_starts_from_the_last():
    A, _, y = problem(k=20)
    x = None
    for k, result in enumerate(fp.path(A, y, 12, method="htp", step=2), 1):
        x = fp.htp(A, y, k, x0=x, step=2).x
        assert_allclose(result.x, x, atol=1e-10)


@pytest.mark.parametrize(
    "options", [{}, {"positive": True}, {"whiten": True}, {"atol": 2}, {"mask": np.arange(30) > 4}]
)
def test_the_path_of_omp_is_omp_at_each_size(options):
    A, _, y = problem(30, 40, 25)
    A += 0.1  # so that under x ≥ 0, new columns push out old ones
    path = fp.path(A, y + 1, 22, method="omp", **options)
    assert len(path) == 22
    for k, result in enumerate(path, 1):
        assert_allclose(result.x, fp.omp(A, y + 1, k, **options).x, atol=1e-8)


def test_it_escalates_and_names_the_stage():
    A, x, y = ill_conditioned()
    path = fp.path(A, y, 10)
    assert_recovered(path[9], x)
    assert fp.path(A, y, 10, method="htp").residual_norm[9] > 1e-4 * norm(y)
    assert {"vamp", "whitened stp", "best_subset"} & {result.method for result in path}


@pytest.mark.parametrize("method", ["auto", "omp"])
def test_zero_data(method):
    A, _, y = problem()
    assert_allclose(fp.path(A, 0 * y, 3, method=method).x, np.zeros((128, 3)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_k": 0}, "max_k"),
        ({"max_k": 65}, "max_k"),
        ({"y": np.ones((64, 2))}, "one signal"),
        ({"y": np.full(64, np.nan)}, "y must be finite"),
        ({"method": "simplex"}, "method must be one of"),
        ({"method": "basis_pursuit"}, "takes no k"),
        ({"n_jobs": 2}, "n_jobs is not supported by path"),
    ],
)
def test_bad_arguments_are_named(change, message):
    A, _, y = problem()
    with pytest.raises(ValueError, match=message):
        fp.path(**{"A": A, "y": y, "max_k": 5} | change)


@pytest.mark.parametrize("method", ["omp", "htp"])
@pytest.mark.parametrize("make", [fourier_of_real, one_sided, widely_linear])
def test_a_real_linear_operator_has_an_answer_for_each_number_of_entries(make, method):
    A, x, y = make_problem(make)
    sizes = fp.path(A, y, 4, method)
    assert [len(support) for support in sizes.support] == [1, 2, 3, 4]
    assert np.allclose(sizes.residual_norm, [np.linalg.norm(y - A @ x) for x in sizes.x.T])
    assert np.allclose(sizes[-1].x, x)
