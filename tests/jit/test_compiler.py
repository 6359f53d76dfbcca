"""What kernels ask of Numba's compiler, and would lose with no error if that changed."""

import ctypes
import gc
import re

import numpy as np
import pytest
from numba.core.errors import TypingError

from fastpursuit._jit.annotations import Indices, Matrix, Vector
from fastpursuit._jit.compiler import inline, kernel, strict_kernel, vectorised_kernel
from fastpursuit._jit.fortran import fortran
from fastpursuit._jit.linking import linker

DOUBLE = np.dtype(np.float64)


@kernel
def summed(values: Vector) -> float:
    total = 0.0
    for i in range(values.shape[0]):
        total += values[i]
    return total


@vectorised_kernel
def summed_in_vectors(values: Vector) -> float:
    total = 0.0
    for i in range(values.shape[0]):
        total += values[i]
    return total


@inline
def first_of(values: Vector) -> float:
    return values[0]


@vectorised_kernel
def summed_with_a_helper(values: Vector) -> float:
    total = first_of(values)
    for i in range(values.shape[0]):
        total += values[i]
    return total


@strict_kernel
def summed_in_order(values: Vector) -> float:
    return (values[0] + values[1]) - values[0]


@kernel
def rarely_needed(value: int) -> int:
    return 1234567 * value


@kernel
def branching(value: int) -> int:
    return rarely_needed(value) if value < 0 else value


@kernel
def is_nan(values: Vector) -> bool:
    return values[0] != values[0]


@kernel
def scaled_by_blas(values: Vector, count: int) -> None:
    fortran("blas.scal", count, 2.0, values, 1)


@kernel
def pivoted(matrix: Matrix, pivots: Indices) -> None:
    fortran("lapack.getrf", 1, 1, matrix, 1, pivots, 0)


def code_of(function):
    return function._build(DOUBLE, for_python=False).library.get_llvm_str()


def test_a_plain_kernels_loop_is_neither_vectorised_nor_unrolled():
    assert re.search(r"fadd .*<\d+ x double>", code_of(summed_in_vectors))
    additions = re.findall(r"= fadd .*", code_of(summed))
    assert len(additions) == 1
    assert " x double>" not in additions[0]


def test_a_helper_does_not_stop_its_caller_from_being_vectorised():
    assert re.search(r"fadd .*<\d+ x double>", code_of(summed_with_a_helper))


def test_only_a_strict_kernel_keeps_the_order_of_its_arithmetic():
    assert "reassoc" in code_of(summed)
    assert "reassoc" not in code_of(summed_in_order)


def test_checks_for_nan_survive():
    assert is_nan(np.array([np.nan]))


def test_a_kernel_counts_no_references_and_releases_the_gil():
    code = summed._build(DOUBLE, for_python=True).library.get_llvm_str()
    assert "NRT_incref" not in code
    assert "PyEval_SaveThread" in code


def test_a_callee_is_built_on_first_use_and_is_not_copied():
    assert branching(5) == 5
    assert not rarely_needed._builds
    assert set(branching.callees(DOUBLE, True)) == {(rarely_needed.name, DOUBLE)}
    assert branching(-1) == -1234567
    assert "1234567" in code_of(rarely_needed)
    assert "1234567" not in code_of(branching)
    resolved = linker.n_resolved
    branching(-2)
    assert linker.n_resolved == resolved


def test_blas_may_have_integers_of_either_width(monkeypatch):
    seen = []

    @ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)
    def scal(count, factor, values, step):
        for width in (ctypes.c_int32, ctypes.c_int64):
            seen.append([width.from_address(integer).value for integer in (count, step)])

    address = ctypes.cast(scal, ctypes.c_void_p).value
    monkeypatch.setitem(linker.families, "fortran", lambda name: address)
    for count in (7, -7, 2**32 + 7):
        scaled_by_blas(np.ones(7), count)
    assert seen == [[7, 1], [7, 1], [-7, 1], [-7, 1], [7, 1], [2**32 + 7, 1]]


def test_an_array_of_blas_integers_is_refused():
    with pytest.raises(TypingError, match="one width of BLAS integer"):
        pivoted(np.ones((1, 1)), np.zeros(1, np.int64))


@pytest.mark.parametrize("is_enabled", [True, False])
def test_a_compile_leaves_the_cycle_collector_as_it_was_even_if_it_fails(is_enabled):
    try:
        gc.enable() if is_enabled else gc.disable()
        with pytest.raises(TypingError):
            pivoted(np.ones((1, 1)), np.zeros(1, np.int64))
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()
