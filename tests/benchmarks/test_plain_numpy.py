"""A speed ratio is fair only while the peer takes the same steps as the method it is timed with."""

from itertools import islice

import numpy as np
import pytest

import fastpursuit as fp
from asv_benchmarks.shared import plain_numpy
from asv_benchmarks.shared.problems import Case, draw


@pytest.mark.parametrize("method", plain_numpy.RECURRENCES)
def test_takes_the_same_steps_as_fastpursuit(method):
    case = Case(128, 256, 12)
    A, X, Y = draw(case, 3)
    for x, y in zip(X.T, Y.T, strict=True):
        history = getattr(fp, method)(A, y, case.k).history
        iterates = islice(plain_numpy.RECURRENCES[method](A, y, case.k), len(history))
        norms = [np.linalg.norm(iterate.residual) for iterate in iterates]
        np.testing.assert_allclose(norms, history, rtol=1e-4, atol=1e-12)
        np.testing.assert_allclose(plain_numpy.solve(method, A, y, case.k), x, atol=1e-8)
