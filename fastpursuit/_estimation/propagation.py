"""Expectation propagation: message passing that learns its prior and the noise as it goes."""

from collections.abc import Callable, Iterable

import numpy as np

from .._arguments.layout import Layout
from .._jit.annotations import Array
from .._kernels.posterior.belief import Belief, move_sites
from .._kernels.posterior.mixture import Mixture, denoise_and_learn
from .contexts import Window, band_means, in_other_signals

MOST_ROUNDS = 80
_LEARNING_STEPS = 3  # for each linear step, which costs far more
_RADIUS = 2
# The two posterior means then differ by 3% of their error, which is 0.004 dB.
_SETTLED = 1e-3
_STEADY_NOISE = 0.9  # the least share of it that the last round may leave
# Means that are this many variances apart will not meet again.
_DIVERGED = 1e8


class Propagation:
    """The rounds for signals that share what is learned.

    `infer(i)` sets the linear estimate and the cavities of belief i. Where it needs sites that are
    alike within sets of coefficients, `pools` labels those.
    """

    def __init__(
        self,
        infer: Callable[[int], None],
        beliefs: list[Belief],
        energies: list[float],
        layout: Layout,
        pools: Array | None = None,
    ) -> None:
        self._infer, self.beliefs, self._pools = infer, beliefs, pools
        self._window = Window(layout, _RADIUS) if layout.sides else None
        bands = np.zeros(len(beliefs[0].x), np.int64) if layout.bands is None else layout.bands
        n_contexts = (self._window is not None) + (len(beliefs) > 1)
        self._priors = [Mixture(beliefs[0].dtype, bands, n_contexts, e) for e in energies]

    def _denoise(self) -> None:
        energies = [belief.energy for belief in self.beliefs]
        others = in_other_signals(energies) if len(energies) > 1 else None
        for i, (belief, prior) in enumerate(zip(self.beliefs, self._priors, strict=True)):
            n = len(belief.energy)
            if self._window:
                prior.contexts[:n] = self._window.mean_of_others(belief.energy)
            if others:
                prior.contexts[-n:] = others[i]
            denoise_and_learn.entry(belief.dtype)(prior, belief)

    def run(self, rounds: Iterable[int]) -> bool:
        """Take rounds until the two halves agree, and return whether they do."""
        for _ in rounds:
            for i in range(len(self.beliefs)):
                self._infer(i)
            for _ in range(_LEARNING_STEPS):
                self._denoise()
            fall = np.median([belief.likelier_noise / belief.noise for belief in self.beliefs])
            for belief in self.beliefs:
                if self._pools is not None:
                    belief.gain[:] = band_means(belief.gain, self._pools)
                move_sites.entry(belief.dtype)(belief)
            gap = np.median([belief.gap for belief in self.beliefs])
            if gap < _SETTLED and fall > _STEADY_NOISE:
                return True
            if not gap < _DIVERGED:
                break
        return False
