"""The posterior under Gaussian sites, exactly, from a factor of K = B V Bᴴ + σ²I."""

import math

import numpy as np

from ..._jit.annotations import Array, Indices, Matrix, Vector
from ..._jit.compiler import vectorised_kernel
from ..._jit.fortran import fortran
from ..._jit.lanes import squared
from ..part import Part
from ..primitives.vectors import add_multiple, add_rows, clear, dot, dot_rows
from .belief import Belief

_JITTER = 1e-13  # of K's diagonal, which rounding then cannot make indefinite
_LEAST_SHARE = 1e-12


class Covariance(Part):
    """The columns of B, and room for the factor."""

    columns: Matrix  # a row each
    inverse: Matrix  # L⁻¹, where K = LLᴴ, transposed; only its upper triangle is set
    weighted_misfit: Vector  # K⁻¹(y − B·site means)

    whitened: Matrix  # L⁻¹B√V, transposed
    identity: Indices

    def __init__(self, columns: Array) -> None:
        super().__init__(columns.dtype)
        n, m = columns.shape
        self.columns, self.identity = columns, np.arange(n, dtype=np.int64)
        self.allocate("inverse", m, m)
        self.allocate("whitened", n, m)
        self.allocate("weighted_misfit", m)


@vectorised_kernel
def infer_exactly(K: Covariance, belief: Belief, y: Vector) -> tuple[float, float]:
    """Set x and the cavities. Return ‖K⁻¹·misfit‖², and its mean if the model holds: tr K⁻¹."""
    n, m = K.columns.shape
    inverse, whitened, misfit = K.inverse, K.whitened, K.weighted_misfit
    for j in range(n):
        deviation = math.sqrt(belief.site_variance[j])
        for i in range(m):
            whitened[j, i] = deviation * K.columns[j, i]
    fortran("blas.herk", "L", "N", m, n, 1.0, whitened, m, 0.0, inverse, m)
    for i in range(m):
        inverse[i, i] = inverse[i, i].real * (1 + _JITTER) + belief.noise
    fortran("lapack.potrf", "L", m, inverse, m, 0)
    fortran("lapack.trtri", "L", "N", m, inverse, m, 0)
    fortran("blas.trmm", "L", "L", "N", "N", m, n, 1.0, inverse, m, whitened, m)
    clear(misfit, m)
    add_rows(K.columns, K.identity, belief.site_mean, misfit, m)
    add_multiple(y, -1.0, misfit, misfit, m)
    fortran("blas.trmv", "L", "N", "N", m, inverse, m, misfit, 1)
    dot_rows(whitened, K.identity, misfit, belief.x, m)
    for j in range(n):
        # The share of the site's variance that the measurements remove.
        share = min(max(dot(whitened[j], whitened[j], m).real, _LEAST_SHARE), 1 - _LEAST_SHARE)
        variance = belief.site_variance[j]
        move = math.sqrt(variance) * belief.x[j]
        belief.x[j] = belief.site_mean[j] + move
        belief.cavity[j] = belief.site_mean[j] + move / share
        belief.cavity_variance[j] = variance * (1 - share) / share
    fortran("blas.trmv", "L", "C", "N", m, inverse, m, misfit, 1)
    trace = 0.0
    for row in range(m):
        for i in range(row, m):
            trace += squared(inverse[row, i])
    return dot(misfit, misfit, m).real, trace
