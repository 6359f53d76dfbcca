"""Workspaces on which a test can run single kernels."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from fastpursuit._arguments.matrices import as_matrix
from fastpursuit._arguments.methods import REGISTRY
from fastpursuit._arguments.requests import Request
from fastpursuit._arguments.settings import resolve
from fastpursuit._kernels.fit.least_squares import forget_fits
from fastpursuit._kernels.run.ends import begin
from fastpursuit._runtime.problem import Problem

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
seeds = st.integers(0, 2**32)


def support_sequences(n, largest):
    """Supports in turn, each the last with some columns toggled: few, many, or none at all."""

    def apply_toggles(toggles):
        support, supports = [], []
        for toggled in toggles:
            entering = [j for j in toggled if j not in support]
            support = ([j for j in support if j not in toggled] + entering)[-largest:]
            supports.append(np.array(support, np.int64))
        return supports

    columns = st.integers(0, n - 1)
    toggles = st.lists(columns, max_size=3, unique=True) | st.permutations(range(n)).map(
        lambda order: order[:largest]
    )
    return st.lists(toggles, min_size=2, max_size=12).map(apply_toggles)


def loaded_runner(A, y, *, with_gram=False, **options):
    """A runner whose workspace holds A, unscaled, and y, at x = 0 with an empty factor."""
    matrix = as_matrix(A)
    options = resolve(REGISTRY["htp"], A.shape, min(A.shape), {"normalize": False, **options})
    problem = Problem(
        matrix.snapshot(y.dtype) if with_gram else matrix.astype(y.dtype), options, y.dtype
    )
    runner = (problem.prepared(with_gram=True) if with_gram else problem).runner()
    runner.solve(Request(y, y.dtype))
    forget_fits(runner.ws)
    begin(runner.ws)
    return runner


def iterate(ws):
    return ws.iterate.x[0, : ws.n] / ws.signals.scale
