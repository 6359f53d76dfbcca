"""Matrix-free sensing operators and orthonormal bases.

Each is a SciPy ``LinearOperator``. A basis maps coefficients to a signal, so the matrix of a
recovery problem is ``sensing @ basis``, and the recovered signal is ``basis @ result.x``.
"""

from ._dct import dct_basis
from ._sensing import subsampled_dct, subsampled_fourier
from ._wavelet import wavelet_basis

__all__ = ["dct_basis", "subsampled_dct", "subsampled_fourier", "wavelet_basis"]

# Pickles then name the public place of each function, which later releases keep.
for _name in __all__:
    globals()[_name].__module__ = __name__
