"""Bᴴy for a block of signals, from the conjugate of B by padded rows.

For a short B this is a fifth quicker than BLAS, which would pack B anew for every block. It is
also at full speed on a block so small that the gradients are still in cache when they are used.
"""

import numpy as np

from ..._jit.annotations import Matrix
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import is_complex, load, store, width, zeros
from ..matrix.dense import combine_rows

SHORT_MATRIX = 256  # rows, of which one cache line each fills half the first-level cache
SHORT_BLOCK = 24  # signals


@vectorised_kernel
def _correlate_real(adjoint: Matrix, y: Matrix, out: Matrix) -> None:
    last, lane = y.shape[0] - 1, width(out)
    for j in range(0, out.shape[1], lane):
        # Six sums fill the registers. A short last group repeats its final signal.
        for first in range(0, last + 1, 6):
            pa, pb, pc = first, min(first + 1, last), min(first + 2, last)
            pd, pe, pf = min(first + 3, last), min(first + 4, last), min(first + 5, last)
            ya, yb, yc, yd, ye, yf = y[pa], y[pb], y[pc], y[pd], y[pe], y[pf]
            a = b = c = d = e = f = zeros(out)
            for row in range(adjoint.shape[0]):
                i = np.uint64(row)
                v = load(adjoint[i], j, j + lane)
                a, b, c = a + ya[i] * v, b + yb[i] * v, c + yc[i] * v
                d, e, f = d + yd[i] * v, e + ye[i] * v, f + yf[i] * v
            for p, sums in ((pa, a), (pb, b), (pc, c), (pd, d), (pe, e), (pf, f)):
                store(out[np.uint64(p)], j, j + lane, sums)


@vectorised_kernel
def _correlate_complex(adjoint: Matrix, y: Matrix, out: Matrix) -> None:
    """Do the same with the real and imaginary parts of three signals as the six."""
    last, lane = y.shape[0] - 1, width(out)
    for j in range(0, out.shape[1], lane):
        for first in range(0, last + 1, 3):
            pa, pc, pe = first, min(first + 1, last), min(first + 2, last)
            ya, yc, ye = y[pa], y[pc], y[pe]
            a = b = c = d = e = f = zeros(out)
            for row in range(adjoint.shape[0]):
                i = np.uint64(row)
                v = load(adjoint[i], j, j + lane)
                a, b, c = a + ya[i].real * v, b + ya[i].imag * v, c + yc[i].real * v
                d, e, f = d + yc[i].imag * v, e + ye[i].real * v, f + ye[i].imag * v
            for p, real, imaginary in ((pa, a, b), (pc, c, d), (pe, e, f)):
                store(out[np.uint64(p)], j, j + lane, real + 1j * imaginary)


@kernel
def correlate_block(adjoint: Matrix, y: Matrix, out: Matrix) -> None:
    """Set out[p] = Bᴴy[p]. For a short B, no row's rounding depends on its place in the block."""
    if adjoint.shape[0] > SHORT_MATRIX:
        combine_rows(adjoint, y, out, out.shape[1])
    elif is_complex(out):
        _correlate_complex(adjoint, y, out)
    else:
        _correlate_real(adjoint, y, out)
