"""A prior that is a mixture of zero-mean Gaussians, whose weights are learned for each band.

The first components have fixed variances. Each *context*, such as the energy of a coefficient's
neighbours, adds some whose variances are multiples of it. A context that tells nothing loses its
weight, so it does no harm.
"""

import math

import numpy as np

from ..._jit.annotations import Array, Doubles, Indices, Precision
from ..._jit.compiler import vectorised_kernel
from ..._jit.lanes import is_complex, squared
from ..part import Part
from ..primitives.exponential import decay
from .belief import Belief

# Gaussians whose variances differ by 3 overlap enough to make any smooth, heavy-tailed shape.
_RATIO = 3.0
_N_FIXED, _N_PER_CONTEXT = 24, 8


class Mixture(Part):
    """One signal's prior."""

    bands: Indices  # by coefficient
    contexts: Doubles  # one after another, each with a variance for each coefficient
    multiples: Doubles  # by component: its variance, or the multiple of its context
    first_weights: Doubles
    weights: Doubles  # by band, and then by component

    counts: Doubles
    variances: Doubles
    odds: Doubles

    def __init__(self, precision: Precision, bands: Array, n_contexts: int, energy: float) -> None:
        """Let the variances run from zero up to `energy`, which is all that x may have."""
        super().__init__(precision)
        self.bands = bands
        fixed = np.append(energy * _RATIO ** -np.arange(_N_FIXED - 1), 0)
        relative = _RATIO ** (np.arange(_N_PER_CONTEXT) - _N_PER_CONTEXT / 2)
        families = [fixed, *[relative] * n_contexts]
        self.multiples = np.concatenate(families)
        self.first_weights = np.concatenate(
            [np.full(len(family), 1 / (len(family) * len(families))) for family in families]
        )
        self.weights = np.tile(self.first_weights, bands.max() + 1)
        self.allocate("contexts", n_contexts * len(bands))
        self.allocate("counts", len(self.weights))
        self.allocate("variances odds", len(self.multiples))


@vectorised_kernel
def denoise_and_learn(prior: Mixture, belief: Belief) -> None:
    """Set the posterior given each cavity, and fit the weights by one step of EM."""
    n, size, multiples = prior.bands.shape[0], prior.multiples.shape[0], prior.multiples
    variances, odds = prior.variances, prior.odds
    parts = 1.0 if is_complex(belief.cavity) else 0.5
    # The first weights count as one more coefficient in each band, so that none dies out.
    for c in range(prior.counts.shape[0]):
        prior.counts[c] = prior.first_weights[c % size]
    for c in range(_N_FIXED):
        variances[c] = multiples[c]
    for j in range(n):
        first = prior.bands[j] * size
        weights, counts = prior.weights[first : first + size], prior.counts[first : first + size]
        for family in range((size - _N_FIXED) // _N_PER_CONTEXT):
            context, start = prior.contexts[family * n + j], _N_FIXED + family * _N_PER_CONTEXT
            for c in range(start, start + _N_PER_CONTEXT):
                variances[c] = multiples[c] * context
        seen, blur = 1.0 * squared(belief.cavity[j]), belief.cavity_variance[j]
        widest = 1 / (multiples[0] + blur)
        total = gain = squared_gain = 0.0
        for c in range(size):
            precision = 1 / (variances[c] + blur)
            height = precision if is_complex(belief.cavity) else math.sqrt(precision)
            exponent = min(max(parts * seen * (widest - precision), -60.0), 0.0)
            odds[c] = weights[c] * height * decay(exponent)
            total += odds[c]
            gain += odds[c] * variances[c] * precision
            squared_gain += odds[c] * squared(variances[c] * precision)
        share = 1 / total
        for c in range(size):
            counts[c] += odds[c] * share
        gain, squared_gain = gain * share, squared_gain * share
        belief.denoised[j] = gain * belief.cavity[j]
        belief.gain[j] = gain + max(squared_gain - gain * gain, 0.0) * seen / blur
        belief.energy[j] = squared_gain * seen + gain * blur
    for first in range(0, prior.counts.shape[0], size):
        total = 0.0
        for c in range(first, first + size):
            total += prior.counts[c]
        for c in range(first, first + size):
            prior.weights[c] = prior.counts[c] / total
