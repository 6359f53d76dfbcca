"""Selection of the largest keys, against a sort."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from fastpursuit._kernels.primitives.thresholding import select_largest

from ..workspaces import seeded, seeds

GUARD = -7


def select(keys, count, slack=0.0):
    # SIMD loads bypass Numba's bounds checks, so surround both arrays with tell-tale values.
    surrounded = np.concatenate([np.full(16, 1e308), keys, np.full(16, 1e308)])
    out = np.full(count + 16, GUARD)
    taken = select_largest(surrounded[16:-16], count, slack, out[: count + 1])
    assert (out[count + 1 :] == GUARD).all()
    assert_array_equal(surrounded[16:-16], keys)
    return out[:taken]


def by_sorting(keys, count):
    order = np.argsort(-keys, kind="stable")[:count]
    return np.sort(order[keys[order] > 0])


any_keys = st.floats(-1, 1e308)
repeated_keys = st.sampled_from([0.0, 0.5, 1.0, 1 + 1e-8, 3.0, 1e-300])


@pytest.mark.parametrize("elements", [any_keys, repeated_keys], ids=["any", "tied"])
@seeded
@given(data=st.data())
def test_matches_a_sort(elements, data):
    keys = data.draw(arrays(float, st.integers(1, 70), elements=elements, fill=st.nothing()))
    # Round to 30 bits, so that keys are either equal or further apart than the slack.
    keys = np.ldexp(np.round(np.frexp(keys)[0] * 2**30), np.frexp(keys)[1] - 30)
    count = data.draw(st.integers(0, len(keys) + 2))
    assert_array_equal(select(keys, count, 1e-12), by_sorting(keys, count))


@seeded
@given(seeds, st.integers(1, 5000), st.sampled_from([0.1, 1, 100]), st.sampled_from([0, 1, -1]))
def test_long_and_sorted_keys(seed, n, spread, direction):
    rng = np.random.default_rng(seed)
    keys = rng.lognormal(0, spread, n)
    keys = np.sort(keys)[::direction] if direction else keys
    count = int(rng.integers(n + 1))
    assert_array_equal(select(keys, count), by_sorting(keys, count))


@seeded
@given(seeds, st.integers(1, 40))
def test_keys_that_differ_by_rounding_are_tied(seed, count):
    rng = np.random.default_rng(seed)
    keys = rng.integers(1, 4, 40).astype(float)
    rounded = keys * (1 + 1e-15 * rng.standard_normal(40))
    assert_array_equal(select(rounded, count, 1e-12), by_sorting(keys, count))


@seeded
@given(arrays(float, 30, elements=st.sampled_from([np.nan, np.inf, 0, 1])), st.integers(0, 30))
def test_keys_that_are_not_finite_do_no_harm(keys, count):
    chosen = select(keys, count, 1e-12)
    assert len(set(chosen)) == len(chosen) <= count
    assert (keys[chosen] > 0).all()
