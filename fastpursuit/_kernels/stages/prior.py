"""A prior on the entries of x, learned as it is used: a spike at zero and three Gaussians.

The Gaussians have means +a, −a and 0. For x ≥ 0 all three means are free, and start positive.

Where there is a structure, the entries of a group are all at the spike or none is, and nothing is
assumed of the included ones.
"""

import math

from ..._jit.annotations import Doubles, Precision, Vector
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import is_complex, squared
from ..._jit.struct import has
from ..part import Part
from ..primitives.exponential import decay
from ..primitives.vectors import clear, copy
from ..select.structure import Structure, columns_of, is_grouped

_N_COMPONENTS = 4
SPIKE, PLUS, MINUS, CENTRE = range(_N_COMPONENTS)
# How the nonzeros are spread at first: over all three Gaussians, the central one, or the outer two.
MIXED, GAUSSIAN, TWO_LEVEL = range(3)
_TINY = 1e-12


class Prior(Part):
    """A mixture of Gaussians, the first of which is the spike, and the last posterior under it."""

    n: int
    positive: bool
    weight: Doubles
    mean: Doubles
    variance: Doubles
    moments: Doubles
    odds: Doubles  # for each component, and then for their sum, a value per column

    peak: Doubles
    previous: Vector
    structure: Structure  # absent unless the solve has one

    def __init__(self, precision: Precision, n: int, positive: bool) -> None:
        super().__init__(precision)
        self.n, self.positive = n, positive
        self.allocate("weight mean variance", _N_COMPONENTS)
        self.allocate("moments", 3 * _N_COMPONENTS)
        self.allocate("odds", (_N_COMPONENTS + 1) * n)
        self.allocate("peak previous", n)


@kernel
def guess_prior(prior: Prior, density: float, power: float, shape: int) -> None:
    """Start from a share `density` of nonzeros, and a mean square of `power` over all entries."""
    if prior.positive and shape == GAUSSIAN:
        shape = MIXED  # which then imitates half of a Gaussian
    two_level = shape == TWO_LEVEL
    weight, mean, variance = prior.weight, prior.mean, prior.variance
    energy = power / density
    level = math.sqrt(energy)
    weight[SPIKE], mean[SPIKE], variance[SPIKE] = 1 - density, 0.0, 0.0
    weight[CENTRE] = density * (1 / 3, 1 - 1e-9, _TINY)[shape]
    weight[PLUS] = weight[MINUS] = (density - weight[CENTRE]) / 2
    mean[PLUS], mean[MINUS], mean[CENTRE] = level, -level, 0.0
    variance[PLUS] = variance[MINUS] = (0.01 if two_level else 0.2) * energy
    variance[CENTRE] = (1.0 if shape == GAUSSIAN else 0.6) * energy
    if prior.positive:
        mean[MINUS], mean[CENTRE] = (1.0 if two_level else 1.4) * level, 0.35 * level
        variance[CENTRE] = 0.05 * energy


@kernel
def _odds(prior: Prior, component: int) -> Doubles:
    return prior.odds[component * prior.n : (component + 1) * prior.n]


@vectorised_kernel
def _weigh_components(prior: Prior, noisy: Vector, noise: float) -> None:
    """Set each entry's odds of having come from each component, and the sum of its odds."""
    n, peak, total = prior.n, prior.peak, _odds(prior, _N_COMPONENTS)
    parts = 1.0 if is_complex(noisy) else 0.5
    for j in range(n):
        peak[j], total[j] = -1e300, 0.0
    for c in range(_N_COMPONENTS):
        odds, mean, variance = _odds(prior, c), prior.mean[c], prior.variance[c] + noise
        offset, curvature = (
            math.log(prior.weight[c]) - parts * math.log(variance),
            parts / variance,
        )
        for j in range(n):
            odds[j] = offset - curvature * squared(noisy[j] - mean)
            peak[j] = max(peak[j], odds[j])
    for c in range(_N_COMPONENTS):
        odds = _odds(prior, c)
        for j in range(n):
            odds[j] = decay(max(odds[j] - peak[j], -60.0))
            total[j] += odds[j]


@kernel
def spike_share(prior: Prior) -> float:
    """Return the chance that an entry is zero. Included columns have no part in the weights."""
    weight = prior.weight
    return weight[SPIKE] / (weight[SPIKE] + weight[PLUS] + weight[MINUS] + weight[CENTRE])


@kernel
def _pool_evidence(prior: Prior) -> None:
    """Give each entry its whole group's odds of being zero, and included entries no component."""
    structure, spike, total = prior.structure, _odds(prior, SPIKE), _odds(prior, _N_COMPONENTS)
    plus, minus, centre = _odds(prior, PLUS), _odds(prior, MINUS), _odds(prior, CENTRE)
    for j in structure.included:
        spike[j] = plus[j] = minus[j] = centre[j] = 0.0
    share = min(max(spike_share(prior), _TINY), 1 - _TINY)
    prior_odds = math.log(share / (1 - share))
    for group in range(structure.n_groups if is_grouped(structure) else 0):
        # Each entry's odds already have the prior's, which the group must have only once.
        log_odds = prior_odds
        for j in columns_of(structure, group):
            total[j] = plus[j] + minus[j] + centre[j]
            log_odds += math.log(spike[j] / total[j]) - prior_odds
        odds = math.exp(min(max(log_odds, -60.0), 60.0))
        for j in columns_of(structure, group):
            spike[j] = odds * total[j]
            total[j] += spike[j]


@vectorised_kernel
def denoise(prior: Prior, noisy: Vector, noise: float, out: Vector) -> tuple[float, float]:
    """Set `out` to E[x | noisy], where noisy − x is Gaussian with variance `noise`.

    Returns the mean posterior variance, and the squared distance that `out` moved over its new
    squared norm. Each component's posterior moments are left for `learn_prior`.
    """
    n, sums, previous, total = prior.n, prior.moments, prior.previous, _odds(prior, _N_COMPONENTS)
    _weigh_components(prior, noisy, noise)
    copy(out, previous, n)
    clear(out, n)
    spread = 0.0
    if has(prior.structure):
        _pool_evidence(prior)
        for j in prior.structure.included:
            out[j] = noisy[j]
            spread += squared(noisy[j]) + noise
    for c in range(_N_COMPONENTS):
        odds, mean = _odds(prior, c), prior.mean[c]
        gain = prior.variance[c] / (prior.variance[c] + noise)
        count = first = second = 0.0
        for j in range(n):
            share, estimate = odds[j] / total[j], mean + gain * (noisy[j] - mean)
            out[j] += share * estimate
            count += share
            first += share * estimate.real
            second += share * squared(estimate)
        second += count * gain * noise
        sums[3 * c], sums[3 * c + 1], sums[3 * c + 2] = count, first, second
        spread += second
    moved = energy = 0.0
    for j in range(n):
        moved += squared(out[j] - previous[j])
        energy += squared(out[j])
    return (spread - energy) / n, moved / (energy + 1e-300)


@kernel
def learn_prior(prior: Prior) -> None:
    """Fit the prior to the last posterior: one step of expectation maximisation."""
    sums = prior.moments
    if not prior.positive:
        for moment in range(3):
            sign = -1 if moment == 1 else 1
            pooled = (sums[3 * PLUS + moment] + sign * sums[3 * MINUS + moment]) / 2
            sums[3 * PLUS + moment], sums[3 * MINUS + moment] = pooled, sign * pooled
        sums[3 * CENTRE + 1] = 0.0
    for c in range(_N_COMPONENTS):
        count = sums[3 * c] + _TINY
        prior.weight[c], prior.mean[c] = count / prior.n, sums[3 * c + 1] / count
        prior.variance[c] = max(0.0, sums[3 * c + 2] / count - squared(prior.mean[c]))
