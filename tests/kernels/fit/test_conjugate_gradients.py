"""Warm-started conjugate gradients, against lstsq."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

from fastpursuit._kernels.fit.conjugate_gradients import fit_iteratively

from ...probes import CountingOperator
from ...problems import DOUBLE, FORMS, gaussian, problem
from ...reference.verbs import gradient, least_squares
from ..workspaces import iterate, loaded_runner, seeded, seeds, support_sequences

M, N = 45, 70


@pytest.mark.parametrize("dtype", DOUBLE)
@seeded
@given(seeds, st.sampled_from(list(FORMS)), support_sequences(N, 30))
def test_each_fit_matches_lstsq_whatever_came_before(dtype, seed, form, supports):
    rng = np.random.default_rng(seed)
    A, y = gaussian(rng, (M, N), dtype) * rng.uniform(0.5, 2, N), gaussian(rng, M, dtype)
    runner = loaded_runner(FORMS[form](A), y, inner="cg", max_iter=1)
    ws = runner.ws
    for support in supports:
        fit_iteratively(ws, support, 1e-11)
        expected = least_squares(A, y, support)
        assert_allclose(iterate(ws), expected, atol=1e-8)
        assert_allclose(ws.iterate.residual_norm / ws.signals.scale, norm(y - A @ expected))


@seeded
@given(seeds, st.floats(1e-8, 0.3))
def test_a_loose_fit_meets_its_tolerance(seed, tolerance):
    A, _, y = problem(M, N, 40, seed=seed)
    runner = loaded_runner(A, y, inner="cg", max_iter=1)
    fit_iteratively(runner.ws, np.arange(20), tolerance)
    x = iterate(runner.ws)
    assert norm(gradient(A, y, x)[:20]) <= 1.001 * tolerance * norm(y - A @ x)


def test_a_warm_start_saves_products():
    A, _, y = problem(400, 100, 100, noise=0.1)
    counted = CountingOperator(aslinearoperator(A))
    runner = loaded_runner(counted, y, max_iter=1)

    def applications(tolerance):
        counted.applications = 0
        fit_iteratively(runner.ws, np.arange(80), tolerance)
        return counted.applications

    first_eight_digits = applications(1e-8)
    assert applications(1e-10) < first_eight_digits / 2
    assert applications(1e-10) == 0
