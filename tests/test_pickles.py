"""What users pickle must open in every later release."""

import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastpursuit as fp
from fastpursuit import operators

from .problems import batch_problem

# These states are what releases have written. Never edit one: add the next format beside it.
FORMAT_1 = {
    fp.Result: {
        "format": 1,
        "x": np.array([0.0, 2.0]),
        "support": np.array([1]),
        "coef": np.array([2.0]),
        "residual_norm": 0.5,
        "n_iter": 1,
        "history": np.array([0.5]),
        "status": fp.Status(1),
        "method": "omp",
    },
    fp.BatchResult: {
        "format": 1,
        "n": 3,
        "stages": ("htp", "stp"),
        "counts": np.array([[1, 2, 0, 1], [2, 1, 3, 0]]),
        "norms": np.array([0.0, 0.25]),
        "support": np.array([2, 0, 1]),
        "coef": np.array([5.0, 6.0, 7.0]),
        "history": np.array([1.0, 0.0, 0.25]),
    },
    fp.Solver: {
        "format": 1,
        "A": np.eye(3),
        "dtype": "<f8",
        "k": 2,
        "method": "omp",
        "options": {"atol": 1.5},
    },
}


def restored(kind, **changes):
    instance = kind.__new__(kind)
    instance.__setstate__(FORMAT_1[kind] | changes)
    return instance


def test_format_1_opens():
    result = restored(fp.Result)
    assert_array_equal(result.x, [0, 2])
    assert (result.status, result.method, result.n_iter) == (fp.Status.FIXED_POINT, "omp", 1)
    batch = restored(fp.BatchResult)
    assert_array_equal(batch.x.T, [[0, 0, 5], [6, 7, 0]])
    assert_array_equal(batch[0].history, [1, 0])
    assert (batch.method, batch[1].status) == (["stp", "htp"], fp.Status.MAX_ITER)
    assert_allclose(restored(fp.Solver).solve([1.0, 4.0, 0.0]).x, [0, 4, 0])


@pytest.mark.parametrize("kind", FORMAT_1)
def test_a_later_format_is_refused(kind):
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        restored(kind, format=2)


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not (module.startswith("fastpursuit") and "._" in f"{module}.{name}"), name
        return super().find_class(module, name)


def test_pickles_name_nothing_private():
    A, _, Y = batch_problem(3)
    sensing = operators.subsampled_dct(16, [1, 5, 6])
    for value in (
        fp.htp(A, Y[:, 0], 6),
        fp.htp(A, Y, 6),
        fp.Solver(A, 6, "htp", step=2),
        fp.Solver(sensing @ operators.wavelet_basis(16, "haar"), 1, "htp"),
        operators.subsampled_fourier(8, [0, 3]) @ operators.dct_basis((2, 4)),
    ):
        assert type(PublicNamesOnly(io.BytesIO(pickle.dumps(value))).load()) is type(value)


def test_a_solver_keeps_its_options_as_they_were_given():
    A, _, Y = batch_problem(1, noise=0.05)
    observed = np.arange(64) % 4 > 0
    solver = fp.Solver(A, 6, "htp", mask=observed)
    expected = solver.solve(Y[:, 0]).x
    observed[:32] = False
    assert_allclose(solver.solve(Y[:, 0]).x, expected)
    assert_allclose(pickle.loads(pickle.dumps(solver)).solve(Y[:, 0]).x, expected)
