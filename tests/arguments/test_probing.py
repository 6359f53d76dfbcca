"""The check of an operator's adjoint, and the errors for what is not an operator."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import fastpursuit as fp
from fastpursuit.operators import subsampled_dct
from fastpursuit.sklearn import PursuitRegressor

from ..probes import CountingOperator
from ..problems import PRECISIONS, gaussian, problem

WRONG_ADJOINTS = {
    "not conjugated": (complex, lambda A: A.T),
    "negated": (float, lambda A: -A.T),
    "scaled": (float, lambda A: 1.05 * A.T),
    "out of phase": (complex, lambda A: 1j * A.conj().T),
    "shifted": (float, lambda A: np.roll(A.T, 1, axis=0)),
    "one row lost": (float, lambda A: A.T * (np.arange(len(A)) > 0)),
    "inverse": (float, np.linalg.pinv),
}


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize("mistake", WRONG_ADJOINTS)
def test_a_wrong_adjoint_is_named_once_at_the_callers_line(mistake, scale):
    dtype, spoil = WRONG_ADJOINTS[mistake]
    A, _, y = problem(dtype=dtype)
    operator = LinearOperator(A.shape, (scale * A).dot, (scale * spoil(A)).dot, dtype=dtype)
    with pytest.warns(RuntimeWarning, match="not the adjoint") as caught:
        fp.omp(operator, y, 2)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_solver_checks_once_with_two_products():
    A, _, y = problem()
    counted = CountingOperator(aslinearoperator(A))
    solver = fp.Solver(counted, 6, "omp", column_norms=1)
    assert counted.applications == 2
    counted.applications = 0
    solver.solve(y)
    prepared, counted.applications = counted.applications, 0
    fp.omp(counted, y, 6, column_norms=1)
    assert counted.applications == prepared + 2


@pytest.mark.parametrize("dtype", PRECISIONS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 1), (300, 2000)])
def test_a_right_adjoint_passes(shape, dtype):
    A = gaussian(np.random.default_rng(0), shape, dtype) + 10
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fp.Solver(aslinearoperator(A), 1, "omp")
        fp.Solver(aslinearoperator(0 * A), 1, "omp")
    assert caught == []


def test_single_precision_passes_in_a_long_operator_that_claims_double():
    A = subsampled_dct(2**18, np.arange(0, 2**18, 4), dtype=np.float32)
    forward, adjoint = (lambda v, B=B: B @ v.astype(np.float32) for B in (A, A.H))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fp.Solver(LinearOperator(A.shape, forward, adjoint, dtype=float), 1, "omp")
    assert caught == []


def test_centring_large_means_is_not_taken_for_a_wrong_adjoint():
    A, _, y = problem(dtype=np.float32)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        PursuitRegressor("omp").fit(sparse.csc_array(A + 1e4), y)
    assert not [warning for warning in caught if "adjoint" in str(warning.message)]


class Callable:
    """As SigPy's and ODL's operators are."""

    def __call__(self, x):
        return x


@pytest.mark.parametrize(
    "A",
    [
        np.fft.fft,
        lambda v: v,
        (np.fft.fft, np.fft.ifft),
        Callable(),
        SimpleNamespace(shape=(8, 8), times=abs, trans=abs),
        SimpleNamespace(shape=(8, 8), dtype=float, matvec=abs),
    ],
)
def test_what_is_not_an_operator_is_told_how_to_become_one(A):
    with pytest.raises(TypeError, match=r"needs shape, dtype, matvec.*LinearOperator\("):
        fp.recover(A, np.ones(8), 2)
