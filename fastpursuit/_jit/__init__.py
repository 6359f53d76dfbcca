"""How kernels are compiled, cached and linked. All use of Numba's internals is in here.

Each module says what it buys over Numba's public interface. The figures are from one core with
AVX2, against the same code with that piece swapped out.
"""
