import itertools

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import fastpursuit as fp

from ..problems import FORMS, assert_recovered, problem


def test_finds_the_vertex_of_least_l1_norm():
    A, _, y = problem(4, 9, 9)
    vertices = [np.linalg.solve(A[:, basis], y) for basis in itertools.combinations(range(9), 4)]
    result = fp.basis_pursuit(A, y)
    assert_allclose(A @ result.x, y, atol=1e-9)
    assert_allclose(norm(result.x, 1), min(norm(vertex, 1) for vertex in vertices))


@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize(("matrix_scale", "data_scale"), [(1, 1), (1e-9, 1e6), (1e9, 1e-12)])
def test_recovers_at_any_scale(form, matrix_scale, data_scale):
    A, x, y = problem()
    result = fp.basis_pursuit(FORMS[form](matrix_scale * A), data_scale * y)
    assert_recovered(result, x * data_scale / matrix_scale, 1e-6)
    assert result.converged


def test_a_complex_matrix_is_refused():
    A, _, y = problem(dtype=complex)
    with pytest.raises((TypeError, ValueError), match="real"):
        fp.basis_pursuit(A, y)
