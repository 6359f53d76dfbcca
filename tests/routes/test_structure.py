"""Every route gives the one-shot answer with `groups` and `include`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

import fastpursuit as fp
from fastpursuit import nopython
from fastpursuit.sklearn import PursuitRegressor

from ..grouped_problems import GROUPED, UNEVEN, chosen_groups, grouped_problem
from ..problems import gaussian

pytestmark = pytest.mark.parametrize("method", GROUPED)
with_each_structure = pytest.mark.parametrize(
    "sizes", [UNEVEN, (1,) * 96], ids=["groups", "include alone"]
)


def name_of(method):
    return "auto" if method == "recover" else method


def signals(method, sizes, count):
    A, _, y, known = grouped_problem(sizes, 5)
    Y = y[:, None] + 0.3 * gaussian(np.random.default_rng(1), (len(y), count))
    return A, Y, known, np.column_stack([getattr(fp, method)(A, y, 4, **known).x for y in Y.T])


@with_each_structure
def test_batches(method, sizes):
    A, Y, known, expected = signals(method, sizes, 40)
    serial = getattr(fp, method)(A, Y, 4, **known)
    assert_allclose(serial.x, expected, atol=1e-8)
    assert_array_equal(getattr(fp, method)(A, Y, 4, n_jobs=3, **known).x, serial.x)
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(getattr(fp, method)(A, Y, 4, executor=pool, **known).x, serial.x)


@with_each_structure
@pytest.mark.parametrize("memory_budget", [60_000, 2**30])
def test_a_solver_keeps_its_own_copy_of_the_options_and_pickles(method, sizes, memory_budget):
    A, Y, known, expected = signals(method, sizes, 4)
    solver = fp.Solver(A, 4, name_of(method), memory_budget=memory_budget, **known)
    known["groups"][:], known["include"][:] = 0, []
    for each in (solver, pickle.loads(pickle.dumps(solver))):
        assert_allclose(np.transpose([each.solve(y).x for y in Y.T]), expected, atol=1e-8)


@with_each_structure
def test_compiled_loops(method, sizes):
    A, Y, known, expected = signals(method, sizes, 4)
    workspace, x = fp.Solver(A, 4, name_of(method), **known).workspace(), np.zeros(A.shape[1])
    for y, answer in zip(Y.T, expected.T, strict=True):
        nopython.solve(workspace, y, x, False)
        assert_allclose(x, answer, atol=1e-8)


@with_each_structure
def test_a_path_counts_groups(method, sizes):
    A, _, y, known = grouped_problem(sizes, 8, noise=0.1)
    path = fp.path(A, y, 6, name_of(method), **known)
    counts = [len(chosen_groups(result, **known)) for result in path]
    assert (counts <= np.arange(1, 7)).all()
    assert counts[-1] == 6
    assert all(np.isin(known["include"], support).all() for support in path.support)
    assert (np.diff(path.residual_norm) <= 1e-12).all()
    if method in ("omp", "ols"):
        for k, x in enumerate(path.x.T, 1):
            assert_allclose(x, getattr(fp, method)(A, y, k, **known).x, atol=1e-9)


@with_each_structure
def test_each_new_matrix_has_its_groups_measured_again(method, sizes):
    A, _, y, known = grouped_problem(sizes, 5, noise=0.1)
    stack = A + 0.1 * gaussian(np.random.default_rng(0), (3, *A.shape))
    expected = [getattr(fp, method)(matrix, y, 6, **known).x for matrix in stack]
    assert_allclose(getattr(fp, method)(stack, [y] * 3, 6, **known).x, expected, atol=1e-8)
    workspace, x = fp.Solver(A, 6, name_of(method), **known).workspace(), np.zeros(A.shape[1])
    for matrix, answer in zip(stack, expected, strict=True):
        nopython.set_matrix(workspace, matrix)
        nopython.solve(workspace, y, x, False)
        assert_allclose(x, answer, atol=1e-8)


def test_alike_calls_see_each_new_matrix_and_each_edit_of_the_options(method):
    labels, include = np.zeros(96, int), []
    for seed in (0, 0, 1, 2):
        A, _, y, known = grouped_problem(k=5, noise=0.1, seed=seed)
        labels[:], include[:] = known.values()
        for matrix in (A, A[::-1].copy()):
            expected = fp.Solver(matrix, 6, name_of(method), **known).solve(y).x
            result = getattr(fp, method)(matrix, y, 6, groups=labels, include=include)
            assert_allclose(result.x, expected, atol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_regressor(method, form):
    A, x, y, known = grouped_problem(m=120)
    model = clone(PursuitRegressor(name_of(method), 3, **known)).fit(form(A + 1), y)
    assert_allclose(model.coef_, x, atol=1e-7)
    assert model.intercept_ == pytest.approx(-x.sum())


def test_the_regressor_counts_groups_and_knows_names(method):
    A, _, y, known = grouped_problem(k=6, m=120, noise=0.01)
    X = pd.DataFrame(A).add_prefix("x")
    names = [f"x{column}" for column in known["include"]]
    model = PursuitRegressor(name_of(method), 1000, groups=known["groups"], include=names)
    assert model.fit(X, y).coef_.all()
    model.set_params(n_nonzero_coefs=0).fit(X, y)
    assert_array_equal(np.flatnonzero(model.coef_), known["include"])
    with pytest.raises(ValueError, match="include names 'age', but X has no column"):
        model.set_params(include="age").fit(X, y)
