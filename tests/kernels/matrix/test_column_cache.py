"""The inner products among cached columns, in the tile of every processor and not just this one."""

import types

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastpursuit._jit.compiler import inline, vectorised_kernel
from fastpursuit._kernels.matrix.column_cache import _pair_in_registers
from fastpursuit._kernels.matrix.scaled import ColumnCache

from ...problems import DOUBLE

M, SIZE = 21, 11


def pairing_for(is_wide):
    source = _pair_in_registers.__wrapped__
    names = source.__globals__ | {"has_wide_registers": inline(lambda: is_wide)}
    function = types.FunctionType(source.__code__, names, f"pair_{is_wide}")
    function.__module__, function.__annotations__ = __name__, source.__annotations__
    return vectorised_kernel(function)


PAIRINGS = {"narrow": pairing_for(False), "wide": pairing_for(True)}


@pytest.mark.parametrize("dtype", DOUBLE)
@pytest.mark.parametrize("registers", PAIRINGS)
def test_a_strip_of_any_height_gets_its_products_and_no_others(registers, dtype):
    columns = np.random.default_rng(0).standard_normal((SIZE, 2 * M)).view(dtype)[:, :M]
    products = columns @ columns.conj().T
    cache = ColumnCache(np.dtype(dtype), M, SIZE, SIZE)
    cache.columns[:, :M] = columns
    for first in range(SIZE):
        for stop in range(first + 1, min(first + 4, SIZE) + 1):
            cache.allocate("products", SIZE, SIZE)
            PAIRINGS[registers](cache, first, stop, M)
            expected = np.zeros_like(products)
            expected[first:stop, :stop] = products[first:stop, :stop]
            assert_allclose(cache.products, expected, atol=1e-12)
