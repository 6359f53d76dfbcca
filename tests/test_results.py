import enum
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp

from .problems import batch_problem, problem

FIELDS = ("x", "support", "coef", "residual_norm", "n_iter", "history", "status", "converged")


def test_fields_agree_with_each_other():
    A, _, y = problem(noise=0.01)
    result = fp.omp(A, y, 6)
    assert isinstance(result, fp.Result)
    assert result.x.shape == (128,)
    assert_array_equal(result.support, np.flatnonzero(result.x))
    assert_array_equal(result.coef, result.x[result.support])
    assert result.history.shape == (result.n_iter,) == (6,)
    assert isinstance(result.status, fp.Status)
    assert isinstance(result.status, enum.IntEnum)


@pytest.mark.parametrize("columns", [0, slice(None)], ids=["single", "batch"])
def test_repr_and_pickle(columns):
    A, _, Y = batch_problem(300)
    result = fp.omp(A, Y[:, columns], 6)
    assert repr(result).startswith(type(result).__name__)
    assert len(repr(result)) < 400
    restored = pickle.loads(pickle.dumps(result))
    for field in FIELDS:
        np.testing.assert_equal(getattr(restored, field), getattr(result, field))


def test_a_batch_has_one_entry_per_signal():
    A, X, Y = batch_problem(5)
    X[:, 2] = Y[:, 2] = 0
    batch = fp.omp(A, Y, 6)
    assert isinstance(batch, fp.BatchResult)
    assert len(batch) == len(list(batch)) == 5
    assert_allclose(batch.x, X, atol=1e-10)
    for i, result in enumerate(batch):
        assert isinstance(result, fp.Result)
        assert_array_equal(result.x, batch.x[:, i])
        for field in FIELDS[1:]:
            assert_array_equal(getattr(batch, field)[i], getattr(result, field))
    assert_array_equal(batch[-1].x, batch.x[:, 4])
    with pytest.raises(IndexError):
        batch[5]


def test_to_sparse():
    A, X, Y = batch_problem(5, k=4)
    coefficients = fp.htp(A, Y, 6).to_sparse()
    assert (coefficients.format, coefficients.nnz) == ("csc", 20)
    assert_allclose(coefficients.toarray(), X, atol=1e-10)
