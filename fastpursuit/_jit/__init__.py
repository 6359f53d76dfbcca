"""How kernels are compiled, cached and linked. All use of Numba's internals is in here."""
