"""The linear half of message passing, for a matrix whose rows are orthogonal.

If x misses the truth by errors of variance v, and the noise has variance σ², then entry i of the
residual has variance tᵢv + wᵢ²σ², where tᵢ is the squared norm of row i and wᵢ its weight.
"""

import math

from ..._jit.annotations import Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..matrix.products import adjoint, multiply
from ..primitives.vectors import add_multiple, dot
from ..workspace import Workspace

_FLATNESS = 0.98  # the least squared cosine between a probe r and BBᴴr


@kernel
def has_orthonormal_rows(ws: Workspace) -> bool:
    """Return whether BBᴴ acts on a probe as a multiple of the identity, or nearly so."""
    m, probe, image = ws.m, ws.images[1], ws.images[0]
    # A chirp favours no direction. The signal itself would favour the strongest.
    for i in range(m):
        probe[i] = ws.row_weight[i] * math.cos(1.0 * i * i)
    adjoint(ws, probe, ws.direction[0])
    multiply(ws, ws.direction[0], image)
    energies = 1.0 * dot(probe, probe, m).real * dot(image, image, m).real
    return squared(dot(probe, image, m)) > _FLATNESS * energies


@inline
def _row_shape(ws: Workspace, i: int) -> float:
    return squared(ws.row_weight[i]) * (ws.spectrum[i] if ws.spectrum.shape[0] else 1.0)


@vectorised_kernel
def row_energies(ws: Workspace) -> tuple[float, float]:
    """Return ‖B‖² in the Frobenius norm, and the factor that turns a row's shape into its tᵢ."""
    energy = shapes = 1e-290
    for j in range(ws.n):
        energy += squared(ws.column_norm[j])
    for i in range(ws.m):
        shapes += _row_shape(ws, i)
    return energy, energy / shapes


@vectorised_kernel
def _fit_variances(
    ws: Workspace, misfit: Vector, row_unit: float, error: float, noise: float
) -> tuple[float, float]:
    """Move v and σ² toward their most likely values, by one multiplicative step."""
    seen_error = seen_noise = expected_error = expected_noise = 1e-290
    for i in range(ws.m):
        row, weight = row_unit * _row_shape(ws, i), squared(ws.row_weight[i])
        if weight > 0:
            precision = 1 / (row * error + weight * noise)
            seen = squared(misfit[i] * precision)
            seen_error += seen * row
            seen_noise += seen * weight
            expected_error += precision * row
            expected_noise += precision * weight
    return error * (seen_error / expected_error), noise * (seen_noise / expected_noise)


@vectorised_kernel
def estimate_linearly(
    ws: Workspace, x: Vector, row_unit: float, error: float, noise: float, out: Vector
) -> tuple[float, float]:
    """Set `out` to x plus the best linear correction that leaves it unbiased.

    Returns the variance of its errors, and σ² as learned from the residual.
    """
    misfit = ws.images[0]
    multiply(ws, x, misfit)
    add_multiple(ws.y[0], -1.0, misfit, misfit, ws.m)
    for _ in range(2):
        error, noise = _fit_variances(ws, misfit, row_unit, error, noise)
    gain = 0.0
    for i in range(ws.m):
        row, weight = row_unit * _row_shape(ws, i), squared(ws.row_weight[i])
        # Relative to 1/v, so that single precision holds it.
        precision = error / (row * error + weight * noise) if weight > 0 else 0.0
        misfit[i] *= precision
        gain += precision * row / ws.n
    adjoint(ws, misfit, out)
    add_multiple(x, 1 / gain, out, out, ws.n)
    return error * max(1 / gain - 1, 1e-12), noise
