from fastpursuit._jit.linking import linker
from fastpursuit.experiments._timing import timed


def test_a_call_that_links_a_kernel_is_made_again():
    calls = []

    def solve(value):
        calls.append(value)
        if len(calls) == 1:
            linker.resolve("fortran:blas.dgemm")
        return len(calls)

    assert timed(solve, "a")[0] == 2
    assert timed(solve, "b")[0] == 3
