"""What expectation propagation holds for one signal, and the message that closes each round.

Each coefficient's prior is replaced by a Gaussian *site*, under which the posterior is linear in y.
Taking a coefficient's own site out of that posterior leaves its *cavity*: what y and the other
coefficients say of it. The true prior denoises the cavity, and the site is moved to agree.
"""

from ..._jit.annotations import Array, Doubles, Vector
from ..._jit.compiler import kernel
from ..._jit.lanes import squared
from ..part import Part

# A coefficient that is surely large has a gain of 1, and so a site of infinite variance. On
# correlated columns such sites make the rounds swing.
_MOST_GAIN = 0.85
_MOST_STEP, _LEAST_STEP = 0.7, 0.1
_STEP_CUT, _STEP_GROWTH = 0.6, 1.1
_TINY = 1e-30


class Belief(Part):
    """One signal's sites, cavities and posteriors."""

    site_mean: Vector
    site_variance: Doubles
    noise: float  # the variance in each measurement

    x: Vector  # the posterior mean under the sites
    cavity: Vector
    cavity_variance: Doubles
    likelier_noise: float

    denoised: Vector  # the posterior mean under the prior, given the cavity
    gain: Doubles  # its variance over the cavity's
    energy: Doubles  # its mean square

    step: float  # the share of each new site that is taken
    gap: float  # the squared distance between the two means, over their variance

    def __init__(self, variance: Array, noise: float, dtype: object) -> None:
        super().__init__(dtype)
        self.allocate("site_mean site_variance x cavity cavity_variance", len(variance))
        self.allocate("denoised gain energy", len(variance))
        self.site_variance[:] = self.energy[:] = variance
        self.noise, self.step, self.gap = noise, _MOST_STEP, 1 / _TINY


@kernel
def move_sites(belief: Belief) -> None:
    """Move the sites toward those under which both posteriors agree, with care if they part."""
    x, denoised, variance = belief.x, belief.denoised, belief.cavity_variance
    distance, spread = 0.0, _TINY
    for j in range(x.shape[0]):
        distance += squared(denoised[j] - x[j]) / variance[j]
        spread += belief.gain[j]
    if distance / spread > belief.gap:
        belief.step = max(belief.step * _STEP_CUT, _LEAST_STEP)
    else:
        belief.step = min(belief.step * _STEP_GROWTH, _MOST_STEP)
    belief.gap, belief.noise, step = distance / spread, belief.likelier_noise, belief.step
    for j in range(x.shape[0]):
        gain = min(belief.gain[j], _MOST_GAIN)
        wanted = max(variance[j] * gain / (1 - gain), _TINY)
        # Variances span many decades, so they move by ratios.
        belief.site_variance[j] *= (wanted / belief.site_variance[j]) ** step
        mean = x[j] + step * (denoised[j] - x[j])
        belief.site_mean[j] = mean + belief.site_variance[j] / variance[j] * (
            mean - belief.cavity[j]
        )
