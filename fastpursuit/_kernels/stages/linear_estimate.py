"""The linear half of message passing, for a matrix whose rows are orthogonal.

If x misses the truth by errors of variance v, and the noise has variance σ², then entry i of the
residual has variance tᵢv + wᵢ²σ², where tᵢ is the squared norm of row i and wᵢ its weight.
"""

import math

from ..._jit.annotations import Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..matrix.products import adjoint, multiply
from ..matrix.scaled import ScaledMatrix
from ..part import Part
from ..primitives.vectors import add_multiple, dot

_FLATNESS = 0.98  # the least squared cosine between a probe r and BBᴴr


class Messages(Part):
    """The two estimates of x that the halves of message passing send each other."""

    guess: Vector  # from the denoiser
    noisy: Vector  # from the linear estimate

    misfit: Vector
    probe: Vector

    def __init__(self, B: ScaledMatrix) -> None:
        super().__init__(B.dtype)
        self.allocate("guess noisy", B.n)
        self.allocate("misfit probe", B.m)


@kernel
def has_orthonormal_rows(B: ScaledMatrix, messages: Messages) -> bool:
    """Return whether BBᴴ acts on a probe as a multiple of the identity, or nearly so."""
    m, probe, image = B.m, messages.probe, messages.misfit
    # A chirp favours no direction. The signal itself would favour the strongest.
    for i in range(m):
        probe[i] = B.row_weight[i] * math.cos(1.0 * i * i)
    adjoint(B, probe, messages.noisy)
    multiply(B, messages.noisy, image)
    energies = 1.0 * dot(probe, probe, m).real * dot(image, image, m).real
    return squared(dot(probe, image, m)) > _FLATNESS * energies


@inline
def _row_shape(B: ScaledMatrix, i: int) -> float:
    return squared(B.row_weight[i]) * (B.spectrum[i] if B.spectrum.shape[0] else 1.0)


@vectorised_kernel
def row_energies(B: ScaledMatrix) -> tuple[float, float]:
    """Return ‖B‖² in the Frobenius norm, and the factor that turns a row's shape into its tᵢ."""
    energy = shapes = 1e-290
    for j in range(B.n):
        energy += squared(B.column_norm[j])
    for i in range(B.m):
        shapes += _row_shape(B, i)
    return energy, energy / shapes


@vectorised_kernel
def _fit_variances(
    B: ScaledMatrix, misfit: Vector, row_unit: float, error: float, noise: float
) -> tuple[float, float]:
    """Move v and σ² toward their most likely values, by one multiplicative step."""
    seen_error = seen_noise = expected_error = expected_noise = 1e-290
    for i in range(B.m):
        row, weight = row_unit * _row_shape(B, i), squared(B.row_weight[i])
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
    B: ScaledMatrix, messages: Messages, y: Vector, row_unit: float, error: float, noise: float
) -> tuple[float, float]:
    """Set the noisy message to the guess plus the best linear correction that is unbiased.

    Returns the variance of its errors, and σ² as learned from the residual.
    """
    x, out, misfit = messages.guess, messages.noisy, messages.misfit
    multiply(B, x, misfit)
    add_multiple(y, -1.0, misfit, misfit, B.m)
    for _ in range(2):
        error, noise = _fit_variances(B, misfit, row_unit, error, noise)
    gain = 0.0
    for i in range(B.m):
        row, weight = row_unit * _row_shape(B, i), squared(B.row_weight[i])
        # Relative to 1/v, so that single precision holds it.
        precision = error / (row * error + weight * noise) if weight > 0 else 0.0
        misfit[i] *= precision
        gain += precision * row / B.n
    adjoint(B, misfit, out)
    add_multiple(x, 1 / gain, out, out, B.n)
    return error * max(1 / gain - 1, 1e-12), noise
