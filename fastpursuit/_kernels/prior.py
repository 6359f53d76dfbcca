"""A prior on the entries of x, learned as it is used: a spike at zero and three Gaussians.

The Gaussians have means +a, −a and 0. For x ≥ 0 all three means are free, and start positive.
"""

import math

from .._jit.annotations import Vector
from .._jit.compiler import kernel
from .._jit.lanes import is_complex, squared
from .workspace import Workspace

N_COMPONENTS = 4
SPIKE, PLUS, MINUS, CENTRE = range(N_COMPONENTS)
_TINY = 1e-12


@kernel
def guess_prior(ws: Workspace, density: float, power: float, two_level: bool) -> None:
    """Start from a share `density` of nonzeros, and a mean square of `power` over all entries.

    The nonzeros are widely spread, or if `two_level` all of about one magnitude.
    """
    weight, mean, variance = ws.prior_weight, ws.prior_mean, ws.prior_variance
    energy = power / density
    level = math.sqrt(energy)
    weight[SPIKE], mean[SPIKE], variance[SPIKE] = 1 - density, 0.0, 0.0
    weight[CENTRE] = density * (_TINY if two_level else 1 / 3)
    weight[PLUS] = weight[MINUS] = (density - weight[CENTRE]) / 2
    mean[PLUS], mean[MINUS], mean[CENTRE] = level, -level, 0.0
    variance[PLUS] = variance[MINUS] = (0.01 if two_level else 0.2) * energy
    variance[CENTRE] = 0.6 * energy
    if ws.positive:
        mean[MINUS], mean[CENTRE] = (1.0 if two_level else 1.4) * level, 0.35 * level
        variance[CENTRE] = 0.05 * energy


@kernel
def denoise(ws: Workspace, noisy: Vector, noise: float, out: Vector) -> tuple[float, float]:
    """Set `out` to E[x | noisy], where noisy − x is Gaussian with variance `noise`.

    Returns the mean posterior variance, and the squared distance that `out` moved over its new
    squared norm. Each component's posterior moments are left for `learn_prior`.
    """
    weight, mean, variance, sums = (
        ws.prior_weight,
        ws.prior_mean,
        ws.prior_variance,
        ws.prior_moments,
    )
    odds = sums[3 * N_COMPONENTS :]
    parts = 1.0 if is_complex(out) else 0.5
    for i in range(3 * N_COMPONENTS):
        sums[i] = 0.0
    offsets = (
        math.log(weight[0]) - parts * math.log(variance[0] + noise),
        math.log(weight[1]) - parts * math.log(variance[1] + noise),
        math.log(weight[2]) - parts * math.log(variance[2] + noise),
        math.log(weight[3]) - parts * math.log(variance[3] + noise),
    )
    spread = moved = energy = 0.0
    for j in range(ws.n):
        peak, total = -1e300, 0.0
        for c in range(N_COMPONENTS):
            odds[c] = offsets[c] - parts * squared(noisy[j] - mean[c]) / (variance[c] + noise)
            peak = max(peak, odds[c])
        for c in range(N_COMPONENTS):
            odds[c] = math.exp(odds[c] - peak) if odds[c] - peak > -40 else 0.0
            total += odds[c]
        estimate = 0.0 * noisy[j]
        for c in range(N_COMPONENTS):
            share, gain = odds[c] / total, variance[c] / (variance[c] + noise)
            first = mean[c] + gain * (noisy[j] - mean[c])
            second = squared(first) + gain * noise
            estimate += share * first
            spread += share * second
            sums[3 * c] += share
            sums[3 * c + 1] += share * first.real
            sums[3 * c + 2] += share * second
        moved += squared(estimate - out[j])
        energy += squared(estimate)
        out[j] = estimate
    return (spread - energy) / ws.n, moved / (energy + 1e-300)


@kernel
def learn_prior(ws: Workspace) -> None:
    """Fit the prior to the last posterior: one step of expectation maximisation."""
    sums = ws.prior_moments
    if not ws.positive:
        for moment in range(3):
            sign = -1 if moment == 1 else 1
            pooled = (sums[3 * PLUS + moment] + sign * sums[3 * MINUS + moment]) / 2
            sums[3 * PLUS + moment], sums[3 * MINUS + moment] = pooled, sign * pooled
        sums[3 * CENTRE + 1] = 0.0
    for c in range(N_COMPONENTS):
        count = sums[3 * c] + _TINY
        ws.prior_weight[c], ws.prior_mean[c] = count / ws.n, sums[3 * c + 1] / count
        ws.prior_variance[c] = max(0.0, sums[3 * c + 2] / count - squared(ws.prior_mean[c]))
